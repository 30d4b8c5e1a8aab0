"""How objects show themselves in a notebook: their text for the terminal, set as HTML."""

import base64
import io
import re
from contextlib import suppress
from html import escape
from itertools import groupby
from typing import Any

from epinetics._base.errors import InputError


class Displayed:
    """Gives a class its `_repr_html_`."""

    def _in_full(self) -> str:
        return repr(self)

    def _has_picture(self) -> bool:
        """Whether `plot(ax=)` is there, and quick."""
        return hasattr(self, "plot")

    def _repr_html_(self) -> str:
        text = re.sub(r"\A<(.*)>$", r"\1", self._in_full(), count=1, flags=re.MULTILINE)
        blocks = [
            _block(list(lines))
            for paragraph in text.split("\n\n")
            for _, lines in groupby(paragraph.splitlines(), lambda line: line.startswith("  "))
        ]
        with suppress(InputError):  # such as a sweep with no axis to draw along
            blocks += [_picture(self)] if self._has_picture() else []
        return f"<div>{''.join(blocks)}</div>"


def _block(lines: list[str]) -> str:
    """A table where `text.columns` made one, known by its gutters; otherwise plain text."""
    width = max(map(len, lines))
    padded = [line.ljust(width) for line in lines]
    ink = "".join(" x"[any(c != " " for c in column)] for column in zip(*padded, strict=True))
    spans = [found.span() for found in re.finditer(r"x+( {1,2}x+)*", ink)]
    # These classes keep MathJax from reading users' dollar signs as mathematics.
    plain = 'class="tex2jax_ignore mathjax_ignore"'
    if len(spans) < 2 or not lines[0].startswith("  "):
        text = escape("\n".join(lines))
        return f'<div {plain} style="white-space:pre-wrap;margin:.3em 0">{text}</div>'
    rows = ["" for _ in lines]
    for start, end in spans:
        cells = [line[start:end] for line in padded]
        is_flush = all(cell[-1] != " " for cell in cells if cell.strip())
        side = "right" if is_flush and start != spans[0][0] else "left"
        for row, cell in enumerate(cells):
            rows[row] += (
                f'<td style="text-align:{side};padding:.2em .7em">{escape(cell.strip())}</td>'
            )
    return f"<table {plain}>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _picture(shown: Any) -> str:
    from matplotlib.figure import Figure

    figure, file = Figure(figsize=(6.4, 3.8), layout="constrained"), io.BytesIO()
    shown.plot(ax=figure.subplots())
    figure.savefig(file, format="png", dpi=90)
    source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    return f'<img src="{source}" alt="{type(shown).__name__}.plot()" style="max-width:100%">'
