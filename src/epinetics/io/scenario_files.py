"""Scenario files: TOML, with a format version."""

import copy
import math
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from epinetics._base import checks
from epinetics._base.errors import InputError
from epinetics._base.files import PathLike, atomic_write
from epinetics._base.same_files import is_same_file
from epinetics.io.tables.text import read_text
from epinetics.io.toml_text import toml_text

FORMAT_VERSION = 1
NETWORK_SOURCES = ("file", "contacts", "generator", "layers", "sequence")
STANDARD_INPUT = "-"  # in place of a file's name
_MOST_BYTES = 5 * 10**6
_FILE_KEYS = ("file", "contacts", "nodes", "data", "earlier")
# Tables in which 'file' may be any name.
_WITH_USERS_KEYS = (
    "model",
    "initial",
    "group",
    "groups",
    "where",
    "strategy",
    "columns",
    "onsets",
    "prior",
)
# Tables of tables that the user names, so that a layer may be called 'groups'.
_OF_NAMED_TABLES = (".layers", ".fit.networks", ".sweep.network", ".compare")
_CURLY_QUOTES = "“”‘’„"


def read_tables(path: PathLike) -> dict[str, Any]:
    """A file's tables. One that states no version has the first."""
    file = Path(path).expanduser()
    if file.is_file() and file.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} is over 5 MB, the limit for a scenario. Is it the right file?")
    return tables_in(read_text(path), os.fspath(path))


def tables_in(text: str, name: str) -> dict[str, Any]:
    """Of a scenario's text, which messages call `name`."""
    # Text pasted from a page has no-break spaces, which TOML takes only inside quotes.
    quoted = r"""("[^"\n]*"|'[^'\n]*')"""
    text = re.sub(rf"{quoted}|\xa0", lambda found: found[1] or " ", text)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not valid TOML: {error}.{_advice(text, error)}") from None
    except ValueError:  # Python's own limit on digits
        raise InputError(f"{name} has a number of thousands of digits. Is it damaged?") from None
    except RecursionError:
        raise InputError(f"{name} has lists or tables nested too deeply.") from None
    version = checks.whole("format_version", tables.pop("format_version", 1), least=1)
    if version > FORMAT_VERSION:
        raise InputError(
            f"{name} has format version {version}, and this epinetics reads up to "
            f"{FORMAT_VERSION}. Upgrade epinetics to open it."
        )
    return tables


def write_tables(tables: Mapping[str, Any], path: PathLike, folder: PathLike) -> None:
    """File names in the tables are relative to `folder`, and will still lead to the same files."""
    tables = copy.deepcopy(tables)
    for holder, key in file_names(tables):
        if not Path(holder[key]).expanduser().is_absolute():
            holder[key] = _name_from(Path(path).expanduser().parent, Path(folder, holder[key]))
    text = scenario_text(tables)
    with atomic_write(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def scenario_text(tables: Mapping[str, Any]) -> str:
    return toml_text({"format_version": FORMAT_VERSION, **tables})


def file_names(tables: Any) -> list[tuple[Any, str]]:
    """Each table that names a file, with the key."""
    return [(holder, key) for holder, key in _sources(tables) if holder[key] != STANDARD_INPUT]


def files_in(tables: Any, folder: PathLike = ".") -> list[Path]:
    """The files that the tables name. Their names are relative to `folder`."""
    return [Path(folder, os.path.expanduser(holder[key])) for holder, key in file_names(tables)]


def reads_standard_input(tables: Any) -> bool:
    return any(holder[key] == STANDARD_INPUT for holder, key in _sources(tables))


def for_toml(value: Any) -> Any:
    """Tables that were stored as JSON, which has None for NaN and infinity. TOML has no None.

    In a list it was a gap in the data, and becomes NaN. Under a key it was a limit that never
    comes, which is what leaving the key out means.
    """
    if isinstance(value, dict):
        return {key: for_toml(item) for key, item in value.items() if item is not None}
    if isinstance(value, list):
        return [for_toml(item) for item in value]
    return math.nan if value is None else value


def _name_from(folder: Path, file: Path) -> str:
    """A name that leads from the folder to the file: a relative one, if there is any."""
    try:
        name = os.path.relpath(file, folder)
        if not is_same_file(folder / name, file):  # '..' leads elsewhere from a linked folder
            name = os.path.relpath(os.path.realpath(file), os.path.realpath(folder))
    except ValueError:  # on Windows, they are on different drives
        name = os.path.abspath(file)
    return name.replace(os.path.sep, "/")


def _sources(holder: Any, place: str = "") -> Iterator[tuple[Any, str]]:
    by_name = place.endswith(_OF_NAMED_TABLES)
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        if key in _FILE_KEYS and isinstance(value, str):
            yield holder, key
        elif isinstance(value, dict | list) and (by_name or key not in _WITH_USERS_KEYS):
            yield from _sources(value, f"{place}.{key}")


def _advice(text: str, error: Exception) -> str:
    """The line at fault, and the likeliest way to mend it."""
    words = str(error).replace(",", " ").split()
    if "line" not in words:
        return ""
    line = text.split("\n")[int(words[words.index("line") + 1]) - 1].strip()
    if "\\" in line:
        advice = "In a path, write / for each backslash."
    elif any(quote in line for quote in _CURLY_QUOTES):
        advice = 'Use straight quotes (").'
    else:
        advice = 'Write key = value, with text in "quotes" and a point in decimals.'
    return f" The line is: {line[:100]}\n{advice}"
