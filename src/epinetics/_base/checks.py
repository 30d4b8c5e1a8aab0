"""Checks of single arguments, each with a message that names the argument."""

import math
import os
from collections.abc import Collection
from numbers import Real
from pathlib import Path
from typing import Any

from epinetics._base.errors import InputError, unknown


def number(name: str, value: Any, *, least: float = 0, most: float = math.inf) -> float:
    """A finite number in [least, most]."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}.")
    if not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value}.")
    if not least <= float(value) <= most:
        allowed = f"at least {least:,}" if most == math.inf else f"between {least:,} and {most:,}"
        raise InputError(f"{name} must be {allowed}, not {value}.")
    return float(value)


def positive(name: str, value: Any) -> float:
    """A finite number above zero."""
    if number(name, value, least=-math.inf) <= 0:
        raise InputError(f"{name} must be above 0, not {value}.")
    return float(value)


def whole(name: str, value: Any, *, least: int = 0, most: float = math.inf) -> int:
    """A whole number in [least, most]; 1e6 counts as one."""
    if not number(name, value, least=least, most=most).is_integer():
        raise InputError(f"{name} must be a whole number, not {value}.")
    return int(value)


def choice(kind: str, value: Any, valid: Collection[str]) -> str:
    """One of a few names."""
    if not isinstance(value, str) or value not in valid:
        raise unknown(kind, value, valid)
    return value


def memory_limit() -> float:
    """Bytes of memory of this machine or container; infinite where the system does not say."""
    try:
        limit = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, OSError, ValueError):
        return math.inf
    try:
        return min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return limit


def fits_in_memory(what: str, n_bytes: float, advice: str) -> None:
    """Refuse work that would need more memory than there is."""
    if n_bytes > 2**28 and n_bytes > (limit := 0.8 * memory_limit()):
        raise InputError(
            f"{what} would need about {n_bytes / 1e9:,.1f} GB of memory, "
            f"and {limit / 1e9:,.1f} GB can be used here. {advice}"
        )
