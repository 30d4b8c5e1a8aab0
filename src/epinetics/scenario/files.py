"""Scenario files: TOML, with a format version."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from epinetics._base import checks
from epinetics._base.errors import InputError
from epinetics._base.files import PathLike, atomic_write
from epinetics.io.text import read_text

FORMAT_VERSION = 1
_MOST_BYTES = 5 * 10**6
_CURLY_QUOTES = "“”‘’„"


def read_tables(path: PathLike) -> dict[str, Any]:
    """A file's tables. One that states no version has the first."""
    file = Path(path).expanduser()
    if file.is_file() and file.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} is over 5 MB, the limit for a scenario. Is it the right file?")
    # Text pasted from a page has no-break spaces, which TOML takes only inside quotes.
    text = re.sub(r"(\"[^\"\n]*\"|'[^'\n]*')|\xa0", lambda m: m[1] or " ", read_text(path))
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_advice(text, error)}") from None
    except RecursionError:
        raise InputError(f"{path} has lists or tables nested too deeply.") from None
    version = checks.whole("format_version", tables.pop("format_version", 1), least=1)
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this epinetics reads up to "
            f"{FORMAT_VERSION}. Upgrade epinetics to open it."
        )
    return tables


def write_tables(tables: Mapping[str, Any], path: PathLike) -> None:
    text = tomli_w.dumps({"format_version": FORMAT_VERSION, **tables})
    with atomic_write(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def _advice(text: str, error: Exception) -> str:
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
