"""The disease and its first cases: their controls, and changing the preset or the kind of time."""

import inspect
import math
from collections.abc import Iterator
from typing import Any

from epinetics._base import checks
from epinetics._base.descriptions import named
from epinetics._base.text import counted
from epinetics.explorer.editing import words as measures
from epinetics.explorer.editing.controls import (
    Control,
    Option,
    choice,
    number,
    numbers_in,
    setting,
    words,
)
from epinetics.explorer.editing.outline import first_infectious, is_discrete, kind_of, preset_of
from epinetics.explorer.editing.picks import in_brief
from epinetics.explorer.editing.scales import Scales, rounded
from epinetics.explorer.editing.words import PERIODS
from epinetics.explorer.workspace import Tables
from epinetics.model.model import KINDS_OF_TIME
from epinetics.model.presets import PRESET_NUMBERS, PRESETS

USUAL_NUMBERS = {"beta": 0.05, "sigma": 0.3, "gamma": 0.2, "waning": 0.02}
_PRESET_NAMES = {
    "SI": "SI: infectious for good",
    "SIS": "SIS: no immunity",
    "SIR": "SIR: lasting immunity",
    "SIRS": "SIRS: immunity wanes",
    "SEIR": "SEIR: latent at first",
    "SEIRS": "SEIRS: latent, immunity wanes",
}
_TIMES = {"discrete": "in steps", "continuous": "continuous"}


def model_controls(tables: Tables, scales: Scales) -> Iterator[Control]:
    model, preset = tables["model"], preset_of(tables)
    options = [Option(_PRESET_NAMES[n], {"do": "preset", "name": n}, n == preset) for n in PRESETS]
    own = [] if preset else [Option(str(model.get("name", "The scenario's own")), None, True)]
    yield choice("preset", "Model", own + options)
    order = [name for number, period, *_ in PERIODS.values() for name in (number, period)]
    places: dict[Any, int] = {
        key: place for place, key in enumerate(["parameters", "beta", *order])
    }
    for keys, value, many in sorted(numbers_in(model), key=lambda n: places.get(n[0][0], 99)):
        measure = measures.of_model(tables, keys, scales)
        is_minor = many or keys[-1] in ("sd", "shape") or len(keys) > 4
        yield number(("model", *keys), measure, value, scales, folded=is_minor)
    if scales.discrete and kind_of(tables["network"], "generator") in ("well_mixed", "mixing"):
        said = "Where people mix in steps, β acts as the rate −ln(1 − β), which is more than β."
        yield words("about mixing", said)
    if preset:
        yield from _kinds_of_stay(model)
        now = "discrete" if scales.discrete else "continuous"
        options = [Option(v, {"do": "time", "name": k}, k == now) for k, v in _TIMES.items()]
        yield choice("time", "Time", options, folded=True)


def first_case_controls(tables: Tables, scales: Scales) -> Iterator[Control]:
    for state, cases in (tables.get("initial") or {first_infectious(tables): 1}).items():
        if isinstance(cases, list):
            said = f"{counted(len(cases), 'node')} in {state}: {in_brief(cases)}."
            drawn = Option("Draw them at random", setting(("initial",), {state: len(cases)}))
            yield words(f"initial.{state}", said, drawn)
            continue
        for keys, value, many in numbers_in(cases):
            measure = measures.of_first_cases(state, keys, value, scales)
            yield number(("initial", state, *keys), measure, value, scales, folded=many)


def with_preset(tables: Tables, name: str) -> Tables:
    """It keeps the numbers that both models have, and as many first cases."""
    name, old = named("preset", name, PRESETS, "the request"), tables["model"]
    taken = inspect.signature(PRESETS[name]).parameters
    values = old | old.get("parameters", {})
    model = {"preset": name, "time": "discrete" if is_discrete(tables) else "continuous"}
    model |= {key: value for key, value in values.items() if key in taken and key != "time"}
    initial: dict[str, Any] = {}
    for state, cases in tables.get("initial", {}).items():
        into = state if state in list(name) else None if state == "R" else "I"
        if into in initial and type(cases) is type(initial[into]) is not dict:
            initial[into] += cases
        elif into is not None:
            initial.setdefault(into, cases)
    return tables | {"model": completed(model), "initial": initial}


def completed(model: dict[str, Any]) -> dict[str, Any]:
    """A preset's table, with usual values for the numbers that it lacks."""
    preset = PRESETS[named("preset", model["preset"], PRESETS, "[model]")]
    periods = {number: period for number, period, *_ in PERIODS.values()}
    needed = [key for key in inspect.signature(preset).parameters if key in USUAL_NUMBERS]
    lacking = [key for key in needed if key not in model and periods.get(key) not in model]
    return model | {key: USUAL_NUMBERS[key] for key in lacking}


def with_time(tables: Tables, kind: str) -> Tables:
    """A rate becomes the chance that it gives in one step, and back."""
    discrete = checks.choice("kind of time", kind, KINDS_OF_TIME) == "discrete"
    model, run = tables["model"] | {"time": kind}, dict(tables.get("run", {}))
    for key in model.keys() & set(PRESET_NUMBERS) if discrete != is_discrete(tables) else ():
        value = checks.number(key, model[key])
        model[key] = rounded(-math.expm1(-value) if discrete else -math.log1p(-min(value, 0.99)), 3)
    if discrete:
        run.pop("times", None)
        run |= {"until": math.ceil(run["until"])} if isinstance(run.get("until"), float) else {}
    return tables | {"model": model, "run": run}


def _kinds_of_stay(model: dict[str, Any]) -> Iterator[Control]:
    for key, period, _, label in PERIODS.values():
        if key not in model and period not in model:
            continue
        stay = model.get(period)
        mean = stay.get("mean", stay.get("value")) if isinstance(stay, dict) else stay
        if isinstance(model.get(key), int | float) and model[key] > 1e-9:
            mean = rounded(1 / model[key])
        mean = mean if isinstance(mean, int | float) and 1e-9 < mean < 1e9 else 5
        gamma = {"distribution": "gamma", "mean": mean, "sd": rounded(mean / 3)}
        is_gamma = isinstance(stay, dict) and stay.get("distribution") == "gamma"
        rate = rounded(min(1 / mean, 1) if model.get("time") == "discrete" else 1 / mean)
        options = [
            Option(text, setting(("model",), {key: None, period: None} | values), is_chosen)
            for text, values, is_chosen in (
                ("may end at any time", {key: rate}, stay is None),
                ("has a typical length", {period: gamma}, is_gamma),
                (
                    "has a fixed length",
                    {period: max(round(mean), 1)},
                    isinstance(stay, int | float),
                ),
            )
        ]
        yield choice(f"kind of {period}", label, options, folded=True)
