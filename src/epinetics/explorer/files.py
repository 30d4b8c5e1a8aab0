"""The files that a page may name: those given at the start, and those in a temporary folder."""

import filecmp
import itertools
import re
import secrets
import shutil
import tempfile
import weakref
from collections.abc import AsyncIterator, Iterable
from pathlib import Path

from epinetics._base.errors import InputError
from epinetics.explorer import limits

_LONGEST_NAME = 100
_DOWNLOADS_KEPT = 4


class Files:
    """A scenario names a file from the start by its whole path, and an added one by its name."""

    def __init__(self) -> None:
        self._root = Path(tempfile.mkdtemp(prefix="epinetics-"))
        self.remove = weakref.finalize(self, shutil.rmtree, self._root, ignore_errors=True)
        self.folder = self._root / "added"
        self.folder.mkdir()
        self._given: list[Path] = []
        self._added: list[Path] = []
        self._bytes = 0  # of uploads, with those under way
        self._downloads: dict[str, Path] = {}
        self.answers: dict[str, dict[str, str]] = {}  # by name: how the user had a file read

    @property
    def readable(self) -> list[Path]:
        return [*self._given, *self._added]

    def allow(self, paths: Iterable[Path]) -> None:
        self._given += paths

    def path_of(self, name: str) -> Path:
        return self.folder / name

    def new_path(self, name: str) -> Path:
        """For a file that the server itself adds."""
        self._added.append(path := next(p for p in self._candidates(name) if not p.exists()))
        return path

    async def upload(self, name: str, size: int, content: AsyncIterator[bytes]) -> str:
        """Returns its name here. No file is ever replaced, since an earlier state may name it."""
        self._check_room(name, size)
        self._bytes += size
        partial, is_kept = self._root / secrets.token_hex(8), False
        try:
            with partial.open("wb") as file:
                async for block in content:
                    file.write(block)
            for path in self._candidates(name):
                if not path.exists():
                    self._added.append(partial.rename(path))
                    is_kept = True
                    break
                if filecmp.cmp(partial, path, shallow=False):
                    break
        except OSError as error:
            raise InputError(f"Cannot keep {name}: {error.strerror}.") from error
        finally:
            partial.unlink(missing_ok=True)
            self._bytes -= 0 if is_kept else size
        return path.name

    def new_download(self, name: str) -> tuple[str, Path]:
        """The key to fetch it by, and where to write it. Only the last few are kept."""
        for old in list(self._downloads)[:-_DOWNLOADS_KEPT]:
            if (gone := self._downloads.pop(old, None)) is not None:
                shutil.rmtree(gone.parent, ignore_errors=True)
        (folder := self._root / (key := secrets.token_hex(8))).mkdir()
        self._downloads[key] = folder / name
        return key, folder / name

    def download(self, key: str) -> Path | None:
        return self._downloads.get(key)

    def _check_room(self, name: str, size: int) -> None:
        advice = "Name it when you start: epinetics explore FILE."
        if size > limits.MOST_UPLOAD_BYTES:
            most = limits.MOST_UPLOAD_BYTES / 1e6
            raise InputError(f"{name} is over {most:g} MB, the limit for an added file. {advice}")
        is_full = self._bytes + size > limits.MOST_UPLOADED_BYTES
        if is_full or len(self._added) >= limits.MOST_UPLOADS:
            raise InputError(
                f"Files can be added up to {limits.MOST_UPLOADED_BYTES / 1e6:g} MB and "
                f"{limits.MOST_UPLOADS} files in all, so there is no room for {name}. {advice}"
            )

    def _candidates(self, name: str) -> Iterable[Path]:
        last = re.split(r"[/\\]", name)[-1]
        safe = "".join(c if c.isprintable() and c not in '<>:"|?*' else "_" for c in last)
        safe = safe.encode()[-2 * _LONGEST_NAME :].decode(errors="ignore")[-_LONGEST_NAME:]
        stem, dot, suffixes = (safe.lstrip(".~- ").rstrip(". ") or "file").partition(".")
        for number in itertools.count(1):
            yield self.folder / f"{stem}{f'-{number}' * (number > 1)}{dot}{suffixes}"
