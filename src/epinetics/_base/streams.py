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
    return -np.log(to_uniform(bits))


@inline
def exponential_quantile(probability: float) -> float:
    """−ln(1 − p), faster than by log1p."""
    return probability * (1 + probability / 2) if probability < 1e-5 else -np.log(1 - probability)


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
