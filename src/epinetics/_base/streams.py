"""Sequential random draws inside kernels.

A stream is a writable uint64 array whose first element is the state: start it at a key.
"""

from typing import Any

import numpy as np

from epinetics._base import seeds
from epinetics._base.arrays import Array
from epinetics._base.jit import inline
from epinetics._base.seeds import GOLDEN

scramble = inline(seeds.scramble)
_ROOT_OF_A_HALF = int(np.sqrt(0.5).view(np.int64))


@inline
def subkey(key: np.uint64, index: int) -> np.uint64:
    """The key of the index-th thing that belongs to `key`."""
    return scramble(key + (np.uint64(index) + np.uint64(1)) * GOLDEN)


@inline
def lane_bits(indices: Any, low: Any, high: Any) -> Any:
    """For a vector of uint32 indices, 32 random bits each, from the two halves of a key."""
    bits = ((indices * 0x9E3779B1) ^ low) * 0xED5AD4BB
    bits = ((bits ^ (bits >> 16)) + high) * 0xAC4C1B51
    return (bits ^ (bits >> 15)) * 0x31848BAB


@inline
def to_uniform(bits: np.uint64) -> float:
    """Random bits as a number strictly between 0 and 1."""
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@inline
def to_exponential(bits: np.uint64) -> float:
    """Random bits as an exponential draw of mean 1."""
    return -_log(to_uniform(bits))


@inline
def exponential_quantile(probability: float) -> float:
    """−ln(1 − p), faster than by log1p."""
    return probability * (1 + probability / 2) if probability < 1e-5 else -_log(1 - probability)


@inline
def next_bits(stream: Array) -> np.uint64:
    stream[0] += GOLDEN
    return scramble(stream[0])


@inline
def next_uniform(stream: Array) -> float:
    return to_uniform(next_bits(stream))


@inline
def next_below(stream: Array, bound: int) -> int:
    """A whole number from 0 to bound − 1, uniform to within bound / 2^52."""
    return int(next_uniform(stream) * bound)


@inline
def _log(x: float) -> float:
    """To a relative 1e-13, and alike on every machine. A call to C's would spill all registers."""
    bits = np.float64(x).view(np.int64)
    power = (bits - _ROOT_OF_A_HALF) >> 52
    near_one = np.int64(bits - (power << 52)).view(np.float64)
    s = (near_one - 1) / (near_one + 1)
    s2 = s * s
    s4 = s2 * s2
    low = (2 + s2 * (2 / 3)) + s4 * (2 / 5 + s2 * (2 / 7))
    high = (2 / 9 + s2 * (2 / 11)) + s4 * (2 / 13 + s2 * (2 / 15))
    return power * 0.6931471805599453 + s * (low + s4 * s4 * high)
