"""From a table of observations to nodes, times and likelihoods by state."""

import math
import os
from collections.abc import Mapping, Sequence
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.descriptions import named, table
from epinetics._base.errors import InputError, note, unknown
from epinetics._base.hints import hint
from epinetics._base.labelled import in_pandas
from epinetics._base.text import brief, series_in_words
from epinetics.inference.individuals.lowering.evidence import Observations
from epinetics.io.observations.columns import ONSET
from epinetics.io.observations.reader import read_observations
from epinetics.model.calendar import Calendar, as_date, is_date
from epinetics.model.tables import Tables
from epinetics.networks.nodes import Nodes, label_index, spelling
from epinetics.networks.population import nodes_of
from epinetics.simulation.request import Request

_REST, _MOST_QUOTED = "rest", 5
_LETTERS = {"susceptible": "S", "exposed": "E", "recovered": "R", "removed": "R", "vaccinated": "V"}
_EXAMPLE_TEST = {"I": 0.9, _REST: 0.01}


def as_frame(data: Any) -> pd.DataFrame:
    """As `read_observations` gives it, from anything that `infer` takes."""
    data = in_pandas(data)
    if isinstance(data, Mapping) and not all(isinstance(each, str) for each in data.values()):
        try:
            data = pd.DataFrame(dict(data))
        except ValueError:
            raise InputError(
                "The columns of the observations must be equally long lists."
            ) from None
    elif isinstance(data, Mapping | pd.Series):
        nodes, states = zip(*data.items(), strict=True) if len(data) else ((), ())
        data = pd.DataFrame({"node": label_index(nodes), "state": states})
    elif isinstance(data, list | tuple) and all(isinstance(row, Mapping) for row in data):
        data = pd.DataFrame(list(data))
    if not isinstance(data, pd.DataFrame | str | os.PathLike):
        raise InputError(
            "The observations must be a data frame or a file with the columns node, time and "
            f"state, or the state by node as in {{'ann': 'I'}}, not {brief(data)}."
        )
    return read_observations(data)


def has_dates(frame: pd.DataFrame) -> bool:
    return "time" in frame and frame["time"].dtype.kind == "M"


def end_of_day(given: Any, time: float, calendar: Calendar | None, discrete: bool) -> float:
    """As a last moment, a date without a time of day takes in that day. `time` is its start."""
    if calendar is None or not is_date(given) or " " in (date := as_date("A date", given)):
        return time
    end = float(calendar.times_of(np.datetime64(date) + np.timedelta64(1, "D")))
    return max(math.ceil(end) - 1, time) if discrete else end


def in_words(frame: pd.DataFrame, rows: Array) -> str:
    """Some rows, to be checked by the user."""

    def one(row: Mapping[Any, Any]) -> str:
        results: dict[Any, str] = {True: "positive", False: "negative"}
        what = results.get(row.get("result"), row.get("state"))
        what = f"entered {row['entered']}" if "entered" in row else what
        when = row.get("time", "the end")
        when = as_date("time", when) if is_date(when) else when
        when = f"{when:g}" if isinstance(when, float) else when
        return f"{row['node']} {what} at {when}".replace(f"entered {ONSET}", "had an onset")

    said = [one(row.dropna().to_dict()) for _, row in frame[rows].head(_MOST_QUOTED).iterrows()]
    return "; ".join(said) + "; …" * bool(rows.sum() > _MOST_QUOTED)


