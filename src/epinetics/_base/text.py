"""Numbers and tables as text for people."""

import math
from collections.abc import Callable, Sequence


def figure(value: float, digits: int = 3) -> str:
    """A number to about this many significant digits, in full where it is not tiny."""
    if math.isnan(value):
        return "–"
    if math.isinf(value) or abs(value) < 1e-4:
        return f"{value:.{digits}g}".replace("inf", "∞")
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if float(value).is_integer() and decimals else text


def percent(share: float) -> str:
    return "–" if math.isnan(share) else f"{figure(100 * share)} %"


def printable(text: object) -> str:
    """Users' text with its control characters spelled out, so that a terminal only shows it."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text))


def columns(rows: Sequence[Sequence[object]], align: Callable[[str, int], str] = str.rjust) -> str:
    """An indented table. Its first column is always to the left."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  " + "   ".join([row[0].ljust(widths[0]), *map(align, row[1:], widths[1:])]).rstrip()
        for row in cells
    )
