"""A model as a flow diagram: all its words and positions, for `static/flow.js` to draw."""

import textwrap
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from epinetics._base.text import series_in_words
from epinetics.explorer.flow_layout import LINE, Size, layout
from epinetics.model.durations.distributions import Duration, Fixed, gamma_shape, quantile_table
from epinetics.model.model import Model, infections_of, value_of
from epinetics.model.node_values import common_number, is_table
from epinetics.model.shares import REST, common_shares, shares_in_words
from epinetics.model.thresholds import SHARE
from epinetics.model.transitions import (
    Infection,
    Transition,
    arrow,
    factors_of,
    has_threshold,
    spreaders,
    strength,
    targets_of,
)
from epinetics.plots.style import state_colours

_LABEL_FONT, _STATE_FONT = 13, 16  # pixels
_LONGEST = 8.5  # of a name, in ems
_colours = lru_cache(maxsize=8)(state_colours)  # beyond the palette, each takes a search

Writer = Callable[[float, str], str]  # of a number, given a sample of the room that it may take


def flow_diagram(model: Model, unit: str) -> dict[str, Any]:
    """The diagram, both `wide` (left to right) and `tall`. `unit` is that of time, as in 'day'.

    Labels are measured with samples in place of their numbers, so no number moves anything.
    """
    states, ways = model.states, model.transitions
    names = [_cut(state) for state in states]
    boxes = tuple((max(50, round(1.1 * _STATE_FONT * _ems(name)) + 26), 46) for name in names)
    sized = tuple(
        (
            states.index(way.source),
            _size(_timing(model, way, unit, _sample, _cut)),
            tuple(
                (states.index(to), _size(share))
                for to, share in zip(targets_of(way), _shares(model, way, _sample), strict=True)
            ),
        )
        for way in ways
    )
    timings = [_timing(model, way, unit, _number, _cut) for way in ways]
    shares = [_shares(model, way, _number) for way in ways]
    sentences = [_sentence(model, way, unit) for way in ways]
    colours, infectious = _colours(states), model.infectious
    looks = [
        {"name": state, "text": name, "infectious": state in infectious}
        | {"colour": colours[state], "ink": _ink_on(colours[state])}
        for state, name in zip(states, names, strict=True)
    ]
    key = {"box": "infectious", "arrow": f"infection ({_kind(model)} per {_cut(unit)})"}

    def drawn(is_wide: bool) -> dict[str, Any]:
        placed = layout(boxes, sized, is_wide)
        labels = []
        for way, branch, rectangles in placed["labels"]:
            lines = timings[way] if branch is None else shares[way][branch]
            for k, (text, box) in enumerate(zip(lines, rectangles, strict=True)):
                labels.append({"transition": way, "text": text, "box": [*box], "soft": k > 0})
        arrows = [
            {"transition": way, "target": targets_of(ways[way])[branch], "path": path}
            | {"infection": isinstance(ways[way], Infection)}
            for way, branch, path in placed["arrows"]
        ]
        return {
            "states": [{**a, "box": [*b]} for a, b in zip(looks, placed["boxes"], strict=True)],
            "labels": labels,
            "arrows": arrows,
        } | _with_key(placed["size"], key if infections_of(model) else {})

    spreading = [f"Infectious: {series_in_words(infectious)}."] * bool(infectious)
    return {
        "description": " ".join(
            [f"Flow diagram of the states {series_in_words(states)}.", *sentences, *spreading]
        ),
        "transitions": sentences,
        "fonts": {"label": _LABEL_FONT, "state": _STATE_FONT},
        "wide": drawn(True),
        "tall": drawn(False),
    }


def _with_key(size: Size, key: dict[str, str]) -> dict[str, Any]:
    """The key goes below, in one row if there is room. A mark takes the 30 pixels before a text."""
    width, height = size
    entries, x, y, whole = [], 0.0, height + 10, width
    for mark, text in key.items():
        length = _size([text])[0]
        if x and x + 36 + length > max(width, 340):
            x, y = 0, y + LINE + 5
        entries.append({"mark": mark, "text": text, "box": [x + 36, y, length, LINE]})
        x += 36 + length
        whole, height = max(whole, x), y + LINE + 4
    return {"key": entries, "width": whole, "height": height, "indent": (whole - width) / 2}