def spans_of(frame: pd.DataFrame, calendar: Calendar | None, discrete: bool) -> Array:
    """By (row, 2). An onset is after the one time and up to the other. All else is at the second.

    Without a column of times they are NaN.
    """
    if "time" not in frame:
        return np.full((len(frame), 2), np.nan)
    is_onset = frame["entered"].notna().to_numpy() if "entered" in frame else np.zeros(1, bool)
    if not has_dates(frame):
        times = frame["time"].to_numpy(float)
        is_fraction = times % 1 > 0
        if discrete and is_fraction.any():
            raise InputError(
                f"In discrete time, observations are at whole steps, not at "
                f"{times[is_fraction][0]:g}."
            )
        return np.column_stack([times - (not (is_fraction & is_onset).any()), times])
    dates = frame["time"].to_numpy().astype("datetime64[ms]")
    assert calendar is not None
    if calendar.times_of(first := frame["time"].min()) < 0:
        raise InputError(
            f"The first observation, on {as_date('time', first)}, is before time 0, which is "
            f"{calendar.start}. Give an earlier start or start_date."
        )
    hours = np.timedelta64(1, "h") * (dates == dates.astype("datetime64[D]"))
    begins, noon, ends = (calendar.times_of(dates + n * hours).round(9) for n in (0, 12, 24))
    if discrete:
        begins, noon = np.ceil(begins) - 1, np.floor(noon)
        ends = np.maximum(np.ceil(ends) - 1, begins + 1)
    elif (hours > np.timedelta64(0)).any():
        begins = np.where((begins == 0) & (ends > 0), -1, begins)  # with those who start so
    return np.column_stack([begins, np.where(is_onset, ends, noon)])


def observations_of(
    frame: pd.DataFrame, spans: Array, request: Request, tests: Any, unlisted: Any, reporting: Any
) -> Observations:
    tables, nodes = request.tables, positions_of(frame["node"], nodes_of(request.population))
    frame = frame.reindex(columns=["state", "entered", "test", "result"])
    spans = np.nan_to_num(spans, nan=request.horizon.until or 0)
    is_state, is_onset, is_test = (
        frame[n].notna().to_numpy() for n in ("state", "entered", "result")
    )
    chances = np.ones((len(frame), len(tables.states)))  # which says nothing of a node
    for column, rows in (("state", is_state), ("entered", is_onset)):
        codes, texts = pd.factorize(frame[column][rows])
        masks = [_states(text, tables, column) for text in texts]
        chances[rows] = np.reshape(masks, (-1, len(tables.states)))[codes]
    is_positive = frame["result"].eq(True).to_numpy()
    sensitivities = _sensitivities(frame["test"][is_test], tests, tables)
    chances[is_test] = np.where(is_positive[is_test, None], sensitivities, 1 - sensitivities)

    if unlisted is not None:
        checks.choice("value of unlisted", unlisted, ("unknown", "healthy"))
    if reporting is not None:
        checks.number("reporting (the share of onsets that are listed)", reporting, most=1)
        checks.positive("reporting", reporting)
        if not is_onset.any():
            raise InputError("reporting is the share of onsets that are listed, and none is.")
        if unlisted == "healthy" and reporting < 1:
            raise InputError(
                "With reporting below 1 some cases are not listed, so those not listed cannot all "
                "be healthy. Leave out one of reporting and unlisted."
            )
    others = request.population.n_nodes - len(np.unique(nodes))
    only_cases = np.where(is_test, is_positive, (chances[:, 0] == 0) | chances.all(axis=1)).all()
    if only_cases and others and unlisted is None and reporting is None and len(frame) > 2:
        share = f", or the share that is listed as {hint(reporting=0.5)}" * bool(is_onset.any())
        note(
            f"Only cases are listed, so any of the other {others:,} nodes may be one too. If the "
            f"list is complete, give {hint(unlisted='healthy')}{share}. If nothing is known of "
            f"them, {hint(unlisted='unknown')} says so."
        )
    return Observations(
        nodes[~is_onset],
        spans[~is_onset, 1],
        chances[~is_onset],
        nodes[is_onset],
        spans[is_onset],
        chances[is_onset] > 0,
        np.unique(nodes[is_positive]),
        unlisted == "healthy",
        reporting or 0,
    )


