"""Amounts that are one number where all nodes are alike, and may be infinite."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

Amount: TypeAlias = Any  # a float, or an array with one per node or edge


def product(*amounts: Amount | None) -> Amount:
    """None counts as 1, and 0·∞ as 0: what never happens adds nothing, however long it lasts."""
    total: Amount = 1.0
    with np.errstate(invalid="ignore", over="ignore"):
        for amount in amounts:
            if amount is not None:
                total = np.fmax(total * amount, 0)
    return total


def inverse(amount: Amount) -> Amount:
    """1/x as the sum or integral that it stands for, which diverges from 0 downwards."""
    with np.errstate(divide="ignore", over="ignore"):
        return 1 / np.abs(np.maximum(amount, 0.0))


def chances(hazards: Sequence[Amount]) -> list[Amount]:
    """The probability of each of several competing exits, in one step of discrete time."""
    total, certain = sum(hazards), sum(np.isinf(hazard) for hazard in hazards)
    leaving = -np.expm1(-total)
    shares = (
        np.where(
            certain, np.isinf(hazard) / np.maximum(certain, 1), product(hazard, inverse(total))
        )
        for hazard in hazards
    )
    return [leaving * share for share in shares]
