"""Kernels do what their source says, by our changes to Numba's compiler and without them."""

import gc

import numba
import numpy as np
import pytest

from epinetics._base import jit


def tangle(inline, kernel):
    """Helpers that share a callee, and variables that are set once: before, in and after loops."""

    @inline
    def larger(pair, index):
        first, second = pair
        return max(first[index], second[index])

    @inline
    def first_above(pair, limit):
        for index in range(len(pair[0])):
            value = larger(pair, index)
            if value > limit:
                break
        return value

    @inline
    def steps(pair):
        total = previous = 0
        for index in range(len(pair[0])):
            value = larger(pair, index)
            if index % 2:
                odd = value
            if index:
                total += odd * (value - previous)
            previous = value
        return total

    @inline
    def both(pair, limit):
        return 1000 * first_above(pair, limit) + steps(pair)

    return kernel(lambda pair, limit: both(pair, limit) + larger(pair, 0))


@pytest.mark.parametrize("latest_known", [jit._LATEST_KNOWN, (0, 0)])
def test_a_kernel_agrees_with_python(latest_known, monkeypatch):
    monkeypatch.setattr(jit, "_LATEST_KNOWN", latest_known)
    monkeypatch.setattr(jit, "_cached", lambda dispatcher: dispatcher)
    compiled = tangle(jit.inline, jit.lean_kernel)
    plain = tangle(lambda function: function, lambda function: function)
    pair = tuple(np.random.default_rng(1).integers(50, size=(2, 9)))
    for limit in (0, 30, 99):
        assert compiled(pair, limit) == plain(pair, limit)
    is_ours = compiled._compiler.pipeline_class.__module__.startswith("epinetics")
    assert is_ours == (numba.version_info.short <= latest_known)


def test_a_fault_in_a_helper_leaves_the_collector_on(monkeypatch):
    monkeypatch.setattr(jit, "_cached", lambda dispatcher: dispatcher)
    helper = jit.inline(lambda number: number.nothing)
    with pytest.raises(numba.TypingError, match="nothing"):
        jit.kernel(lambda number: helper(number))(1)
    assert gc.isenabled()
