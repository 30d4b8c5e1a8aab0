"""Sentences for the terminal."""

import textwrap

from epinetics._base.text import printable


def filled(text: str, indent: str = "") -> str:
    """Wrapped to 100 columns. A figure stays on one line with its per cent sign."""
    text = printable(text).replace(" %", "\0%")
    lines = textwrap.fill(text, 100, subsequent_indent=indent, break_on_hyphens=False)
    return lines.replace("\0", " ")
