"""The computed course of an epidemic."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
import xarray as xr

from epinetics._base import checks
from epinetics._base.errors import InputError
from epinetics._base.files import PathLike
from epinetics._base.text import figure, printable
from epinetics.io.export import write_table
from epinetics.io.netcdf import load_dataset, plain, save_dataset


class Solution:
    """What `solve` returns.

    The row for time 0 is the initial state. The row for time t is the state at t, before any
    intervention that is due then.
    """

    def __init__(self, data: xr.Dataset) -> None:
        self._data = data

    @property
    def counts(self) -> xr.DataArray:
        """The expected number of nodes by (time, state)."""
        return self._variable("counts")

    @property
    def entered(self) -> xr.DataArray:
        """Expected entries since the last row by (time, state); at time 0, the initial state."""
        return self._variable("entered")

    @property
    def probabilities(self) -> xr.DataArray:
        """The probability that a node is in a state by (time, node, state), for ``nodes=``."""
        return self._variable("probabilities", "nodes=[their labels]")

    @property
    def distribution(self) -> xr.DataArray:
        """The probability that exactly `count` nodes are in a state, by (time, state, count).

        Needs ``method="exact"``.
        """
        return self._variable("distribution", "method='exact'")

    @property
    def method(self) -> str:
        """How this was computed."""
        return self._data.attrs["method"]

    @property
    def states(self) -> tuple[str, ...]:
        """The model's states, and then any that interventions add."""
        return tuple(self._data["state"].values.tolist())

    @property
    def n_nodes(self) -> int:
        """The size of the network."""
        return int(self._data.attrs["n_nodes"])

    @property
    def time(self) -> str:
        """'continuous' where the numbers were rates, 'discrete' where they were probabilities."""
        return self._data.attrs["time_kind"]

    @property
    def scenario(self) -> dict[str, Any]:
        """What was solved."""
        return plain(self._data.attrs["scenario"])

    def plot(
        self, *, quantity: str = "counts", states: str | Sequence[str] | None = None, ax: Any = None
    ) -> Any:
        """Draw `counts` or `entered`. Returns the Matplotlib axes."""
        from epinetics.views.solutions import draw_solution

        checks.choice("quantity", quantity, ("counts", "entered"))
        return draw_solution(self._data, quantity, states, ax)

    def to_dataframe(self) -> pd.DataFrame:
        """A tidy table: time, state, count and entered."""
        table = xr.Dataset({"count": self.counts, "entered": self.entered})
        return table.to_dataframe(dim_order=("time", "state")).reset_index()

    def export(self, path: PathLike) -> None:
        """Write `to_dataframe` as CSV or Parquet, by the file's suffix."""
        write_table(self.to_dataframe(), path)

    def save(self, path: PathLike) -> None:
        """Write everything to a NetCDF file."""
        save_dataset(self._data, "solution", path)

    def __repr__(self) -> str:
        last = zip(self.states, self.counts.values[-1].round(9), strict=True)
        text = (
            f"{self._data.attrs['model']} in {self.time} time on {self.n_nodes:,} nodes, "
            f"{self.method}; expected at time {figure(float(self._data['time'][-1]))}: "
            + ", ".join(f"{state} {figure(float(count))}" for state, count in last)
        )
        return f"<Solution: {printable(text)}>"

    def _variable(self, name: str, option: str = "") -> xr.DataArray:
        if name not in self._data:
            raise InputError(f"This solution has no {name}. Solve again with {option}.")
        about = {key: self._data.attrs[key] for key in ("time_kind", "parameter_units")}
        return self._data[name].assign_attrs(about)


def load_solution(path: PathLike) -> Solution:
    """Open a file that `Solution.save` wrote."""
    data, kind = load_dataset(path)
    if kind != "solution":
        raise InputError(f"{path} holds a {kind}, not a solution.")
    return Solution(data)
