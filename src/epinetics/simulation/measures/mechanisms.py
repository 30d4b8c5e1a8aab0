"""The kernels' side of interventions.

A *switch* says whether an intervention is in force. A *drive* takes nodes from a queue, round by
round, and moves them to a state: vaccination and imported cases are both that.
"""

from typing import Any

import numpy as np

from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics._base.streams import scramble, subkey, to_uniform

WAITING, ON, OVER = range(3)
# It goes on from `start` once there are `above` cases, and off at `end` or with fewer than `below`.
SWITCH = np.dtype([("start", "f8"), ("end", "f8"), ("above", "i8"), ("below", "i8")])
# A round gives up to `most`, and no more than brings all rounds to `total`. `gap` is to the next,
# whose time is `next` where that is known beforehand, and else 0.
ROUND = np.dtype([("gap", "f8"), ("total", "i8"), ("most", "i8"), ("next", "f8")])
DRIVE = np.dtype(
    [("efficacy", "f8"), ("delay", "f8"), ("salt", "u8")]
    + [(name, "i8") for name in ("switch", "target", "size", "round", "last_round")]
    + [(name, "?") for name in ("shuffled", "is_dose", "persists")]
    # The rest, and `round`, change as a run goes on.
    + [("due", "f8"), ("key", "u8")]
    + [(name, "i8") for name in ("given", "quota", "place", "settled", "looked")],
    align=True,
)
TALLIES = ("doses", "detected", "quarantined")
DOSES, DETECTED, QUARANTINED = range(3)


@inline
def flip(switch: Any, phase: int, time: float, cases: int) -> int:
    if time >= switch.end:
        return OVER
    if phase == WAITING and time >= switch.start and cases >= switch.above:
        phase = ON
    if phase == ON and cases < switch.below:
        return WAITING if switch.above else OVER
    return phase


@inline
def later(time: float, wait: float) -> float:
    """The sum as on paper: 0.36 + 1 must not come before an end or a row at 1.36."""
    total = time + wait
    rounded = np.rint(total * 1e9) / 1e9
    return rounded if abs(rounded - total) < 1e-15 * total else total


@inline
def drive_key(run_key: np.uint64, salt: np.uint64) -> np.uint64:
    return scramble(run_key ^ salt)


@inline
def begin_round(drive: Any, rounds: Array) -> None:
    this = rounds[drive.round]
    drive.quota, drive.looked = min(this.most, this.total - drive.given), 0


@inline
def next_in_queue(drive: Any, queue: Array) -> Any:
    """The next node in this round, or −1. The queue is a ring, shuffled as far as needed."""
    if drive.quota <= 0 or drive.looked == drive.size:
        return -1
    place = drive.place
    if drive.shuffled and place == drive.settled:
        other = place + int(to_uniform(subkey(drive.key, place)) * (drive.size - place))
        queue[place], queue[other] = queue[other], queue[place]
        drive.settled += 1
    drive.place = place + 1 if place + 1 < drive.size else 0
    drive.looked += 1
    return np.int64(queue[place])


@inline
def give(drive: Any, run_key: np.uint64, node: int) -> bool:
    """Count a place as taken. Whether it works is the node's own luck, whichever drive it is."""
    drive.given += 1
    drive.quota -= 1
    return drive.efficacy == 1 or to_uniform(subkey(run_key, node)) < drive.efficacy


@inline
def end_round(drive: Any, rounds: Array, time: float) -> None:
    this = rounds[drive.round]
    is_last = drive.round == drive.last_round
    is_done = (
        this.most == 0 or drive.given >= this.total or (drive.quota > 0 and not drive.persists)
    )
    following = this.next if this.next else later(time, this.gap)
    drive.due = np.inf if is_last and is_done else following
    drive.round += not is_last


@inline
def is_traced(key: np.uint64, case: int, contact: int, share: float) -> bool:
    return to_uniform(subkey(subkey(key, case), contact)) < share
