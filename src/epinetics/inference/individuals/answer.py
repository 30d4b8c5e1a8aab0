"""Where an outbreak began, who has been infected, and by whom."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from epinetics._base import checks
from epinetics._base.files import PathLike
from epinetics._base.memory import fits_in_memory
from epinetics._base.plotting import plots
from epinetics._base.signatures import takes_options
from epinetics._execution.options import open_pool
from epinetics.inference.individuals import figures, wording
from epinetics.inference.individuals.agreement import smallest_set
from epinetics.inference.individuals.onward import continued
from epinetics.io.export import write_table
from epinetics.io.netcdf import plain
from epinetics.io.scenario_files import for_toml
from epinetics.networks.nodes import label_index
from epinetics.results.answer import Answer, load_answer
from epinetics.results.dates import calendar_of
from epinetics.results.result import Result
from epinetics.simulation.recording import make_recording
from epinetics.studies.study import Study

_ENDS = ["low", "median", "high"]
_LISTED = 20  # in JSON


class Inference(Answer):
    """What `infer` returns. All its probabilities are given the model and the observations."""

    _kind, _verb = "inference", "infer"

    def __init__(self, data: xr.Dataset, study: Study | None = None) -> None:
        super().__init__(data)
        self._labels = label_index(data.indexes["node"])
        self._study = study  # a file does not keep the network

    @property
    def agreed(self) -> bool:
        """Whether the chains came to the same answer. If not, none of it is to be relied on."""
        return self._data.attrs["sampling"]["agreed"]

    @property
    def findings(self) -> list[str]:
        """In plain words: chains that disagree, a parameter at its bound, and the like."""
        return wording.findings(self._data)

    @property
    def source(self) -> pd.Series:
        """By label, the probability of having been the first case. It adds up to 1."""
        return self._by_node("source")

    def source_set(self, level: float = 0.9) -> list[Any]:
        """The fewest nodes that hold the source with this probability, the likeliest first."""
        checks.positive("level", checks.number("level (write 90 % as 0.9)", level, most=1))
        return self._labels[smallest_set(self._data["source"].values, level)].tolist()

    @property
    def states(self) -> xr.DataArray:
        """The probability of each state, by (node, time, state)."""
        own = self._data["states"]
        shape = (len(self._labels), *own.shape[1:])
        fits_in_memory("The states of all nodes", 8 * math.prod(shape), "Infer with fewer times.")
        chances = np.zeros(shape)
        chances[:, :, 0] = 1
        chances[self._data["place"].values] = own.values
        coordinates = {"node": self._labels, **own.coords}
        return xr.DataArray(chances, coordinates, ("node", "time", "state"), "probability")

    @property
    def infectors(self) -> pd.DataFrame:
        """The `probability` that an `infector` infected a `node`: by node, the likeliest first."""
        pairs = figures.pairs(self._data)
        return pairs.assign(**{end: self._labels[pairs[end]] for end in ("infector", "node")})

    @property
    def unseen(self) -> float:
        """The expected number of nodes that have been a case without being seen as one."""
        return figures.unseen(self._data, "ever")

    @property
    def to_test(self) -> pd.Series:
        """Those not seen as cases, with the probability that they are one now: highest first."""
        return self._by_node("case_now").iloc[figures.to_test(self._data)]

    @property
    def posterior(self) -> pd.DataFrame:
        """Equally likely draws of any free parameters, the `start`, and the number `unseen`."""
        return figures.posterior(self._data)

    @property
    def scenario(self) -> dict[str, Any]:
        """What was asked, in the tables of a scenario file."""
        return self._scenario()

    def intervals(self, level: float = 0.9) -> pd.DataFrame:
        """For each column of `posterior`, its median and the range that holds its middle."""
        tail = (1 - checks.number("level", level, most=1)) / 2
        ends = self.posterior.quantile([tail, 0.5, 1 - tail], interpolation="nearest")
        return ends.set_axis(_ENDS).T

    @takes_options(make_recording, open_pool, without=["keep"])
    def forecast(
        self,
        ahead: Any,
        *,
        interventions: Iterable[Any] = (),
        runs: int = 1000,
        rng: Any = None,
        network: Any = None,
        **options: Any,
    ) -> Result:
        """Go on with sampled outbreaks, each with its own times in state and parameters.

        The result's times go on from `until`. The options not listed here are those of `simulate`.

        Args:
            ahead: For how long, or up to which date.
            interventions: Any, beside those under way. One without a start begins now.
            rng: By default the seed of the inference, so that alternatives are paired.
            network: The same nodes with other contacts. A loaded inference needs it.
        """
        return continued(self._data, self._study, ahead, interventions, runs, rng, network, options)

    def to_dataframe(self) -> pd.DataFrame:
        """A row per node: the probabilities of being the `source`, a case `ever`, a `case_now`, and
        infected from `outside`; whether it was `seen` as a case; the median time at which it was
        infected, if it was; and its likeliest `infector`, with that one's probability."""
        table = pd.concat(map(self._by_node, ("source", "ever", "case_now", "outside")), axis=1)
        table["seen"] = self._data["is_seen"].values
        when = np.full(len(table), np.nan)
        when[self._data["place"].values] = self._data["infected_at"].sel(level=0.5).values
        table["infected_at"] = when
        if calendar := calendar_of(self._data):
            table["infected_on"] = calendar.dates_of(when)
        best = figures.pairs(self._data).drop_duplicates("node").set_index("node")
        infectors = pd.Series(self._labels[best["infector"]], best.index)
        infectors = infectors.astype("Int64") if infectors.dtype.kind == "i" else infectors
        table["infector"] = infectors.reindex(range(len(table))).array
        table["infector_probability"] = best["probability"].reindex(range(len(table))).to_numpy()
        return table

    def to_dict(self) -> dict[str, Any]:
        """The main figures, ready for JSON. Rankings have their first 20 nodes."""
        about, calendar = self._data.attrs, calendar_of(self._data)

        def ranking(chances: pd.Series) -> list[dict[str, Any]]:
            first = chances[chances > 0].nlargest(_LISTED)
            return [{"node": node, "probability": chance} for node, chance in first.items()]

        return plain(
            {
                "model": about["model"],
                "time": about["time_kind"],
                "nodes": about["n_nodes"],
                "seed": about["seed"],
                **(calendar.describe() if calendar else {}),
                "agreed": self.agreed,
                "source": ranking(self.source),
                "source_set": self.source_set(),
                "seen": int(self._data["is_seen"].sum()),
                "unseen": self.unseen,
                "to_test": ranking(self.to_test),
                "intervals": self.intervals().to_dict("index"),
                "findings": self.findings,
                "assumed": about["assumed"],
                "sampling": about["sampling"],
            }
        )

    def export_infectors(self, path: PathLike) -> None:
        """Write `infectors` as CSV or Parquet."""
        write_table(self.infectors, path, self._inputs())

    def plot(self, what: str = "source", *, ax: Any = None) -> Any:
        """Draw the network, coloured by the probability of 'source', 'ever' or 'case_now'."""
        checks.choice("probability to draw", what, figures.PROBABILITIES)
        return plots("inferences").draw_probability(self._data, what, ax)

    def plot_tree(self, *, ax: Any = None) -> Any:
        """Draw the probable cases along time, each joined to its likeliest infector."""
        return plots("inferences").draw_likely_tree(self._data, ax)

    def plot_timeline(self, *, ax: Any = None) -> Any:
        """Draw for each probable case the probability that it was one, through time."""
        return plots("inferences").draw_timeline(self._data, ax)

    def save_plot(self, path: PathLike) -> None:
        """Write maps of the source and the present cases, with the tree and the timeline."""
        plots("inferences").save_overview(self._data, path)

    def __repr__(self) -> str:
        return wording.summary(self._data)

    def _scenario(self) -> dict[str, Any]:
        return for_toml(super()._scenario())

    def _by_node(self, name: str) -> pd.Series:
        return pd.Series(self._data[name].values, self._labels, name=name)


def load_inference(path: PathLike) -> Inference:
    """Open a file that `Inference.save` wrote."""
    return load_answer(Inference, path)
