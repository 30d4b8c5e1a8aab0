"""Controls as plain values, which static/form.js draws. Each holds the edits that it can make."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

from epinetics._base.errors import InputError
from epinetics._base.text import printable
from epinetics.explorer.editing.scales import Measure, Scales, slider_for
from epinetics.explorer.editing.words import Keys
from epinetics.model.calendar import as_date, is_date, time_of

Control: TypeAlias = dict[str, Any]
Edit: TypeAlias = dict[str, Any]
MOST_LISTED = 100  # numbers of one list or table that get a slider each
_MOST_UNFOLDED = 2


class Option(NamedTuple):
    label: str
    edit: Edit | None
    is_chosen: bool = False


def path_of(keys: Keys) -> str:
    """As `fit` and `with_values` take it."""
    keys = ("model", *keys[2:]) if keys[:2] == ("model", "parameters") else keys
    return ".".join(f'"{key}"' if "." in str(key) else str(key) for key in keys)


def setting(above: Keys, values: Mapping[str, Any]) -> Edit:
    """The edit that sets some keys of one table. None removes a key."""
    return {"do": "set", "values": [[[*above, key], value] for key, value in values.items()]}


def with_usual(table: Mapping[str, Any], usual: Mapping[str, Any]) -> dict[str, Any]:
    """In an order that stays as it is when one of the usual values is set."""
    return {key: table[key] for key in table if key not in usual} | {**usual, **table}


def numbers_in(holder: Any, keys: Keys = ()) -> Iterator[tuple[Keys, Any, bool]]:
    """Each number or date with its keys, and whether it is one of many in a list or table."""
    if _is_number(holder, keys):
        yield keys, holder, False
    elif isinstance(holder, Mapping | list) and len(holder) <= MOST_LISTED:
        items = list(holder.items() if isinstance(holder, Mapping) else enumerate(holder))
        is_alike = bool(keys) and all(isinstance(item, Real | list) for _, item in items)
        is_long = is_alike and len(items) > _MOST_UNFOLDED and keys[-1] != "parameters"
        for key, item in items:
            for *found, is_one_of_many in numbers_in(item, (*keys, key)):
                yield found[0], found[1], is_one_of_many or is_long


def number(
    keys: Keys, measure: Measure, value: Any, scales: Scales, *, folded: bool = False
) -> Control:
    """A slider with a field. With a calendar, a time is a date."""
    control: Control = {
        "type": "number",
        "id": path_of(keys),
        "label": printable(measure.label),
        "unit": measure.unit,
        "text": "" if value is None else printable(value),
        "blank": measure.blank,
        "folded": folded,
        "edit": _typing(keys, bool(measure.step), bool(measure.blank), measure.is_time),
        "can_be_fitted": value is not None and keys[0] != "run" and keys[-1] != "seed",
    }
    calendar = scales.calendar
    if measure.is_time and calendar and (is_date(value) or calendar.days == 1):
        with suppress(InputError):
            time = time_of("time", value, calendar)
            slider = slider_for(measure, time) | {"step": 1}
            slider["min"] = round(slider["min"] + 0.49)
            dates = {"start": calendar.start[:10], "days": calendar.days}
            text = "" if time is None else str(calendar.exact_date(time))
            if len(text) <= len("2020-03-01"):  # and not a time of day
                shown = {"unit": "date", "text": text, "value": time, "can_be_fitted": False}
                return control | shown | {"slider": slider, "dates": dates}
    is_known = isinstance(value, int | float) and abs(value) < 1e15
    return control | {"value": value if is_known else None, "slider": slider_for(measure, value)}


def field(
    keys: Keys, label: str, value: Any, *, blank: str = "", is_dated: bool = False
) -> Control:
    """A typed value that has no slider."""
    with suppress(InputError):
        value = as_date(label, value) if is_dated and value is not None else value
    text = "" if value is None else printable(value)
    control: Control = {"type": "number", "id": path_of(keys), "label": printable(label)}
    control |= {
        "unit": "",
        "text": text,
        "blank": blank,
        "edit": _typing(keys, False, bool(blank), is_dated),
    }
    return control | ({"dates": {}} if is_dated and len(text) <= len("2020-03-01") else {})


def choice(name: str, label: str, options: Sequence[Option], *, folded: bool = False) -> Control:
    """A drop-down. Where the scenario has none of the options, it says so."""
    if not any(option.is_chosen for option in options):
        options = [Option("as in the scenario", None, True), *options]
    return {
        "type": "choice",
        "id": name,
        "label": label,
        "options": [{"label": printable(each.label), "edit": each.edit} for each in options],
        "chosen": next(place for place, option in enumerate(options) if option.is_chosen),
        "folded": folded,
    }


def check(name: str, label: str, is_on: bool, flip: Edit, *, folded: bool = False) -> Control:
    label = printable(label)
    return {
        "type": "check",
        "id": name,
        "label": label,
        "on": is_on,
        "edit": flip,
        "folded": folded,
    }


def words(name: str, text: str, *buttons: Option) -> Control:
    """A sentence, some buttons, or both."""
    listed = [{"label": printable(each.label), "edit": each.edit} for each in buttons]
    return {"type": "words", "id": name, "text": printable(text), "buttons": listed}


def _typing(keys: Keys, is_whole: bool, may_be_blank: bool, may_be_date: bool) -> Edit:
    """The page adds the `text`."""
    takes = {"whole": is_whole, "blank": may_be_blank, "date": may_be_date}
    return {"do": "type", "keys": keys, **takes}


def _is_number(value: Any, keys: Keys) -> bool:
    is_time = bool({"start", "end", "times"}.intersection(keys[-2:])) and is_date(value)
    return is_time or (isinstance(value, Real) and not isinstance(value, bool))
