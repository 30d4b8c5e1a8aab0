"""Keeping the readers to certain files, where a scenario comes from outside this process."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from epinetics._base.errors import InputError
from epinetics._base.files import PathLike

_ALLOWED: ContextVar[frozenset[str] | None] = ContextVar("files that may be read", default=None)


@contextmanager
def reading_only(files: Iterable[PathLike]) -> Iterator[None]:
    """Any other path is refused as it is spelled, so nothing is learnt of the disk."""
    token = _ALLOWED.set(frozenset(os.fspath(file) for file in files))
    try:
        yield
    finally:
        _ALLOWED.reset(token)


def check_allowed(path: PathLike) -> None:
    """Whatever opens a user's file calls this first."""
    if (allowed := _ALLOWED.get()) is not None and os.fspath(path) not in allowed:
        raise InputError(
            f"{os.fspath(path)} cannot be read here. Only the files that were given at the start, "
            "or added on the page, can."
        )
