"""From a path to the bytes that it holds, through compression and archives."""

import bz2
import difflib
import gzip
import io
import lzma
import os
import re
import sys
import tarfile
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any

from epinetics._base.errors import InputError, unknown
from epinetics._base.files import PathLike
from epinetics._base.hints import hint
from epinetics._base.memory import fits_in_memory
from epinetics.io.allowed_files import check_allowed
from epinetics.io.array_files import SIGNATURE
from epinetics.io.tables.quoting import listed

MOST_BYTES = 2 * 10**9
_MEMORY_PER_BYTE = 6  # of a file that becomes a table, at the least
MOST_LAYERS = 3
# A small file may unpack to the first limit, and a large one to so many times its size.
MOST_UNPACKED_BYTES = 256 * 10**6
MOST_GROWTH = 200

SIGNATURES = {
    "epinet": re.escape(SIGNATURE),
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb"(?s).{257}ustar(\x00|  \x00)",
    "workbook": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1\x15",
}
_STREAMS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_SYSTEM_FILES = re.compile(r"(^|/)(__MACOSX/|\.[^/]*$|Thumbs\.db$)")
_DOCUMENTATION = re.compile(
    r"(^|/)(read_?me|licen[cs]e|citation|(meta|ent|rel)\.)[^/]*$", re.IGNORECASE
)
_UNPACKING_ERRORS = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)


@dataclass(frozen=True)
class Source:
    """A file's content after unpacking."""

    name: str  # for messages
    data: bytes
    kind: str  # "workbook", "parquet", "npz", "epinet", or "text" for anything else
    packing: tuple[str, ...] = ()  # from the outside in


