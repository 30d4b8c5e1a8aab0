"""Moving a system through time, by whichever of SciPy's integrators suits it."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from scipy import integrate

from epinetics._base.arrays import Array
from epinetics._base.errors import InputError
from epinetics.theory.mean_field.explicit import Explicit
from epinetics.theory.mean_field.system import System

FEW_UNKNOWNS = 400  # for which a dense Jacobian costs nothing
_PATIENCE = 150  # explicit steps between looks at whether the equations are stiff
_MANY_STEPS = 1000  # explicit ones, that cost about as much as a whole implicit solution
_MOST_VALUES = 2**18  # interpolated at once


class Move(NamedTuple):
    time: float
    unknowns: Array
    # Until the next move, gives `System.read` at rising times since the last one: (any, time).
    read: Callable[[Array], Array]


def standing(system: System, time: float, unknowns: Array) -> Move:
    """A move that is only ever read where it ends."""
    return Move(time, unknowns, lambda _times: system.read(unknowns[:, None]))


def steps(system: System, unknowns: Array, start: float, stop: float) -> Iterator[Move]:
    for time in range(int(start), int(stop)):
        unknowns = system.stepped(unknowns)
        yield standing(system, time + 1, unknowns)


def flow(
    system: System, unknowns: Array, start: float, stop: float, *, tolerance: float, floor: Any
) -> Iterator[Move]:
    """Errors are held to `tolerance` of each unknown, or of `floor` where that is more.

    With few unknowns, each may have a floor of its own.
    """
    few = len(unknowns) <= FEW_UNKNOWNS
    if few:  # LSODA notices stiffness itself. It errs more at one tolerance, and steps are cheap.
        tolerance = max(tolerance / 100, 1e-13)
    options = {"t_bound": stop, "rtol": tolerance, "atol": tolerance * floor}
    solver: Any
    if few:
        solver = integrate.LSODA(system.derivative, start, unknowns, **options)
    else:
        solver = Explicit(system, start, unknowns, **options)
    for taken in count(1):
        # A trial step that is too long may overflow, and is then taken again.
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            trouble = solver.step()
        if solver.status == "failed" or not np.isfinite(solver.y[-1]):
            raise InputError(
                f"The equations could not be followed past time {solver.t:g} ({trouble}). Bring "
                "the fastest and slowest rates closer together, or give a looser tolerance."
            )
        yield Move(solver.t, solver.y, partial(_read, system, solver))
        if solver.status == "finished":
            return
        if isinstance(solver, Explicit) and not taken % _PATIENCE and _stiff(system, solver):
            implicit = partial(integrate.BDF, jac=system.own_jacobian, first_step=solver.step_size)
            solver = implicit(system.derivative, solver.t, solver.y, **options)


def _read(system: System, solver: Any, times: Array) -> Array:
    curve = solver.dense_output()
    if isinstance(solver, Explicit):
        return curve(times)
    pieces = np.array_split(times, min(len(times), len(times) * solver.n // _MOST_VALUES + 1))
    return np.hstack([system.read(curve(piece)) for piece in pieces])


def _stiff(system: System, solver: Any) -> bool:
    """Whether many steps remain, and they are short for stability's sake, not for accuracy's."""
    if solver.t_bound - solver.t < _MANY_STEPS * solver.step_size:
        return False
    fastest = -system.own_jacobian(solver.t, solver.y).diagonal().min()
    return fastest * solver.step_size > 1
