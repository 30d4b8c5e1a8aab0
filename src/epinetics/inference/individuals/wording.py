"""An inference in words."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from epinetics._base.arrays import Array
from epinetics._base.paragraphs import filled
from epinetics._base.text import columns, counted, figure, series_in_words
from epinetics.inference.individuals import figures
from epinetics.inference.individuals.agreement import (
    MOST_ERROR,
    MOST_OUTSIDE,
    MOST_SCALE_REDUCTION,
    smallest_set,
)
from epinetics.inference.problem.bounds import on_its_bounds
from epinetics.results.dates import calendar_of
from epinetics.results.summary import parameters_in_words

_SHOWN, _NAMED = 5, 6
_ROUGH = 0.025  # as a standard error
_COARSE = 0.15  # the chance of a change in one step, above which the grid may matter


def summary(data: xr.Dataset) -> str:
    said = findings(data)
    first = [] if data.attrs["sampling"]["agreed"] else [said.pop(0)]
    tables = [table for table in (source_table(data), table_to_test(data)) if len(table) > 1]
    parts = [
        *map(filled, first),
        f"{filled(headline(data))}\n{filled(parameter_line(data))}",
        filled(" ".join(conclusions(data))),
        *map(columns, tables),
        *[columns(parameter_table(data))] * bool(data.sizes["parameter"]),
        filled(f"{assumptions(data)} {method(data)}"),
        "\n".join(filled(f"- {each}", "  ") for each in said),
    ]
    return "\n\n".join(filter(None, parts))


def headline(data: xr.Dataset) -> str:
    about, assumed = data.attrs, data.attrs["assumed"]
    return (
        f"{about['model']} in {about['time_kind']} time on {counted(about['n_nodes'], 'node')}, "
        f"given {counted(assumed['observations'], 'observation')} of "
        f"{counted(int(data['is_listed'].sum()), 'node')} up to {moment(data, assumed['until'])}"
    )


def parameter_line(data: xr.Dataset) -> str:
    free = data["parameter"].values.tolist()
    fixed = {n: v for n, v in data.attrs["parameters"].items() if f"model.{n}" not in free}
    return parameters_in_words(fixed, data.attrs["parameter_units"])


def conclusions(data: xr.Dataset) -> Iterator[str]:
    chances = data["source"].values
    best = smallest_set(chances, 0.9)
    assumed, starts = data.attrs["assumed"], data["start"].dropna("outbreak").values
    what = "source" if assumed["sources"] == 1 and not assumed["outside"] else "first case"
    if (none := 1 - len(starts) / data.sizes["outbreak"]) > 0.005:
        yield f"There was no case at all with a probability of {chance(none)}."
    if len(best):
        yield f"The likeliest {what} is node {names(data, best[:1])} ({chance(chances[best[0]])})."
    if len(best) > 1:
        some = f": {names(data, best)}" * (len(best) <= _NAMED)
        yield f"With {chance(chances[best].sum())} it is one of {len(best):,} nodes{some}."
    if len(starts) and np.ptp(starts):
        low, middle, high = (moment(data, t) for t in _quantiles(starts))
        yield f"It began around {middle} (90 %: {low} to {high.removeprefix('time ')})."
    n_seen, unseen = int(data["is_seen"].sum()), figures.unseen(data, "ever")
    seen = f"{counted(n_seen, 'node')} {'was' if n_seen == 1 else 'were'} seen as a case"
    seen += " or tested positive" * bool((data["ever"].values[data["is_seen"].values] < 1).any())
    if unseen:
        low, _, high = _quantiles(data["unseen"].values)
        yield (
            f"{seen}. About {figure(unseen, 2)} more have been cases (90 %: {low:,} to {high:,}), "
            f"and about {figure(figures.unseen(data, 'case_now'), 2)} still are."
        )
    else:
        yield f"{seen}, and no other has been one."
    if assumed["outside"]:
        yield f"About {figure(float(data['outside'].sum()), 2)} were infected from outside."


def source_table(data: xr.Dataset, most: int = _SHOWN) -> list[list[str]]:
    """With a row of headings, as have the others."""
    return _ranking(
        data, "source", "source", np.argsort(-data["source"].values, kind="stable")[:most]
    )


def table_to_test(data: xr.Dataset, most: int = _SHOWN) -> list[list[str]]:
    return _ranking(data, "test next", "case_now", figures.to_test(data)[:most])


def parameter_table(data: xr.Dataset) -> list[list[str]]:
    rows = [["", "median", "90 % interval", "bounds"]]
    free = zip(data["parameter"].values, data["draws"].values.T, strict=True)
    for (path, draws), bounds in zip(free, data.attrs["assumed"]["bounds"], strict=True):
        low, middle, high = map(figure, _quantiles(draws))
        rows.append([path, middle, f"{low} to {high}", f"{bounds[0]:g} to {bounds[1]:g}"])
    return rows


def assumptions(data: xr.Dataset) -> str:
    assumed, said = data.attrs["assumed"], []
    if count := assumed["sources"]:
        low, high = (moment(data, time) for time in assumed["start"])
        when = (
            f"{'on' if calendar_of(data) else 'at'} {low}"
            if low == high
            else f"between {low} and {high.removeprefix('time ')}"
        )
        among = assumed["candidates"] and f" among {counted(assumed['candidates'], 'node')}"
        sources = "one source" if count == 1 else f"{count:,} sources"
        said.append(f"{sources}{among or ''}, which entered {assumed['source_state']} {when}")
    if "outside" in data["parameter"].values:
        said.append("infection from outside")
    elif assumed["outside"]:
        said.append(f"infection from outside at {assumed['outside']:g} per node")
    else:
        said.append("no infection from outside")
    others = data.attrs["n_nodes"] - int(data["is_listed"].sum())
    if assumed["reporting"]:
        said.append(f"that {100 * assumed['reporting']:.3g} % of all onsets are listed")
    elif others:
        fate = "never a case" if assumed["unlisted"] == "healthy" else "may or may not be cases"
        were = ("was " if others == 1 else "were ") * (assumed["unlisted"] == "healthy")
        said.append(f"that the {counted(others, 'node')} not listed {were}{fate}")
    listed = "; and ".join(filter(None, ["; ".join(said[:-1]), said[-1]]))
    return f"This assumes {listed}."


def method(data: xr.Dataset) -> str:
    sampling = data.attrs["sampling"]
    said = f"Four chains drew {counted(sampling['draws'], 'outbreak')} (seed {data.attrs['seed']})"
    if sampling["agreed"]:
        said += ", and agree"
        if sampling["error"] >= 0.0005:
            said += (
                f"; a source's probability is good to ±{figure(200 * sampling['error'], 1)} in 100"
            )
    if "step" in sampling:
        said += f". Time is cut into steps of {figure(sampling['step'], 2)}"
    return f"{said}."


def disagreement(data: xr.Dataset) -> str:
    sampling = data.attrs["sampling"]
    how = "too few outbreaks that fit the observations were found to compare them"
    if not sampling["stuck"] and sampling["outside"] > MOST_OUTSIDE:
        how = f"one gives {chance(sampling['outside'])} to sources outside the others' 90 % set"
    elif not sampling["stuck"] and sampling["error"] > MOST_ERROR:
        how = f"a source's probability may be off by {200 * sampling['error']:.0f} points"
    elif not sampling["stuck"]:
        reduction = sampling["scale_reduction"]
        how = (
            f"they differ on the number of cases, the start or a parameter (R-hat is "
            f"{figure(reduction)}, and should be below {MOST_SCALE_REDUCTION})"
        )
    return (
        f"The chains do not agree: {how}. Do not rely on these probabilities, which are likely to "
        "be too sure. Raise time_limit, or narrow down the start and the parameters."
    )


def findings(data: xr.Dataset) -> list[str]:
    sampling, assumed = data.attrs["sampling"], data.attrs["assumed"]
    said = [] if sampling["agreed"] else [disagreement(data)]
    if sampling["agreed"] and sampling["timed_out"]:
        said.append("The time limit ended the work, so the same seed may give other figures.")
    elif sampling["agreed"] and sampling["error"] > _ROUGH:
        said.append("The source's probabilities are rough. For finer ones, set precision to 0.01.")
    free = zip(data["parameter"].values, data["draws"].values.T, assumed["bounds"], strict=True)
    for path, draws, (low, high) in free:
        said += on_its_bounds(path, draws, low, high, "observations")
    earliest, latest = assumed["start"]
    starts = data["start"].values
    if earliest < latest and np.mean(starts <= earliest + 0.05 * (latest - earliest)) > 0.25:
        said.append("It may well have begun before the earliest start that was allowed.")
    if assumed["onsets_are_later"]:
        said.append(
            f"No node with a listed onset can be the source, as that is taken to enter "
            f"{assumed['source_state']} earlier. If one may be, set start to 'unknown'."
        )
    if sampling.get("chance", 0) > _COARSE:
        said.append(
            f"The steps are coarse for rates this fast, which slows the spread. Compare with a "
            f"step of {figure(sampling['step'] * 0.05 / sampling['chance'], 1)}."
        )
    return said


def moment(data: xr.Dataset, time: float) -> str:
    calendar = calendar_of(data)
    if calendar is None:
        return f"time {figure(float(time))}"
    is_an_end = time == data.attrs["assumed"]["until"] and data.attrs["time_kind"] != "discrete"
    if is_an_end and calendar.days == 1 and time % 1 == 0:
        return f"the end of {calendar.text(time - 1)}"
    return calendar.text(time)


def chance(probability: float) -> str:
    """No finer than the sampling allows, and certain only if it is."""
    if 0.995 <= probability < 1 - 1e-9:
        return "over 99 %"
    return "under 1 %" if 0 < probability < 0.005 else f"{100 * probability:.0f} %"


def names(data: xr.Dataset, nodes: Array) -> str:
    return series_in_words([str(label) for label in data.indexes["node"][nodes]], "or")


def _ranking(data: xr.Dataset, title: str, what: str, nodes: Array) -> list[list[str]]:
    chances, heading = data[what].values, "case now" if what == "case_now" else "probability"
    rows = [[names(data, node[None]), chance(chances[node])] for node in nodes if chances[node]]
    return [[title, heading], *rows]


def _quantiles(values: Array) -> Array:
    return np.quantile(values, [0.05, 0.5, 0.95], method="nearest")
