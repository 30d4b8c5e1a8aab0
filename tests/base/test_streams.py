import numba
import numpy as np
import pytest

from epinetics._base.streams import exponential_quantile


@numba.njit
def quantiles(probabilities):
    return np.array([exponential_quantile(p) for p in probabilities])


def test_exponential_quantiles():
    tails = np.geomspace(2.0**-53, 0.5, 5000)
    probabilities = np.r_[tails, 1 - tails, np.linspace(0, 0.999, 5000)]
    assert quantiles(probabilities) == pytest.approx(-np.log1p(-probabilities), rel=1e-10, abs=0)
