"""What is done about an epidemic."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from typing import Any

import numpy as np

from epinetics._base import checks
from epinetics._base.descriptions import build_kind
from epinetics._base.errors import InputError, note
from epinetics.model.model import Model

VACCINATED = "V"


@dataclass(frozen=True, kw_only=True)
class Vaccination:
    """Vaccination by a schedule of cumulative coverage, whose last value holds from then on.

    At time k − 1, the start of step k, doses are given until coverage[k − 1] of all nodes, rounded
    half up, have had one. They go at random to nodes that have had none, whatever their state, and
    move them at once to the state V, which neither catches nor transmits.
    """

    coverage: float | Sequence[float]

    def __post_init__(self) -> None:
        listed = np.atleast_1d(np.asarray(self.coverage, dtype=object))
        shares = tuple(
            checks.number("coverage (a share: write 5 % as 0.05)", share, most=1)
            for share in listed
        )
        if not shares:
            raise InputError("coverage needs at least one value.")
        for index in np.flatnonzero(np.diff(shares) < 0)[:1]:
            raise InputError(
                f"coverage is cumulative and cannot fall, but value {index + 2} is "
                f"{shares[index + 1]:g} after {shares[index]:g}. Give running totals."
            )
        object.__setattr__(self, "coverage", shares)

    def _totals(self, n_nodes: int) -> list[int]:
        """How many have had a dose after each round."""
        return [share_of(share, n_nodes) for share in np.atleast_1d(self.coverage)]

    def _describe(self) -> dict[str, Any]:
        return {"type": "vaccination", "coverage": np.atleast_1d(self.coverage).tolist()}


def parse_interventions(listed: Any, model: Model, until: float | None) -> tuple[Vaccination, ...]:
    measures = tuple(listed) if isinstance(listed, Iterable) else (listed,)
    if not all(isinstance(measure, Vaccination) for measure in measures):
        raise InputError("interventions must be a list such as [Vaccination(coverage=[0.1, 0.2])].")
    if len(measures) > 1:
        raise InputError("Give one Vaccination, with the total coverage at each step.")
    if measures and VACCINATED in model.infected:
        raise InputError(f"Vaccination needs the state name {VACCINATED!r}: rename the model's.")
    for measure in measures:
        coverage = np.atleast_1d(measure.coverage)
        if until is not None and not coverage[np.arange(len(coverage)) < until].any():
            note(f"The vaccination gives no dose before time {until:g}, so it has no effect.")
    return measures


def intervention_from(description: Any, where: str) -> Vaccination:
    """The intervention of one of a scenario's [[interventions]] tables."""
    return build_kind({"vaccination": Vaccination}, "type", description, where)


def share_of(share: float, total: int) -> int:
    """Rounded half up as on paper: in binary, 0.285 × 100 falls just short of 28.5."""
    return int((Decimal(f"{share:.15g}") * total).to_integral_value(ROUND_HALF_UP))
