"""A forecast in words. All of it is from its data set."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from epinetics._base.arrays import Array
from epinetics._base.paragraphs import filled
from epinetics._base.text import columns, counted, figure, series_in_words
from epinetics.inference.forecasting import scoring
from epinetics.inference.forecasting.unknowns import MOST_DRIFT, MOST_NOISE
from epinetics.inference.problem.bounds import on_its_bounds
from epinetics.inference.problem.clock import Clock
from epinetics.inference.problem.data import is_level
from epinetics.inference.problem.observer import DISPERSION
from epinetics.results.dates import calendar_of

_FEWEST_EFFECTIVE = 30
_MOST_SURPRISE = 8  # of a count, in log-likelihood
_MOST_ROWS = 12


def summary(data: xr.Dataset, backtest: scoring.Backtest | None, alternative: int) -> str:
    doubts, others = list(warnings(data, backtest)), list(findings(data))
    parts = [*map(filled, doubts), "\n".join(map(filled, headline(data)))]
    for series in range(len(data.attrs["options"]["observe"])):
        parts += [
            columns(rows) for rows in [count_table(data, series, alternative)] if len(rows) > 1
        ]
    parts.append(filled(" ".join(conclusions(data))))
    tables = alternative_table(data), parameter_table(data)
    parts += [columns(rows) for rows in tables if len(rows) > 1]
    if backtest and not is_worse(backtest):
        parts.append(filled(scoring.verdict(backtest)))
    parts += [filled(method(data)), "\n".join(filled(f"- {each}", "  ") for each in others)]
    return "\n\n".join(filter(None, parts))


def headline(data: xr.Dataset) -> list[str]:
    about, options = data.attrs, data.attrs["options"]
    last = int(np.flatnonzero(data["time"].values == about["filtering"]["now"])[0])
    lines = [
        f"{about['model']} in {about['time_kind']} time on {counted(about['n_nodes'], 'node')}, "
        f"given {counted(int(data['scored'].sum()), 'count')} of "
        f"{series_in_words(options['observe'])} up to {date_of(data, last)}"
    ]
    return [*lines, Clock(**options["clock"]).in_words()] if "clock" in options else lines


def counted_in_words(data: xr.Dataset, series: int) -> str:
    return re.sub("^nodes", "number", data.attrs["options"]["words"][series])


def count_table(
    data: xr.Dataset, series: int, alternative: int = 0, most: int = _MOST_ROWS
) -> list[list[str]]:
    """With a row of headings, as have the others."""
    places = np.flatnonzero(data["series"].values[data["future_count"].values] == series)
    places = places[:: -(-len(places) // most) or 1] if len(places) > most else places
    under = f", {data['alternative'].values[alternative]}" * (data.sizes["alternative"] > 1)
    rows = [[counted_in_words(data, series) + under, "median", "50 % interval", "90 % interval"]]
    for place in places:
        ends = _whole_quantiles(
            data["samples"].values[alternative, :, place], [0.5, 0.25, 0.75, 0.05, 0.95]
        )
        when = date_of(data, int(data["future_count"][place]))
        rows.append([when, ends[0], " to ".join(ends[1:3]), " to ".join(ends[3:])])
    return rows


def conclusions(data: xr.Dataset) -> Iterator[str]:
    now = np.flatnonzero(data["interval_end"].values <= data.attrs["filtering"]["now"])[-1]
    low, median, high = data["reproduction"].values[:, now]
    if np.isfinite(high):
        course = (
            "growing" if low > 1 else "shrinking" if high < 1 else "either growing or shrinking"
        )
        ends = f"{figure(low, 2)} to {figure(high, 2)}"
        yield (
            f"Lately each case has infected {figure(median, 2)} others (90 %: {ends}), so it is "
            f"{course}."
        )
    elif np.isnan(high):
        yield "Most runs had nobody infectious lately."
    low, median, high = map(_whole, data["infected"].values)
    yield f"There have been about {median} infections in all (90 %: {low} to {high})."
    low, median, high = map(_whole, data["missed"].values)
    if data["missed"].values[-1] > 0 and not is_level(data.attrs["options"]["observe"][0]):
        yield f"About {median} {counted_in_words(data, 0)} were not reported ({low} to {high})."


def differences(data: xr.Dataset) -> pd.DataFrame:
    """By alternative, over the whole forecast."""
    is_first = data["series"].values[data["future_count"].values] == 0
    totals = {"infections": data["infections"].values}
    totals["reported"] = data["samples"].values[:, :, is_first].sum(axis=2)
    table: dict[str, Array] = {}
    for name, own in totals.items():
        low, median, high = np.quantile(own - own[0], [0.05, 0.5, 0.95], axis=1)
        table |= {name: np.median(own, axis=1), f"{name}_change": median}
        table |= {f"{name}_low": low, f"{name}_high": high}
    return pd.DataFrame(table, pd.Index(data["alternative"].values.tolist(), name="alternative"))


def alternative_table(data: xr.Dataset) -> list[list[str]]:
    rows = [["from now on", "infections", "change", "90 % interval"]]
    table = differences(data)
    for name, row in table.iterrows() if len(table) > 1 else ():
        change, low, high = (
            f"{row[f'infections_{end}']:+,.0f}" for end in ("change", "low", "high")
        )
        against = [change, f"{low} to {high}"] if len(rows) > 1 else ["", ""]
        rows.append([str(name), _whole(row["infections"]), *against])
    return rows


def posterior(data: xr.Dataset) -> pd.DataFrame:
    draws = pd.DataFrame(data["draws"].values, columns=data["parameter"].values.tolist())
    options = data.attrs["options"]
    for path, ends in options["bounds"].items():
        if isinstance(ends[0], str):  # a date, which is kept as days on the data's clock
            start = np.datetime64(options["clock"]["start"], "ms")
            draws[path] = start + draws[path].to_numpy().round().astype("timedelta64[D]")
    return draws


def parameter_table(data: xr.Dataset) -> list[list[str]]:
    rows = [["", "median", "90 % interval"]]
    for path, draws in posterior(data).items():
        ends = draws.quantile([0.05, 0.5, 0.95], interpolation="nearest")
        low, median, high = (
            str(e.date()) if isinstance(e, pd.Timestamp) else figure(e) for e in ends
        )
        rows.append([str(path), median, f"{low} to {high}"])
    return rows


def method(data: xr.Dataset) -> str:
    about, said = data.attrs["filtering"], ""
    now = np.flatnonzero(data["interval_end"].values <= about["now"])[-1]
    for name, (low, median, high) in zip(
        data["drift"].values, data["factors"].values[:, now].T, strict=True
    ):
        said += (
            f"Drift has taken {name} to {figure(median, 2)} times its first value (90 %: "
            f"{figure(low, 2)} to {figure(high, 2)}). "
        )
    return (
        f"{said}Log-likelihood {about['log_likelihood']:,.1f}; effective sample size "
        f"{about['effective_sample_size']:,.0f}, in filters of {about['particles']:,} runs; seed "
        f"{data.attrs['seed']}."
    )


def is_worse(backtest: scoring.Backtest) -> bool:
    return backtest.relative_score > 1


def warnings(data: xr.Dataset, backtest: scoring.Backtest | None) -> Iterator[str]:
    """Reasons not to rely on it."""
    for number in np.flatnonzero(data["surprise"].values > _MOST_SURPRISE)[:1]:
        count, expected = float(data["observed"][number]), float(data["predicted"][number])
        advice = "a higher scale or reporting, more first cases, an earlier start"
        advice = advice if count > expected else "an intervention at that time"
        drift = "" if data.sizes["drift"] else "drift, "
        yield (
            f"No run is near the count of {count:,g} at {date_of(data, number)}, where they had "
            f"about {figure(expected, 2)}. Check that count. If it is right, try {drift}wider "
            f"bounds, {advice}, or another model."
        )
    if (effective := data.attrs["filtering"]["effective_sample_size"]) < _FEWEST_EFFECTIVE:
        yield (
            f"The effective sample size is only {effective:.0f}, so the intervals are rough and "
            "likely too narrow. Raise effort, or narrow the bounds."
        )
    if backtest and is_worse(backtest):
        yield scoring.verdict(backtest)


def findings(data: xr.Dataset) -> Iterator[str]:
    options, draws = data.attrs["options"], posterior(data)
    for path, (low, high) in options["bounds"].items():
        if isinstance(low, str):
            continue
        yield from on_its_bounds(path, draws[path].to_numpy(), low, high, "counts")
    medians = draws.median(numeric_only=True)
    is_wild = any(
        path.startswith("drift.") and medians[path] > 0.75 * MOST_DRIFT for path in medians.index
    )
    if is_wild or (
        DISPERSION not in options["bounds"]
        and medians.get(DISPERSION, np.inf) ** -0.5 > 0.75 * MOST_NOISE
    ):
        yield (
            "It takes about the most drift or noise allowed to follow the counts. The model may "
            "lack something."
        )
    yield from options["on_the_start"]


def date_of(data: xr.Dataset, number: int) -> str:
    """Of a count, as the user labels it."""
    if calendar := calendar_of(data):
        return calendar.text(float(data["labelled"][number]))
    return f"time {float(data['time'][number]):g}"


def _whole(value: float) -> str:
    return f"{value:,.0f}"


def _whole_quantiles(samples: Array, levels: list[float]) -> list[str]:
    return list(map(_whole, np.quantile(samples, levels, method="nearest")))
