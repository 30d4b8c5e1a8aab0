"""What is kept of the sampled outbreaks, as the data set of an `Inference`."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from epinetics._base.arrays import Array
from epinetics._base.memory import fits_in_memory
from epinetics.inference.individuals.draws import NODE, OUTBREAK, ROW, STATE, STEP, Draws
from epinetics.inference.individuals.lowering.evidence import Observations
from epinetics.inference.individuals.lowering.grid import Grid
from epinetics.inference.individuals.lowering.problem import Lowered
from epinetics.inference.individuals.sampling.sweeps import N_COLUMNS, OUTSIDE, START
from epinetics.inference.individuals.unknowns import free_paths
from epinetics.results.dates import with_dates
from epinetics.simulation.request import Request

LEVELS = (0.05, 0.5, 0.95)
_MOST_TIMES = 100
_CHANGES_KEPT, _MOST_OUTBREAKS = 500_000, 10_000  # that are kept whole, for intervals and forecasts
_MOST_DRAWN, _LINKS_PER_NODE = 1_000, 10


def dataset_from(
    draws: Draws, lowered: Lowered, request: Request, seen: Observations, times: Array
) -> xr.Dataset:
    tables, grid, n_states = request.tables, lowered.grid, len(request.tables.states)
    rows = np.array([grid.row_of(time) for time in times])
    size = 40 * len(draws.touched) * len(rows) * n_states
    fits_in_memory("The probabilities of the states", size, "Ask for fewer times.")
    cases, last = draws.first_entries(tables.infected), draws.last_changes
    ever, is_seen = draws.chance_of(cases), np.zeros(draws.n_nodes, bool)
    is_seen[lowered.known] = is_seen[seen.positive] = True
    infections = draws.infections()
    outside = infections[infections["infector"] == OUTSIDE]
    infections = infections[infections["infector"] >= 0]
    is_listed = np.zeros(draws.n_nodes, bool)
    is_listed[seen.sighted] = is_listed[seen.onsets] = True

    few = draws.thinned(_CHANGES_KEPT, _MOST_OUTBREAKS)
    counts, few_cases = few.counts(rows, n_states), few.first_entries(tables.infected)
    lines, present = few.lines[few.recorded], few.last_changes
    unseen = few_cases[~is_seen[few_cases[:, NODE]]]
    variables: dict[str, Any] = {
        "source": ("node", draws.source),
        "ever": ("node", ever),
        "case_now": ("node", draws.chance_of(last[tables.infected[last[:, STATE]]])),
        "outside": ("node", np.bincount(outside["node"], outside["probability"], draws.n_nodes)),
        "is_seen": ("node", is_seen),
        "is_listed": ("node", is_listed),
        "place": ("touched", draws.touched),
        "states": (("touched", "time", "state"), draws.states(rows, n_states)),
        "infected_at": (
            ("touched", "level"),
            _when(few_cases, draws.touched, grid, tables.discrete),
        ),
        "counts": (("level", "time", "state"), np.quantile(counts, LEVELS, axis=0)),
        **{f"pair_{name}": ("pair", infections[name].to_numpy()) for name in infections},
        "draws": (("outbreak", "parameter"), lines[:, N_COLUMNS:]),
        "start": (
            "outbreak",
            np.where(np.isinf(start := lines[:, START]), np.nan, start * grid.step),
        ),
        "unseen": ("outbreak", np.bincount(unseen[:, OUTBREAK], minlength=len(lines))),
        "present": (("change", "field"), present[:, [OUTBREAK, NODE, STATE]]),
        "present_since": ("change", _entry_times(present, grid, tables.discrete)),
        "links": (("link", "end"), _links(lowered, ever + is_listed, infections)),
        "is_infected": ("state", tables.infected),
        "is_infectious": ("state", tables.infectious),
    }
    coordinates = {
        "node": request.population.labels,
        "time": times,
        "state": list(tables.states),
        "level": list(LEVELS),
        "parameter": np.array(free_paths(lowered.study, lowered.assumed), str),
    }
    return with_dates(xr.Dataset(variables, coordinates), request.calendar)


def usual_times(grid: Grid, until: float) -> Array:
    """Rows of the grid, among them every whole time that it has."""
    per_unit = round(grid.n_steps / until) if until % 1 == 0 else 0
    stride = -(-grid.n_steps // _MOST_TIMES)
    if per_unit and per_unit * until == grid.n_steps:
        stride = next(n for n in range(min(stride, per_unit), per_unit + 1) if per_unit % n == 0)
    return np.append(np.arange(0, grid.n_steps, stride) * until / grid.n_steps, until)


def _entry_times(changes: Array, grid: Grid, discrete: bool) -> Array:
    """In continuous time, a change is somewhere within the step that led to it."""
    was_imposed = changes[:, ROW] > changes[:, STEP]
    return (changes[:, STEP] - 0.5 * (~was_imposed & (not discrete))).clip(min=0) * grid.step


def _when(cases: Array, touched: Array, grid: Grid, discrete: bool) -> Array:
    """By (touched node, level): the time at which it became a case, if it did."""
    times = cases[:, ROW] * 1.0 if discrete else _entry_times(cases, grid, discrete)
    order = np.lexsort((times, cases[:, NODE]))
    nodes, times = cases[order, NODE], np.append(times[order], np.nan)
    firsts, ends = (np.searchsorted(nodes, touched, side)[:, None] for side in ("left", "right"))
    return times[np.where(ends > firsts, firsts + ((ends - firsts) * LEVELS).astype(int), -1)]


def _links(lowered: Lowered, interest: Array, infections: pd.DataFrame) -> Array:
    """Pairs for the map: of a large network those around the outbreak, and of a dense one the
    strongest. A node that is to be drawn is paired with itself too."""
    contacts, n_nodes = lowered.problem.outgoing, len(interest)
    nodes = np.repeat(np.arange(n_nodes), np.diff(contacts.offsets))
    nearness = np.bincount(contacts.others, np.minimum(interest, 1)[nodes], n_nodes)
    drawn = np.lexsort((-nearness, -interest))[:_MOST_DRAWN]
    if n_nodes > _MOST_DRAWN:
        drawn = drawn[(interest[drawn] > 0.02) | (nearness[drawn] > 0.5)]
    is_inner = np.isin(nodes, drawn) & np.isin(contacts.others, drawn)
    ends = np.sort(np.column_stack([nodes, contacts.others])[is_inner], axis=1)
    amounts = (contacts.weights * (contacts.ends - contacts.firsts))[is_inner]
    totals = pd.Series(amounts).groupby([ends[:, 0], ends[:, 1]]).sum()
    if len(totals) > _LINKS_PER_NODE * len(drawn) and np.ptp(totals) > 1e-9 * totals.max():
        totals = totals[totals > totals.min() * (1 + 1e-9)]
    pairs = np.reshape(totals.nlargest(20 * _MOST_DRAWN).index.tolist(), (-1, 2))
    likely = infections.loc[infections["probability"] > 0.2, ["infector", "node"]].to_numpy()
    likely = likely[np.isin(likely, drawn).all(axis=1)]
    return np.vstack([pairs, likely, np.column_stack([drawn, drawn])]).astype(np.int32)
