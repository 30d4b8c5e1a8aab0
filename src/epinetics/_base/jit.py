"""The one place where Numba is configured."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any

import numba

_njit: Any = numba.njit  # its stubs lack some options
# The latest Numba whose compiler is known to work as `compiler` expects. Later ones compile as they
# would by themselves, which takes longer and gives the same results.
_LATEST_KNOWN = (0, 68)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls: cached on disk, and releasing the GIL."""
    return _cached(_njit(function, nogil=True, **_options(is_helper=False)))


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A `kernel` that allocates no arrays, and so is spared all reference counting."""
    return _cached(_njit(function, nogil=True, **_options(is_helper=False, _nrt=False)))


def inline(function: Callable[..., Any]) -> Any:
    """Compile a helper into the kernels that call it. It cannot allocate or return arrays."""
    options = _options(is_helper=True, no_cpython_wrapper=True, _nrt=False)
    return _njit(function, forceinline=True, **options)


def _options(is_helper: bool, **undocumented: bool) -> dict[str, Any]:
    options = {"error_model": "numpy", **_if_known(no_cfunc_wrapper=True, **undocumented)}
    if numba.version_info.short <= _LATEST_KNOWN:  # type: ignore[attr-defined]
        from epinetics._base.compiler import HelperCompiler, KernelCompiler

        options["pipeline_class"] = HelperCompiler if is_helper else KernelCompiler
    return options


def _if_known(**options: bool) -> dict[str, bool]:
    """Those of Numba's undocumented options that this version has. They only gain speed."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def _cached(dispatcher: Any) -> Any:
    try:
        from epinetics._base.kernel_cache import KernelCache

        dispatcher._cache = KernelCache(dispatcher.py_func)
    except Exception as error:  # no folder is writable, or Numba's inside has changed
        if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            _announce_no_cache(isinstance(error, RuntimeError | OSError))
    return dispatcher


@cache
def _announce_no_cache(lacks_folder: bool) -> None:
    advice = f"Numba {numba.__version__} is too new for that: update epinetics."
    if lacks_folder:
        advice = "Set NUMBA_CACHE_DIR to a folder that may be written."
    logging.getLogger("epinetics").warning(
        "Compiled code cannot be kept, so each start compiles it again. %s", advice
    )