def positions_of(labels: pd.Series, nodes: Nodes) -> Array:
    """A file cannot tell the number 7 from the text, so either finds the other."""
    wanted = label_index(labels.tolist())
    if (is_lost := nodes.labels.get_indexer(wanted) < 0).any():
        by_text = {str(spelling(label)): label for label in nodes.labels}
        # A column of whole numbers with a gap in it is often saved as decimals.
        by_text = {f"{text}.0": label for text, label in by_text.items()} | by_text
        wanted = label_index(
            by_text.get(str(spelling(label)), label) if lost else label
            for label, lost in zip(wanted, is_lost, strict=True)
        )
    return nodes.positions(wanted, "in the observations")


def _states(text: str, tables: Tables, column: str) -> Array:
    """Per state, whether the text names it."""
    states, mask = tables.states, np.zeros(len(tables.states), bool)
    for part in [text] if text in states else map(str.strip, text.split("|")):
        word = part.casefold()
        alike = [state for state in states if state.casefold() == word]
        if part in states or len(alike) == 1:
            mask[states.index(part if part in states else alike[0])] = True
        elif word == ONSET and column == "entered":
            if tables.infectious.sum() != 1:
                names = list(compress(states, tables.infectious)) or list(states[1:])
                example = hint(onsets={"onset": "I" if "I" in names else names[-1]})
                raise InputError(
                    f"Which state begins at an onset: {series_in_words(names, 'or')}? Say so for "
                    f"its column when the list is read, as in {example}."
                )
            mask |= tables.infectious
        elif word in ("infected", "infectious") and getattr(tables, word).any():
            mask |= getattr(tables, word)
        elif _LETTERS.get(word) in states:
            mask[states.index(_LETTERS[word])] = True
        else:
            error = unknown("state", part, states, where=f"in the observations' column {column}")
            raise InputError(f"{error} Join several with |, as in 'I|R'.")
    return mask


def _sensitivities(names: pd.Series, tests: Any, tables: Tables) -> Array:
    """By (test that was done, state): the chance of a positive result."""
    if tests is None:
        if len(names):
            kinds = list(names.dropna().unique())
            example = dict.fromkeys(kinds[:2], _EXAMPLE_TEST) if len(kinds) > 1 else _EXAMPLE_TEST
            raise InputError(
                "There are test results, so say how likely a positive one is in each state, as in "
                f"{hint(tests=example)}."
            )
        return np.empty((0, len(tables.states)))
    tests = table(tests, "tests")
    if not len(names):
        raise InputError("tests is given, but the observations have no column of results.")
    if all(isinstance(value, Real) for value in tests.values()):
        if len(kinds := list({n.casefold(): n for n in names.dropna()}.values())) > 1:
            raise InputError(
                f"The observations have the tests {brief(kinds)}. Give each its own chances, as "
                f"in {hint(tests=dict.fromkeys(kinds[:2], _EXAMPLE_TEST))}."
            )
        return np.tile(_by_state(tests, tables.states, "tests"), (len(names), 1))
    by_name = {str(n): _by_state(own, tables.states, f"the test {n!r}") for n, own in tests.items()}
    if names.isna().any() and len(by_name) > 1:
        raise InputError("There are several tests, so each result needs one in the column test.")
    names = names.astype(object).where(names.notna(), next(iter(by_name)))
    known = {name: name if name in by_name else _nearest(name, by_name) for name in names.unique()}
    return np.array([by_name[known[name]] for name in names])


def _nearest(name: str, tests: Mapping[str, Any]) -> str:
    alike = [known for known in tests if known.casefold() == name.casefold()]
    return alike[0] if alike else named("test", name, tests, "the observations")


def _by_state(chances: Any, states: Sequence[str], where: str) -> Array:
    given = table(chances, where, [*states, _REST])
    for state, chance in given.items():
        checks.number(f"In {where}, the chance of a positive result for {state}", chance, most=1)
    return np.array([given.get(state, given.get(_REST, 0)) for state in states], float)
