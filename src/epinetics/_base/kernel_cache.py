"""Compiled kernels on disk.

Numba's own cache misses edits to helpers in other files, and its index can come to point at old
code, since it reuses file names. Here there is no index: a file is named by digests of all that
its code depends on, and starts with a digest of its name and content.

This rests on names that Numba does not promise to keep. Whatever fails, the kernel is compiled.
"""

import hashlib
import logging
import os
import pickle
import re
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite.binding import address_of_symbol
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from epinetics._base.files import atomic_write

_PACKAGE = Path(__file__).parent.parent
_OWN_IMPORT = re.compile(rb"^from epinetics\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
_DIGEST_BYTES = 32
_NAME_DIGITS = 16


class KernelCache(NullCache):
    """One function's code. Its dispatcher looks here before it compiles, and stores it after."""

    def __init__(self, function: Any) -> None:
        self._store = CompileResultCacheImpl(function)  # finds a writable folder, or raises
        self._folder = Path(self._store.locator.get_cache_path())
        source = Path(function.__code__.co_filename)
        self._function = f"{source.stem}.{function.__name__}"
        self._python = self._store.filename_base.rpartition(".")[2]
        sources = (source_digest(source), source_digest(_PACKAGE / "_base" / "compiler.py"))
        versions = (*sources, numba.__version__, llvmlite.__version__)
        self._prefix = f"{self._function}-{_short_digest(versions)}.{self._python}."

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            path = self._path(signature, context.codegen())
            stored = path.read_bytes()
            digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if digest == _digest(path, content):
                compiled_for, needed, code = pickle.loads(content)
                if compiled_for == signature:  # two types may print alike
                    _provide(needed, context)
                    return self._store.rebuild(context, code)
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # a full disk costs only the next start-up
            if self._store.check_cachable(compiled):
                self._store.locator.ensure_cache_path()
                self._remove_older_versions()
                path = self._path(signature, compiled.codegen)
                needed = _outside_symbols(compiled.library)
                content = dumps((signature, needed, self._store.reduce(compiled)))
                with atomic_write(path) as temporary:
                    temporary.write_bytes(_digest(path, content) + content)

    def _path(self, signature: Any, codegen: Any) -> Path:
        processor = codegen.magic_tuple()
        checks_bounds = numba.config.BOUNDSCHECK  # type: ignore[attr-defined]
        variant = _short_digest((signature, processor, checks_bounds))
        return self._folder / f"{self._prefix}{variant}.nbc"

    def _remove_older_versions(self) -> None:
        for path in self._folder.glob(f"{self._function}-*.{self._python}.*"):
            if not path.name.startswith(self._prefix):
                with suppress(OSError):
                    path.unlink()


def _outside_symbols(library: Any) -> list[str]:
    module = library._final_module
    symbols = (*module.functions, *module.global_variables)
    return [s.name for s in symbols if s.is_declaration and not s.name.startswith("llvm.")]


def _provide(symbols: list[str], context: Any) -> None:
    """Load no more of Numba than the code calls. All of it takes longer than a small job."""
    if not all(map(address_of_symbol, symbols)):
        rtsys.initialize(context)
    if not all(map(address_of_symbol, symbols)):
        context.refresh()


def source_digest(path: Path, package: Path = _PACKAGE) -> str:
    """A digest of a file and of all our modules that it imports, directly or not."""
    digests: dict[str, bytes] = {}
    waiting = [str(path)]
    while waiting:
        current = waiting.pop()
        if current not in digests:
            digests[current], imported = digest_and_imports(current, package)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()


@cache
def digest_and_imports(file: str, package: Path) -> tuple[bytes, list[str]]:
    source, files = Path(file).read_bytes(), []
    for module, names in _OWN_IMPORT.findall(source):
        stem = os.path.join(package, *module.decode().split("."))
        if os.path.isdir(stem):
            files += [os.path.join(stem, name) for name in re.findall(r"\w+", names.decode())]
        else:
            files.append(stem)
    found = [f"{stem}.py" for stem in files if os.path.isfile(f"{stem}.py")]
    return hashlib.sha256(source).digest(), found


def _digest(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()


def _short_digest(parts: tuple[Any, ...]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:_NAME_DIGITS]


@cache
def _announce_compiling() -> None:
    logging.getLogger("epinetics").warning(
        "Compiling for this processor. This can take a minute, once for each engine."
    )
