"""An ensemble of simulated outbreaks."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from epinetics._base import checks
from epinetics._base.arrays import Array
from epinetics._base.errors import InputError, note
from epinetics._base.files import PathLike
from epinetics._base.plotting import plots
from epinetics.io.export import write_table
from epinetics.networks.nodes import label_index
from epinetics.networks.population import Population
from epinetics.results.actions import POLICY_CURVES, action_table
from epinetics.results.answer import TimeSeries, dataset_of, load_answer
from epinetics.results.dates import calendar_of, with_date_column
from epinetics.results.earlier_runs import with_cases
from epinetics.results.equilibrium import Equilibrium, estimate
from epinetics.results.observables import BY_GROUP, QUANTITIES, RUN_OUTCOMES, counters_in
from epinetics.results.statistics import statistics
from epinetics.results.summary import Summary, headline
from epinetics.results.transmissions import Transmissions, event_table


class Result(TimeSeries):
    """What `simulate` returns.

    The row for time 0 is the initial state. The row for time t is the state at t, before any
    intervention that is due then. With a `start_date`, each time has a `date` to select by.
    """

    _kind, _verb = "result", "run"
    _AGAIN = "Simulate again"

    def __init__(self, data: xr.Dataset, population: Population | None = None) -> None:
        super().__init__(with_cases(data))
        self._population = population  # a file does not keep it

    @property
    def counts(self) -> xr.DataArray:
        """The number of nodes by (run, time, state)."""
        return self._variable("counts", "keep='curves'")

    @property
    def entered(self) -> xr.DataArray:
        """Entries since the previous row by (run, time, state); at time 0, the initial state."""
        return self._variable("entered", "keep='curves'")

    @property
    def new_cases(self) -> xr.DataArray:
        """Cases since the previous row by (run, time); at time 0, the first cases.

        A case is a change from a state that is not infected to one that is.
        """
        return self._variable("new_cases", "keep='curves'")

    @property
    def actions(self) -> xr.DataArray:
        """How often each `Rule` acted since the previous row, by (run, time, rule)."""
        return self._variable("actions", "a Rule among the interventions, and keep='curves'")

    @property
    def isolated(self) -> xr.DataArray:
        """The number of nodes under any isolation, by (run, time)."""
        return self._variable("isolated", "keep='curves' and a Rule, or an Isolation and until=")

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row per run, up to the horizon whatever the output times are.

        `infected` counts the nodes that were ever a case, `first_cases` included, and
        `attack_rate` is their share. `peak_size` is the most that were infectious at once, first
        at `peak_time`. `duration` is when the last case ended, and NaN if it had not.
        `cases` counts every infection, with the first cases, any repeats, and those `imported` by
        an intervention or a move. With dates, there are also `peak_date` and `end_date`.
        Interventions add the number of `doses`, of cases `detected` and of contacts `quarantined`;
        and the doses that were `doses_missed`, `doses_curing` a case or `doses_unprotecting`.
        Rules add their counts, as in `actions.traced`. With either, `time_isolated` is summed over
        the nodes, and `peak_isolated` is the most at once.
        """
        names, variables = [*RUN_OUTCOMES, *counters_in(self._data)], self._data.variables
        table = pd.DataFrame({n: variables[n].values for n in names}, self._data.indexes["run"])
        table.insert(2, "attack_rate", table["infected"] / self.n_nodes)
        for time, date in (("peak_time", "peak_date"), ("duration", "end_date")):
            table = with_date_column(table, calendar_of(self._data), time, date)
        return table

    @property
    def risk(self) -> pd.Series:
        """By label, the share of runs in which a node was ever infected. Needs ``risk=True``."""
        risk = self._variable("risk", "risk=True")
        return pd.Series(risk.values, label_index(risk.indexes["node"]), name="risk")

    @property
    def counts_by(self) -> xr.DataArray:
        """`counts` by (run, time, group, state). Needs ``by=``."""
        return self._variable("counts_by", "by='an attribute' and keep='curves'")

    @property
    def entered_by(self) -> xr.DataArray:
        """`entered` by (run, time, group, state). Needs ``by=``."""
        return self._variable("entered_by", "by='an attribute' and keep='curves'")

    @property
    def histories(self) -> xr.DataArray:
        """The name of the state by (run, time, node). Needs ``histories=``."""
        codes = self._variable("histories", "histories=[0]").rename(history="run")
        return codes.copy(data=self._data["state"].values.astype(str)[codes.values])

    @property
    def events(self) -> pd.DataFrame:
        """Every change of state: run, time, node, source, target and infector. Needs ``events=``.

        Those who do not start in the first state have an entry at time 0.
        """
        self._variable("event_run", "events=True", "events")
        return event_table(self._data)

    @cached_property
    def transmissions(self) -> Transmissions:
        """Who infected whom, and what follows from that. Needs ``events=``."""
        self._variable("event_run", "events=True", "events")
        return Transmissions(self._data)

    @property
    def seed(self) -> int:
        """The `rng` that gives these runs again."""
        return int(self._data.attrs["seed"])

    def summary(self, *, took_off: float | None = None) -> Summary:
        """Attack rate, peak, duration and early extinction, with intervals.

        A run died out early if it ended with fewer than `took_off` nodes infected beyond its first
        and imported cases. The default is the square root of the number that were not immune.
        """
        return Summary(self._data, self.outcomes, took_off)

    def statistics(
        self, quantity: str = "counts", *, quantiles: Sequence[float] = (0.05, 0.5, 0.95)
    ) -> xr.Dataset:
        """The `mean`, `variance` and `quantiles` over the runs of 'counts' or 'entered'."""
        return statistics(self._data, quantity, quantiles)

    def equilibrium(
        self, *, method: str = "tail", last: int | None = None, delta: float | None = None
    ) -> Equilibrium:
        """The share of nodes infected in the long run, and when it was reached.

        'tail' takes the mean of the `last` rows, by default a fifth. 'moving_average' takes the
        cumulative average at the first row where it changes by at most `delta` (0.001), which can
        be long before the equilibrium. Either gives a note if the curve is still drifting.
        """
        found = estimate(prevalence_of(self), self._data["time"].values, method, last, delta)
        if found.drifting:
            note(str(found))
        return found

    def plot(
        self,
        *,
        quantity: str = "counts",
        states: str | Sequence[str] | None = None,
        band: float = 0.9,
        observed: Any = None,
        ax: Any = None,
    ) -> Any:
        """Draw the mean of `counts` or `entered`, in a band that holds this share of the runs.

        `quantity` may also be the rules' 'actions', or 'isolated'. 'counts_by' and 'entered_by'
        give a curve for each group of ``by=``, of one state or sum.
        `states` may have sums, as in ['I', 'H+ICU']. `observed` adds points: a list from time 0
        on, or a pandas Series by time or date. Returns the Matplotlib axes.
        """
        checks.choice("quantity", quantity, (*QUANTITIES, *POLICY_CURVES, *BY_GROUP))
        if quantity not in QUANTITIES:
            getattr(self, quantity)  # which says how to get it, if it was not kept
        if quantity in BY_GROUP:
            if observed is not None:
                raise InputError("A plot by group has no observed counts. Leave observed out.")
            return plots("groups").draw_groups(self._data, quantity, states, band, ax)
        if quantity in POLICY_CURVES:
            if states is not None:
                raise InputError(f"{quantity!r} is not counted by state. Leave states out.")
            return plots("actions").draw_policy(self._data, quantity, band, observed, ax)
        return plots("curves").draw_ensemble(self._data, quantity, states, band, observed, ax)

    def save_plot(
        self,
        path: PathLike,
        *,
        states: str | Sequence[str] | None = None,
        observed: Any = None,
        observe: str | None = None,
    ) -> None:
        """Write a picture of the counts, the new cases, and any vaccinations, rules and groups.

        With `states`, as for `plot`, it is of their counts and the entries to them.
        `observe` says what `observed` counts, as 'counts.I' or, by default, new cases: 'entered.I'.
        """
        plots("curves").save_overview(self._data, path, states, observed, observe)

    def plot_snapshots(
        self, *, times: Any = 9, run: int | None = None, network: Any = None, ax: Any = None
    ) -> Any:
        """Draw one run on its network at some `times` or dates, or so many. Returns the axes.

        Needs ``histories=``, and a loaded result needs its `network`. The `run` is by default the
        first kept that took off. Its curves are beside the grid, unless `ax` is given.
        """
        return plots("outbreaks").draw_snapshots(self._outbreak(run, network), times, ax)

    def save_snapshots(
        self, path: PathLike, *, times: Any = 9, run: int | None = None, network: Any = None
    ) -> None:
        """Write the picture of `plot_snapshots`."""
        plots("outbreaks").save_snapshots(self._outbreak(run, network), times, path)

    def animate(
        self, path: PathLike, *, fps: float = 10, run: int | None = None, network: Any = None
    ) -> None:
        """Write one run, as for `plot_snapshots`, as a GIF or, with ffmpeg installed, an MP4."""
        plots("animation").save_animation(self._outbreak(run, network), path, fps)

    def to_dataframe(self) -> pd.DataFrame:
        """A tidy table: run, time, any date, any group, state, count and entered.

        With only summaries kept: quantity, time, state, mean, variance and three quantiles.
        """
        calendar = calendar_of(self._data)
        if "counts" not in self._data:
            found = xr.concat(
                list(map(self.statistics, QUANTITIES)), pd.Index(QUANTITIES, name="quantity")
            )
            levels = found["quantiles"].assign_coords(quantile=["low", "median", "high"])
            found = found.drop_dims("quantile").merge(levels.to_dataset("quantile"))
            rows = found.to_dataframe(dim_order=("quantity", "time", "state")).reset_index()
            return with_date_column(rows, calendar)
        suffix = "_by" if "counts_by" in self._data else ""
        counts, entered = self._data["counts" + suffix], self._data["entered" + suffix]
        table = xr.Dataset({"count": counts, "entered": entered})
        return with_date_column(table.to_dataframe(dim_order=counts.dims).reset_index(), calendar)

    def export_risk(self, path: PathLike) -> None:
        """Write `risk` as CSV or Parquet, the highest first."""
        ranked = self.risk.sort_values(ascending=False, kind="stable")
        write_table(ranked.reset_index(), path, self._inputs())

    def export_actions(self, path: PathLike) -> None:
        """Write `isolated` and `actions` as CSV or Parquet, with a row per run and time."""
        self.isolated  # noqa: B018
        write_table(action_table(self._data), path, self._inputs())

    def export_events(self, path: PathLike) -> None:
        """Write `events` as CSV or Parquet."""
        write_table(self.events, path, self._inputs())

    def __repr__(self) -> str:
        return f"<Result: {headline(self._data)}>"

    def _outbreak(self, run: int | None, network: Any) -> Any:
        population = self._population if network is None else network
        return plots("outbreaks").outbreak_of(self._data, population, run)


def prevalence_of(result: Result) -> Array:
    """The share of nodes that are cases, by (run, time)."""
    return result.counts.values @ dataset_of(result)["is_infected"].values / result.n_nodes


def load_result(path: PathLike) -> Result:
    """Open a file that `Result.save` wrote."""
    return load_answer(Result, path)
