"""The counts to come, and what has been learnt on the way."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.errors import InputError
from epinetics._base.files import PathLike
from epinetics._base.plotting import plots
from epinetics.inference.forecasting import wording
from epinetics.inference.forecasting.appending import appended
from epinetics.inference.forecasting.scoring import Backtest
from epinetics.inference.forecasting.work import Work
from epinetics.io.export import write_table
from epinetics.io.netcdf import plain
from epinetics.io.scenario_files import for_toml
from epinetics.results.answer import Answer, load_answer
from epinetics.results.dates import calendar_of

_ENDS = ["low", "median", "high"]
_HUB_LEVELS = (0.01, 0.025, *(np.arange(1, 20) / 20).tolist(), 0.975, 0.99)
_PAST = "past_"  # begins the names of a backtest's columns in the data set


class Forecast(Answer):
    """What `forecast` returns. It speaks for the first series, with nothing changed; see `on`."""

    _kind, _verb = "forecast", "forecast"

    def __init__(
        self,
        data: xr.Dataset,
        work: Work | None = None,
        call: tuple[Callable[..., Forecast], Any] | None = None,
    ) -> None:
        """A file keeps neither the `work`, nor the `call` with the user's own data."""
        super().__init__(data)
        self._work, self._call = work, call
        self._series = self._alternative = 0

    @property
    def samples(self) -> xr.DataArray:
        """Equally likely reported counts by (sample, time), for the times to come."""
        numbers = self._data["future_count"].values
        is_own = self._data["series"].values[numbers] == self._series
        coordinates = {name: ("time", own) for name, own in self._when(numbers[is_own]).items()}
        samples = self._data["samples"].values[self._alternative][:, is_own]
        return xr.DataArray(samples, coordinates, ("sample", "time"), self._observed)

    @property
    def reproduction_number(self) -> pd.DataFrame:
        """The effective one, with its 90 % interval, up to each time from the one before."""
        times = self._data["interval_end"].values
        table = pd.DataFrame(
            self._data["reproduction"].values.T, pd.Index(times, name="time"), _ENDS
        )
        if calendar := calendar_of(self._data):
            table.insert(0, "date", calendar.dates_of(times))
        return table

    @property
    def unreported(self) -> pd.DataFrame:
        """For each count so far, how many it has missed, with a 90 % interval."""
        numbers = np.flatnonzero((self._data["series"].values == self._series) & self._is_past)
        ends = dict(zip(_ENDS, self._data["unreported"].values[:, numbers], strict=True))
        return pd.DataFrame(self._when(numbers) | ends).set_index("time")

    @property
    def posterior(self) -> pd.DataFrame:
        """A row of values for each sample. A rate that drifts has its value at time 0."""
        return wording.posterior(self._data)

    @property
    def log_likelihood(self) -> float:
        """Of all counts, averaged over the prior. The higher of two is the better model."""
        return self._data.attrs["filtering"]["log_likelihood"]

    @property
    def effective_sample_size(self) -> float:
        """How many independent sets of values the posterior is worth."""
        return self._data.attrs["filtering"]["effective_sample_size"]

    @property
    def differences(self) -> pd.DataFrame:
        """By alternative: the median `infections` and `reported` counts of the whole forecast, and
        their paired `_change` from the first row, with its 90 % interval. See `compare`."""
        return wording.differences(self._data)

    @property
    def findings(self) -> list[str]:
        """In plain words: a count that no run is near, a value on its bound, and the like."""
        return [*wording.warnings(self._data, backtest_of(self)), *wording.findings(self._data)]

    @property
    def scenario(self) -> dict[str, Any]:
        """What was asked, in the tables of a scenario file."""
        return self._scenario()

    def on(self, name: str) -> Forecast:
        """The same forecast, speaking for another series or for an alternative."""
        series, alternatives = (
            self._data.attrs["options"]["observe"],
            self._data["alternative"].values.tolist(),
        )
        checks.choice("series or alternative", name, [*series, *alternatives])
        other = Forecast(self._data, self._work, self._call)
        other._series = series.index(name) if name in series else self._series
        other._alternative = alternatives.index(name) if name in alternatives else self._alternative
        return other

    def quantiles(self, levels: Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.95)) -> pd.DataFrame:
        """Of `samples`: a row for each time or date, and a column for each level."""
        levels = [
            checks.number("A level (write 5 % as 0.05)", each, most=1)
            for each in np.atleast_1d(levels).tolist()
        ]
        samples = self.samples
        name = "date" if "date" in samples.coords else "time"
        found = np.quantile(samples.values, levels, axis=0, method="inverted_cdf").T
        return pd.DataFrame(found, pd.Index(samples[name].values, name=name), levels)

    def intervals(self, level: float = 0.9) -> pd.DataFrame:
        """By path, the posterior's median and the range that holds its middle share `level`."""
        tail = (1 - checks.number("level", level, most=1)) / 2
        ends = self.posterior.quantile([tail, 0.5, 1 - tail], interpolation="nearest")
        return ends.set_axis(_ENDS).T

    def update(self, data: Any) -> Forecast:
        """A forecast with further counts, which goes on from what this one has learnt.

        `data` has the form of the first counts. It may also revise some of them.
        """
        self._check_is_live("take further counts")
        assert self._call is not None
        again, before = self._call
        return again(appended(before, data), earlier=self)

    def compare(self, alternatives: Mapping[str, Any]) -> Forecast:
        """The same forecast beside others that differ from now on, and are paired with it.

        By name, each is a list of further interventions, which begin now unless they have a start;
        or new values of rates, as in {'beta': 0.1}, in which 'add' may list interventions too.
        """
        data = self._check_is_live("try alternatives").compared(self._data, alternatives)
        past = {name: own for name, own in self._data.items() if str(name).startswith(_PAST)}
        return Forecast(data.assign(past), self._work, self._call)

    def backtest(self) -> Backtest:
        """Forecast the first series from each past count, with only what was known then.

        The summary, the report and the file of this forecast then have the result too.
        """
        if (found := backtest_of(self)) is None:
            table = self._check_is_live("be backtested").backtest(
                self._data.attrs["options"]["ahead"]
            )
            self._data = self._data.assign(
                {_PAST + str(n): ("past", c.to_numpy()) for n, c in table.items()}
            )
            return self.backtest()
        return found

    def to_dataframe(self) -> pd.DataFrame:
        """A row for each count of each series: what was `observed`, and a median with its 90 %
        interval. In the past that is of the expected count, and in the future of the count
        itself."""
        data, future = self._data, self._data["future_count"].values
        ends = data["expected"].values.copy()
        ends[:, future] = np.quantile(
            data["samples"].values[self._alternative], data["level"], axis=0, method="inverted_cdf"
        )
        names = np.array(data.attrs["options"]["observe"])[data["series"].values]
        table = self._when(np.arange(data.sizes["count"])) | {
            "series": names,
            "future": ~self._is_past,
        }
        table |= {"observed": data["observed"].values} | dict(zip(_ENDS, ends, strict=True))
        return pd.DataFrame(table).set_index("time")

    def to_hub(self, *, location: str = "all", target: str | None = None) -> pd.DataFrame:
        """The 23 quantiles in the long format of the forecast hubs. It needs counts by date."""
        if (calendar := calendar_of(self._data)) is None:
            raise InputError("The hubs' format needs dates. Give counts by date, or a start_date.")
        quantiles, ends = (
            self.quantiles(_HUB_LEVELS),
            calendar.dates_of(self.samples["time"].values),
        )
        return pd.DataFrame(
            {
                "reference_date": calendar.text(self._data.attrs["filtering"]["now"]),
                "target": self._observed if target is None else target,
                "horizon": np.repeat(np.arange(1, len(ends) + 1), len(_HUB_LEVELS)),
                "target_end_date": np.repeat(np.datetime_as_string(ends, "D"), len(_HUB_LEVELS)),
                "location": location,
                "output_type": "quantile",
                "output_type_id": np.tile(_HUB_LEVELS, len(ends)),
                "value": quantiles.to_numpy().ravel(),
            }
        )

    def export_hub(
        self, path: PathLike, *, location: str = "all", target: str | None = None
    ) -> None:
        """Write `to_hub` as CSV or Parquet."""
        write_table(self.to_hub(location=location, target=target), path, self._inputs())

    def to_dict(self) -> dict[str, Any]:
        """The main figures, ready for JSON."""
        about, backtest, table = self._data.attrs, backtest_of(self), self.to_dataframe()
        latest = self.reproduction_number.loc[: about["filtering"]["now"], _ENDS].iloc[-1]
        future = table[table["future"]].drop(columns=["future", "observed"]).reset_index()
        return plain(
            {"model": about["model"], "time": about["time_kind"], "seed": about["seed"]}
            | {key: about[key] for key in ("start_date", "time_unit") if key in about}
            | about["filtering"]
            | {
                "forecast": future.to_dict("records"),
                "reproduction_number": latest,
                "infections_so_far": dict(zip(_ENDS, self._data["infected"].values, strict=True)),
                "intervals": self.intervals().to_dict("index"),
                "alternatives": self.differences.to_dict("index"),
                "backtest": backtest and backtest.to_dict(),
                "findings": self.findings,
            }
        )

    def plot(self, *, ax: Any = None) -> Any:
        """Draw the counts and a fan of those to come. Returns the Matplotlib axes."""
        return plots("forecasts").draw_fan(self, ax)

    def plot_reproduction_number(self, *, ax: Any = None) -> Any:
        """Draw it through time. Returns the Matplotlib axes."""
        return plots("forecasts").draw_reproduction(self, ax)

    def save_plot(self, path: PathLike) -> None:
        """Write a picture of each series, the reproduction number, and any backtest."""
        plots("forecasts").save_overview(self, path)

    def __repr__(self) -> str:
        return wording.summary(self._data, backtest_of(self), self._alternative)

    @property
    def _observed(self) -> str:
        return self._data.attrs["options"]["observe"][self._series]

    @property
    def _is_past(self) -> Array:
        return self._data["time"].values <= self._data.attrs["filtering"]["now"]

    def _when(self, numbers: Array) -> dict[str, Array]:
        """Of some counts."""
        when = {"time": self._data["time"].values[numbers]}
        if calendar := calendar_of(self._data):
            when["date"] = calendar.dates_of(self._data["labelled"].values[numbers])
        return when

    def _scenario(self) -> dict[str, Any]:
        return for_toml(super()._scenario())

    def _check_is_live(self, what: str) -> Work:
        if self._work is None:
            raise InputError(
                f"A saved forecast has neither its model nor its network, so it cannot {what}. "
                "Call forecast again with this one as earlier=, which is quick."
            )
        return self._work


def backtest_of(forecast: Forecast) -> Backtest | None:
    """If one has been asked for."""
    data = forecast._data
    names = [str(name) for name in data if str(name).startswith(_PAST)]
    if not names:
        return None
    table = pd.DataFrame({name.removeprefix(_PAST): data[name].values for name in names})
    when, origins = "date" if calendar_of(data) else "time", table["origin"].to_numpy()
    table.insert(2, when, forecast._when(origins + table["horizon"].to_numpy())[when])
    return Backtest(table.assign(origin=forecast._when(origins)[when]))


def series_of(forecast: Forecast) -> int:
    """The number of the one that it speaks for."""
    return forecast._series


def load_forecast(path: PathLike) -> Forecast:
    """Open a file that `Forecast.save` wrote."""
    return load_answer(Forecast, path)
