"""What a page is made of, and how it becomes one file."""

import base64
import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any

import jinja2

from epinetics._base.files import PathLike, atomic_write
from epinetics._base.text import printable
from epinetics._base.version import __version__

STYLE, SCRIPTS = "page.css", ("plotly.min.js", "charts.js", "player.js", "figures.js")
_MOST_ROWS = 200


@dataclass(frozen=True)
class Text:
    text: str
    style: str = ""  # 'lead' for an answer, 'note' for a caveat or for why something is missing


@dataclass(frozen=True)
class Figures:
    """A few numbers, each as (name, value, small print)."""

    items: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Charts:
    """Plotly figures, of which buttons with these names show one at a time."""

    views: Sequence[tuple[str, dict[str, Any]]]


@dataclass(frozen=True)
class Player:
    outbreak: dict[str, Any]


@dataclass(frozen=True)
class Code:
    text: str


Block = Text | Figures | Table | Charts | Player | Code


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def between(low: str, high: str) -> str:
    """The range from one figure to another, either of which may be unknown."""
    if low == "–":
        return low if high == "–" else f"up to {high}"
    return f"from {low}" if high == "–" else f"{low} to {high}"


def write_page(
    title: str, answer: Sequence[Block], sections: Sequence[Section], path: PathLike
) -> None:
    scripts = [*map(shared_file, SCRIPTS), "showFigures(document);"]
    page = (
        _templates()
        .get_template("page.html")
        .render(
            title=title,
            answer=answer,
            sections=sections,
            style=shared_file(STYLE),
            scripts=scripts,
            hashes=map(_hash, scripts),  # the page's policy lets no other script run
            version=__version__,
        )
    )
    with atomic_write(path) as temporary:
        temporary.write_bytes(page.encode("utf-8", "backslashreplace"))


def as_html(blocks: Sequence[Block]) -> str:
    """For part of a live page. `showFigures` in figures.js draws any charts in it."""
    macros: Any = _templates().get_template("blocks.html").module
    return "".join(map(macros.show, blocks))


def shared_file(name: str) -> str:
    """`STYLE`, or one of `SCRIPTS`."""
    folder = files("plotly") / "package_data" if name == SCRIPTS[0] else files(__package__)
    return folder.joinpath(name).read_text("utf-8")


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(shared_file),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "kind": lambda block: type(block).__name__,
        "printable": printable,
        "prose": lambda text: re.sub(r"(?<=\d) %", "\N{NO-BREAK SPACE}%", printable(text)),
    }
    templates.globals["most_rows"] = _MOST_ROWS
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return templates


def _hash(script: str) -> str:
    return base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
