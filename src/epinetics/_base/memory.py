"""How much memory this process may use, so that too large a job is refused and not killed."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from epinetics._base.errors import InputError

_ALWAYS_FITS = 2**25  # bytes, for which the system is not asked
_USABLE_SHARE = 0.8  # estimates are rough
_BEYOND_ANY_MACHINE = 10**18
_OWN_PROCESS = Path("/proc/self")
_LIMIT_FILES = {"cgroup2": "memory.max", "cgroup": "memory.limit_in_bytes"}  # by file system


class _Limit(NamedTuple):
    size: float
    taken: float  # by this process, so far
    origin: str  # for a message
    counts_untouched: bool = False  # pages that are allocated, but never written to

    @property
    def usable(self) -> float:
        return max(min(_USABLE_SHARE * self.size, self.size - self.taken), 0)


_CAPS: ContextVar[tuple[_Limit, ...]] = ContextVar("limits of our own", default=())


@contextmanager
def memory_capped(n_bytes: float, origin: str) -> Iterator[None]:
    """Refuse any one piece of work that needs more. `origin` is as in 'in the explorer'."""
    token = _CAPS.set((_Limit(n_bytes / _USABLE_SHARE, 0, origin),))
    try:
        yield
    finally:
        _CAPS.reset(token)


def memory_limit() -> float:
    """Bytes that the machine, the job or container, and ulimit all allow."""
    return min(limit.size for limit in _limits())


def fits_in_share(n_bytes: float, share: float) -> bool:
    """Whether so many bytes are at most this share of `memory_limit`."""
    return n_bytes <= _ALWAYS_FITS or n_bytes <= share * memory_limit()


def fits_in_memory(what: str, n_bytes: float, advice: str, allocated: float = 0) -> None:
    """Refuse work that would need more memory than there is.

    It may have more `allocated` than the `n_bytes` that it fills, which only ulimit minds.
    """
    if n_bytes > _BEYOND_ANY_MACHINE:
        raise InputError(f"{what} would need over a billion GB of memory. {advice}")
    for needed, limit in _needs(n_bytes, allocated):
        if needed > limit.usable:
            raise InputError(
                f"{what} would need about {_gigabytes(needed)} of memory, "
                f"and {_gigabytes(limit.usable)} can be used {limit.origin}. {advice}"
            )


def how_many_fit(n_bytes: float, allocated: float = 0) -> float:
    """Of what `fits_in_memory` is asked about, at once."""
    shares = (limit.usable / needed for needed, limit in _needs(n_bytes, allocated))
    return min(shares, default=math.inf)


def _needs(n_bytes: float, allocated: float) -> list[tuple[float, _Limit]]:
    """Each limit, the lowest first, with the bytes that count against it."""
    if not (most := max(n_bytes, allocated)) > _ALWAYS_FITS:
        return []
    limits = sorted(_limits(), key=lambda limit: limit.usable)
    return [(most if limit.counts_untouched else n_bytes, limit) for limit in limits]


def _gigabytes(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.{1 if n_bytes >= 1e9 else 2}f} GB"


def _limits() -> list[_Limit]:
    import psutil  # late, as small jobs never come here

    try:
        machine, use = psutil.virtual_memory().total, psutil.Process().memory_info()
    except (OSError, psutil.Error):  # a system that hides /proc
        return [_Limit(math.inf, 0, "here"), *_CAPS.get()]
    held = use.rss - getattr(use, "shared", 0)  # pages of files can be dropped at need
    limits = [_Limit(machine, held, "here"), *_CAPS.get()]
    limits += [_Limit(size, held, "in this job or container") for size in _cgroup_limits()]
    with suppress(ImportError):  # Windows has no ulimit
        import resource

        for kind, mapped, flag in (
            (resource.RLIMIT_AS, use.vms, "-v"),
            (resource.RLIMIT_DATA, getattr(use, "data", 0), "-d"),
        ):
            if (size := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits.append(_Limit(size - mapped, 0, f"under ulimit {flag}", True))
    return limits


def _cgroup_limits() -> Iterator[int]:
    """Linux applies those of our control group and of all above it. SLURM sets one on the job."""
    with suppress(OSError, ValueError):  # not Linux
        for file in _cgroup_files():
            with suppress(OSError, ValueError):  # no such file, or 'max'
                yield int(file.read_text())


def _cgroup_files() -> Iterator[Path]:
    """proc(5) and cgroups(7) describe the two lists that are read here."""
    groups = {}
    for line in _lines("cgroup"):
        _, controllers, name = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(name)
    for line in _lines("mountinfo"):
        mount, _, about = line.partition(" - ")
        system, *_, options = about.split(" ")
        if system in groups and (system == "cgroup2" or "memory" in options.split(",")):
            root, folder = map(_unescaped, mount.split(" ")[3:5])
            group = groups[system]
            # A container may see its own group at the top, under another name.
            inner = group.relative_to(root) if group.is_relative_to(root) else PurePosixPath()
            for level in (inner, *inner.parents):
                yield Path(folder, level, _LIMIT_FILES[system])


def _lines(name: str) -> list[str]:
    return (_OWN_PROCESS / name).read_text(errors="surrogateescape").splitlines()


def _unescaped(path: str) -> str:
    return path.replace(r"\040", " ").replace(r"\134", "\\")
