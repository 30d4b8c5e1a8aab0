"""A forecast: its fan, the reproduction number, and how past forecasts fared."""

import textwrap
from itertools import cycle
from typing import Any

import numpy as np

from epinetics._base.files import PathLike
from epinetics.inference.forecasting.answer import Forecast, backtest_of, series_of
from epinetics.inference.forecasting.scoring import Backtest
from epinetics.inference.forecasting.wording import counted_in_words
from epinetics.plots.fonts import with_fonts
from epinetics.plots.legends import place_legend
from epinetics.plots.style import PALETTE, axes, label_time, literal, on_axis, panels, save_figure
from epinetics.results.answer import dataset_of
from epinetics.results.dates import calendar_of


@with_fonts
def draw_fan(forecast: Forecast, ax: Any) -> Any:
    data, ax = dataset_of(forecast), axes(ax)
    past = _draw_counts(forecast, ax)
    ax.fill_between(_when(past), past["low"], past["high"], color="0.85", lw=0, label="expected")
    for name, colour in zip(data["alternative"].values.tolist(), cycle(PALETTE)):
        fan = forecast.on(name).quantiles()
        when, (low, lower, median, upper, high) = fan.index.to_numpy(), fan.to_numpy().T
        label = literal(name) if data.sizes["alternative"] > 1 else "median, 50 % and 90 %"
        if len(when) == 1:
            ax.vlines(when, low, high, color=colour, alpha=0.3, lw=8)
        ax.fill_between(when, low, high, color=colour, alpha=0.15, lw=0)
        ax.fill_between(when, lower, upper, color=colour, alpha=0.25, lw=0)
        ax.plot(when, median, ".-", color=colour, lw=2, label=label)
    # A long tail would squeeze the counts flat.
    top = max(2.5 * np.nanmax([*past["observed"], *forecast.quantiles([0.5]).iloc[:, 0]]), 5)
    ax.set_ylim(0, min(ax.get_ylim()[1], top))
    ax.set_title(literal(f"{data.attrs['model']}: the counts to come"), fontsize="medium")
    place_legend(ax, ("upper left", "center left", "upper center"))  # the fan is on the right
    return ax


@with_fonts
def draw_reproduction(forecast: Forecast, ax: Any) -> Any:
    data, ax, table = dataset_of(forecast), axes(ax), forecast.reproduction_number
    calendar, when = calendar_of(data), _when(table)
    ax.fill_between(when, table["low"], table["high"], color=PALETTE[2], alpha=0.2, lw=0)
    ax.plot(when, table["median"], color=PALETTE[2], lw=2, label="median and 90 %")
    ax.axhline(1, color="0.4", lw=0.8)
    ax.axvline(on_axis(data.attrs["filtering"]["now"], calendar), color="0.4", ls=":", label="now")
    ax.set_ylim(0, min(ax.get_ylim()[1], 2 * np.nanmax([1, *table["median"]])))
    ax.set_ylabel("infections by one case")
    ax.set_title("The effective reproduction number", fontsize="medium")
    label_time(ax, data.attrs["time_kind"], calendar)
    place_legend(ax)
    return ax


@with_fonts
def draw_backtest(forecast: Forecast, backtest: Backtest, ax: Any) -> Any:
    """Of the first series. It shows fans that do not overlap."""
    ax, table = axes(ax), backtest.table
    _draw_counts(forecast, ax)
    fans = [own for _, own in table.groupby("origin")][:: table["horizon"].max()]
    for number, fan in enumerate(fans):
        when, label = fan.iloc[:, 2].to_numpy(), "median and 90 %" * (number == 0)
        ax.fill_between(when, fan["low"], fan["high"], color=PALETTE[0], alpha=0.2, lw=0)
        ax.plot(when, fan["median"], ".-", color=PALETTE[0], label=label)
    ax.set_yscale("symlog", linthresh=1)
    ax.set_ylim(bottom=-0.2)
    title = f"Past forecasts: {backtest.relative_score:.2f} times the flat line's error"
    ax.set_title(title, fontsize="medium")
    place_legend(ax)
    return ax


def save_overview(forecast: Forecast, path: PathLike) -> None:
    names, backtest = dataset_of(forecast).attrs["options"]["observe"], backtest_of(forecast)
    count = len(names) + 1 + bool(backtest)
    across = min(count, 3 if count % 2 else 2)
    figure, grid = panels(across, -(-count // across))
    for name, ax in zip(names, grid, strict=False):
        draw_fan(forecast.on(name), ax)
    draw_reproduction(forecast, grid[len(names)])
    if backtest:
        draw_backtest(forecast.on(names[0]), backtest, grid[len(names) + 1])
    for ax in grid[count:]:
        ax.set_visible(False)
    save_figure(figure, path)


def _when(table: Any) -> Any:
    return table.get("date", table.index).to_numpy()


def _draw_counts(forecast: Forecast, ax: Any) -> Any:
    """Returns their rows of `to_dataframe`."""
    data, series, table = dataset_of(forecast), series_of(forecast), forecast.to_dataframe()
    past = table[(data["series"].values == series) & ~table["future"]]
    ax.plot(_when(past), past["observed"], "o", color="black", ms=3.5, zorder=3, label="observed")
    ax.set_ylabel(literal(textwrap.fill(counted_in_words(data, series), 40)))
    label_time(ax, data.attrs["time_kind"], calendar_of(data))
    return past
