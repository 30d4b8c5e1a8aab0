"""How far the master equation goes, and what is said beyond."""

from epinetics._base.errors import InputError

MOST_NODES = 20
MOST_STAGES = 500  # of one node
MOST_CONFIGURATIONS = 1_100_000
# Work is estimated from sizes, never timed, so that every machine refuses the same problems.
MOST_SECONDS = 600
NEGLIGIBLE = 1e-20  # a probability that may be dropped; a million of them are still rounding


def too_big(reason: str) -> InputError:
    return InputError(
        f"This is too big to solve exactly: {reason}. The master equation follows every "
        "combination of node states, and reaches about 12 nodes for SIR, or 10 for SEIR or with "
        "vaccination. Use a smaller network, or simulate."
    )


def too_slow(reason: str) -> InputError:
    return InputError(
        f"The exact solution would take more than about {MOST_SECONDS // 60} minutes: {reason}. "
        "Give an earlier end (until), use a smaller network, or simulate."
    )