def _timing(
    model: Model, way: Infection | Transition, unit: str, number: Writer, cut: Callable[[str], str]
) -> list[str]:
    """The lines of a transition's label. `cut` shortens names."""
    if isinstance(way, Transition) and way.after is not None:
        mean, sd = _mean_and_sd(way.after)
        if isinstance(way.after, Fixed):
            stay = number(max(1, (mean + 0.5) // 1) if model.time == "discrete" else mean, "00.0")
        else:
            stay = f"{number(mean, '0.0')} ± {number(sd, '0.0')}"
        first, *others = cut(unit).split(" ")
        units = " ".join([first + "s" * (stay != "1"), *others])
        lines = [f"after {stay}", f"× {cut(unit)}" if unit[:1].isdigit() else units]
    else:
        value = _named(strength(way), number(value_of(model, way), "0.000"), cut)
        lines = [value, f"per {cut(unit)}"]
    if isinstance(way, Infection):
        by = series_in_words([cut(state) for state in spreaders(way)], "or")
        if not has_threshold(way):
            lines[1:] = ["per contact,", *_wrapped(f"by {by}")]
        else:
            if (level := common_number(way.threshold, model.parameters)) is None:
                least = f"enough ({_goes_by(way.threshold, cut)})"
            elif way.threshold_is == SHARE:
                least = f"at least {_named(way.threshold, number(100 * level, '00'), cut)} %"
            else:
                least = f"at least {_named(way.threshold, number(level, '00'), cut)}"
            chance = "probability " * (not isinstance(way.probability, str)) + lines[0]
            lines = [chance, f"{lines[1]}, with", least, *_wrapped(f"of the contacts in {by}")]
    scaled = dict.fromkeys(_goes_by(factor, cut) for factor in factors_of(way).values())
    return lines + [f"scaled {words}" for words in scaled]


def _shares(model: Model, way: Infection | Transition, number: Writer) -> list[list[str]]:
    """By target, the lines of its label: none where it is the only one."""
    if isinstance(way.target, str):
        return [[]]
    common = common_shares(arrow(way), way.target, model.parameters)
    labels = []
    for place, given in enumerate(way.target.values()):
        is_rest = isinstance(given, str) and given == REST
        share = common[place] if common else common_number(given, model.parameters)
        if share is None:
            labels.append([REST if is_rest else _goes_by(given, _cut)])
        else:
            named = [f"({_cut(given)})"] if isinstance(given, str) and not is_rest else []
            labels.append([f"{number(100 * share, '00')} %", *named])
    return labels


def _sentence(model: Model, way: Infection | Transition, unit: str) -> str:
    """All about a transition, with no name cut."""
    words = " ".join(_timing(model, way, unit, _number, str)).replace(" scaled", ", scaled")
    if strength(way) is not None:
        words = f"{_kind(model)} {words.removeprefix('probability ')}"
        words = words.replace("per contact,", f"per {unit} and contact,")
    elif "±" in words:
        words += " (mean ± standard deviation)"
    if not isinstance(way.target, str):
        words += f"; {shares_in_words(arrow(way), way.target, model.parameters)}"
    return f"{way.source} to {series_in_words(targets_of(way), 'or')}: {words}."


def _kind(model: Model) -> str:
    return "probability" if model.time == "discrete" else "rate"


def _wrapped(words: str) -> list[str]:
    return textwrap.wrap(words, 16, break_long_words=False, break_on_hyphens=False)


def _named(given: Any, value: str, cut: Callable[[str], str]) -> str:
    return f"{cut(given)} = {value}" if isinstance(given, str) else value


def _goes_by(values: Any, cut: Callable[[str], str]) -> str:
    """For numbers that differ by node: an attribute, a table by one, or a value for each."""
    name = next(iter(values)) if is_table(values) else values
    return f"by {cut(name) if isinstance(name, str) else 'node'}"


def _mean_and_sd(stay: Duration) -> tuple[float, float]:
    """As they were given, if they were: a table of quantiles takes milliseconds to make."""
    if isinstance(stay, Fixed):
        return stay.value, 0
    mean, sd = getattr(stay, "mean", 0), getattr(stay, "sd", None)
    if mean and sd:
        return mean, sd
    if shape := gamma_shape(stay):
        return mean, mean / shape**0.5
    levels, stays = quantile_table(stay)
    longest = float(stays[-1])  # the unit here, so that no square overflows
    middle = np.trapezoid(stays / longest, levels)
    a, b = stays[:-1] / longest - middle, stays[1:] / longest - middle
    variance = np.sum(np.diff(levels) * (a * a + a * b + b * b)) / 3
    return mean or longest * float(middle), longest * float(variance) ** 0.5


def _number(value: float, sample: str) -> str:
    """To three digits, or more where a near certainty would read as 1 or 100."""
    rounded = float(f"{value:.3g}")
    return f"{value if rounded in (1, 100) and value < rounded else rounded:g}"


def _sample(value: float, sample: str) -> str:
    return sample


def _size(lines: list[str]) -> Size:
    return max((round(_LABEL_FONT * _ems(line)) + 14 for line in lines), default=0), len(lines)


@lru_cache(maxsize=1024)
def _ems(text: str) -> float:
    """About how wide it is. The browser, which knows the font, narrows what would stick out."""

    def width(letter: str) -> float:
        if unicodedata.combining(letter):
            return 0
        if letter in "mwMW%@…" or unicodedata.east_asian_width(letter) in "WF":
            return 1
        return 0.33 if letter in " .,()Ifijlrt" else 0.7 if letter.isupper() else 0.6

    return sum(map(width, text))


def _cut(name: str) -> str:
    """Without its middle if it is long, since names that are alike often differ at the end."""
    short, kept = name, 14
    while _ems(short) > _LONGEST and kept > 4:
        kept = min(kept, len(name)) - 1
        short = f"{name[: kept - 3]}…{name[-3:]}"
    return short


def _ink_on(colour: str) -> str:
    """White, or black where white would have a contrast below 4.4 by the measure of WCAG."""
    red, green, blue = (((byte / 255 + 0.055) / 1.055) ** 2.4 for byte in bytes.fromhex(colour[1:]))
    return "#000000" if 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.188 else "#ffffff"
