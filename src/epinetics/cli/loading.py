"""Most of a small job's time goes into loading libraries. A command can spare some of that."""

import gc
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager


@contextmanager
def loading_libraries() -> Iterator[None]:
    """What they make stays to the end, so the garbage collector need never go over it."""
    if "pandas" in sys.modules:  # called by a longer program, whose garbage must not be kept
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


@contextmanager
def without_idle_dask(words: Sequence[str]) -> Iterator[None]:
    """Where Dask is installed, xarray would load it only to see that no array is one of Dask's."""
    is_too_late = "dask" in sys.modules or "xarray" in sys.modules  # which remembers what it found
    if is_too_late or any(word.startswith("--scheduler") for word in words):
        yield
        return
    sys.modules["dask"] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules["dask"]
