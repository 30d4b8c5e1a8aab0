"""The curves of a solution."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from epinetics.views.curves import chosen_states, finish_curves
from epinetics.views.style import axes, literal, state_colours


def draw_solution(
    data: xr.Dataset, quantity: str, states: str | Sequence[str] | None, ax: Any
) -> Any:
    """Each state's expected curve."""
    shown = chosen_states(data, quantity, states)
    colours = state_colours(data["state"].values.tolist())
    ax = axes(ax)
    for state in shown:
        values = data[quantity].sel(state=state).values.copy()
        if quantity == "entered" and not data["is_infected"].sel(state=state):
            values[0] = np.nan  # the initial state would dwarf every later entry
        ax.plot(data["time"].values, values, color=colours[state], label=literal(state), lw=2)
    title = f"{data.attrs['model']}: expected values ({data.attrs['method']})"
    ax.set_title(literal(title), fontsize="medium")
    finish_curves(ax, data, quantity)
    return ax