class SeveralParts(InputError):
    """An archive or a workbook, of whose members or sheets none was chosen."""

    def __init__(self, message: str, parts: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.parts = parts


_OPENED: ContextVar[dict[tuple[str, str | None], Source] | None] = ContextVar(
    "files that are read only once", default=None
)


@contextmanager
def opened_once() -> Iterator[None]:
    """Within this, a file that is asked for again is not read again, as a pipe could not be."""
    token = _OPENED.set({})
    try:
        yield
    finally:
        _OPENED.reset(token)


def read_source(path: PathLike, member: str | None = None) -> Source:
    """What a file holds, judged by its bytes and not by its name. "-" is standard input."""
    if member is not None and not isinstance(member, str):
        raise InputError(f"member must be the name of a file in the archive, not {member!r}.")
    opened = _OPENED.get()
    if opened is None or not isinstance(path, str | os.PathLike):
        return _unpacked(path, member)
    if (key := (os.fspath(path), member)) not in opened:
        opened[key] = _unpacked(path, member)
    return opened[key]


def _unpacked(path: PathLike, member: str | None) -> Source:
    if isinstance(path, str | os.PathLike) and os.fspath(path) == "-":
        check_allowed(path)
        name, data = "standard input", _read_standard_input()
    else:
        data, name = read_bytes(path), os.fspath(path)
    most = min(MOST_BYTES, max(MOST_UNPACKED_BYTES, MOST_GROWTH * len(data)))
    packing: list[str] = []
    try:
        while (kind := _kind(data, name, most)) in (*_STREAMS, "zip", "tar"):
            if len(packing) == MOST_LAYERS:
                raise InputError(f"{name} is packed more than {MOST_LAYERS} times. Unpack it.")
            packing.append(kind)
            if kind in _STREAMS:
                data = _read_stream(_STREAMS[kind](io.BytesIO(data)), name, most)
            else:
                chosen, data = (_from_zip if kind == "zip" else _from_tar)(data, name, member, most)
                name, member = f"{name}/{chosen}", None
    except InputError:
        raise
    except (*_UNPACKING_ERRORS, zipfile.BadZipFile, tarfile.TarError) as error:
        raise InputError(f"Cannot unpack {name}, which may be cut short: {error}.") from error
    if member is not None:
        raise InputError(f"member applies to zip and tar archives, and {name} is neither.")
    return Source(name, data, kind, tuple(packing))


def read_bytes(path: PathLike) -> bytes:
    """A file's bytes, of which there may be `MOST_BYTES`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"A file is named by its path, not by a {type(path).__name__}.")
    check_allowed(path)
    file = Path(os.path.expanduser(path))
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder. Name a file in it.")
        check_size(str(file), file.stat().st_size)
        if file.is_file():
            return file.read_bytes()
        with file.open("rb") as stream:  # a pipe does not know its size
            return _read_stream(stream, str(file))
    except (FileNotFoundError, NotADirectoryError) as error:
        raise _missing(file) from error
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror or error}.") from error


def _read_standard_input() -> bytes:
    """What was piped in."""
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("'-' means standard input, but nothing is piped in. Name a file.")
    if not hasattr(sys.stdin, "buffer"):
        return sys.stdin.read().encode()
    return _read_stream(sys.stdin.buffer, "standard input")


def _read_stream(stream: Any, name: str, most: int | None = None) -> bytes:
    """All of a stream, which is given up as soon as it is too long."""
    blocks, size = [], 0
    while block := stream.read(2**24):
        blocks.append(block)
        check_size(name, size := size + len(block), most)
    return b"".join(blocks)


def check_size(name: str, size: int, most_unpacked: int | None = None) -> None:
    """Refuse content that is past a limit, or too large for this machine."""
    if size > MOST_BYTES:
        raise InputError(f"{name} is larger than the limit of {MOST_BYTES / 1e9:g} GB.")
    if most_unpacked is not None and size > most_unpacked:
        raise InputError(
            f"{name} unpacks to more than {most_unpacked / 1e6:,.0f} MB, the limit for a file of "
            "its size. If you trust it, unpack it first."
        )
    fits_in_memory(f"Reading {name}", _MEMORY_PER_BYTE * size, "Leave out what is not needed.")


def _missing(file: Path) -> InputError:
    if not file.parent.is_dir():
        return InputError(f"There is no file {file}: there is no folder {file.parent}.")
    names = {}
    with suppress(OSError):
        names = {name.casefold(): name for name in os.listdir(file.parent)}
    nearest = difflib.get_close_matches(file.name.casefold(), names, n=1, cutoff=0.7)
    advice = f" Did you mean {file.with_name(names[nearest[0]])}?" if nearest else ""
    return InputError(f"There is no file {file}.{advice}")


def _kind(data: bytes, name: str, most: int) -> str:
    kind = next((kind for kind, start in SIGNATURES.items() if re.match(start, data)), "text")
    if kind != "zip":
        return kind
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        entries, names = archive.infolist(), set(archive.namelist())
        for entry in entries:
            if entry.flag_bits & 1:
                raise InputError(f"{name} is locked with a password. Unpack it first.")
            # The other methods are unpacked in one go, whatever size comes of it.
            if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise InputError(f"{name} is a zip archive of an unusual kind. Unpack it first.")
        is_npz = bool(names) and all(part.endswith(".npy") for part in names)
        if not is_npz and names.isdisjoint(_WORKBOOK_PARTS):
            return kind
        check_size(name, sum(entry.file_size for entry in entries), most)
        if damaged := archive.testzip():  # which also holds the parts to their stated sizes
            raise InputError(f"{name} is damaged, in its part {damaged}.")
        return "npz" if is_npz else "workbook"


def _from_zip(data: bytes, name: str, member: str | None, most: int) -> tuple[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        files = [file for file in archive.namelist() if file and not file.endswith("/")]
        chosen = _choose(files, name, member)
        check_size(name, archive.getinfo(chosen).file_size, most)
        return chosen, _read_stream(archive.open(chosen), name, most)


def _from_tar(data: bytes, name: str, member: str | None, most: int) -> tuple[str, bytes]:
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        chosen = _choose([entry.name for entry in archive if entry.isfile()], name, member)
        return chosen, _read_stream(archive.extractfile(chosen), name, most)


def _choose(files: Sequence[str], name: str, member: str | None) -> str:
    files = [file for file in files if not _SYSTEM_FILES.search(file)]
    if member in files:
        return member
    if member is None:
        found = [file for file in files if not _DOCUMENTATION.search(file)]
    elif not (found := [file for file in files if PurePosixPath(file).name == member]):
        raise unknown("member", member, files, where=f"in {name}")
    if not found:
        raise InputError(f"{name} holds no data file.")
    if len(found) > 1:
        raise SeveralParts(
            f"{name} holds several files: {listed(found)}. Choose one, as with "
            f"{hint(member=found[0])}.",
            found,
        )
    return found[0]
