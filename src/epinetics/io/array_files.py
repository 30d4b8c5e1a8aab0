"""The container of an .epinet file: a header and arrays under one checksum.

docs/files.md gives the layout.
"""

import json
import mmap
import os
import re
import struct
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.errors import InputError
from epinetics._base.files import PathLike, atomic_write
from epinetics._base.memory import fits_in_memory
from epinetics.io.allowed_files import check_allowed

# Built like PNG's signature: a transfer that treats the file as text changes it, and is found out.
SIGNATURE = b"\x89EPINET\r\n\x1a\n\x00"
FORMAT_VERSION = 1

_START = struct.Struct("<12sIQQ")  # signature, version, bytes of the file, bytes of the header
_CHECKSUM = struct.Struct("<I")
_ALIGNMENT = 64
_PLAIN_TYPE = re.compile(r"\|[biu]1|<[iuf][248]|<[Mm]8\[\w+\]")
_BYTES_PER_CALL = 2**26
# Windows lets nobody replace or delete a file for as long as a network is mapped from it.
_CAN_REPLACE_MAPPED = os.name != "nt"


def is_storable(dtype: Any) -> bool:
    """Whether values of this type mean the same in any process."""
    return isinstance(dtype, np.dtype) and bool(_PLAIN_TYPE.fullmatch(dtype.newbyteorder("<").str))


def write_arrays(path: PathLike, header: Mapping[str, Any], arrays: Sequence[Array]) -> None:
    arrays = [np.ascontiguousarray(array, array.dtype.newbyteorder("<")) for array in arrays]
    text = json.dumps({**header, "arrays": [[a.dtype.str, len(a)] for a in arrays]}).encode()
    parts: list[Any] = [text]
    end = _START.size + len(text)
    for array in arrays:
        parts += [bytes(-end % _ALIGNMENT), array.view(np.uint8).data]
        end += -end % _ALIGNMENT + array.nbytes
    start = _START.pack(SIGNATURE, FORMAT_VERSION, end + _CHECKSUM.size, len(text))
    with atomic_write(path) as temporary, temporary.open("wb") as file:
        checksum = 0
        for part in (start, *parts):
            file.write(part)
            checksum = _crc(part, checksum)
        file.write(_CHECKSUM.pack(checksum))


def map_file(path: PathLike) -> mmap.mmap | bytes | None:
    """The file as read-only memory, if it has our signature."""
    if not isinstance(path, str | os.PathLike) or os.fspath(path) == "-":
        return None
    check_allowed(path)
    file = os.path.expanduser(path)
    if not os.path.isfile(file):  # reading a pipe's signature would consume it
        return None
    try:
        with open(file, "rb") as stream:
            if stream.read(len(SIGNATURE)) != SIGNATURE:
                return None
            if _CAN_REPLACE_MAPPED:
                return mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
        fits_in_memory(f"Reading {file}", os.path.getsize(file), "Use a larger machine.")
        return Path(file).read_bytes()
    except OSError:  # the ordinary reader either manages, or says why not
        return None


def read_arrays(content: Any, name: str) -> tuple[dict[str, Any], list[Array]]:
    """The header, and read-only arrays that lie within `content`."""
    if len(content) < _START.size + _CHECKSUM.size:
        raise damaged(name, "it is cut short")
    _, version, size, header_size = _START.unpack_from(content)
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version}, and this epinetics reads up to "
            f"{FORMAT_VERSION}. Upgrade epinetics to open it."
        )
    if size != len(content):
        raise damaged(name, f"it has {len(content):,} bytes, and should have {size:,}")
    body = memoryview(content)[: -_CHECKSUM.size]
    if (_crc(body),) != _CHECKSUM.unpack_from(content, len(body)):
        raise damaged(name, "its checksum is wrong")
    try:
        end, arrays = _START.size + header_size, []
        header = json.loads(bytes(body[_START.size : end]))
        for dtype, length in header["arrays"]:
            if not _PLAIN_TYPE.fullmatch(dtype) or type(length) is not int or length < 0:
                raise ValueError(dtype, length)
            end += -end % _ALIGNMENT
            arrays.append(np.frombuffer(body, dtype, length, end))  # which checks the bounds
            end += arrays[-1].nbytes
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise damaged(name, "its header does not describe its arrays") from error
    if end != len(body):
        raise damaged(name, "its header does not describe its arrays")
    return header, arrays


def damaged(name: str, reason: str) -> InputError:
    return InputError(f"{name} is damaged: {reason}. Copy or write it again.")


def _crc(content: Any, checksum: int = 0) -> int:
    view = memoryview(content)
    for start in range(0, len(view), _BYTES_PER_CALL):
        checksum = zlib.crc32(view[start : start + _BYTES_PER_CALL], checksum)
    return checksum
