import numpy as np
import pytest

import epinetics as ep

# Without contacts the share in I is known exactly: (1 − 0.8^t)/4.
MODEL = ep.Model(
    [ep.Transition("S", "I", probability=0.05), ep.Transition("I", "S", probability=0.15)],
    infected=["I"],
)
EXACT = (1 - 0.8 ** np.arange(101)) / 4


def simulated(until):
    return ep.simulate(MODEL, ep.networks.well_mixed(5000), initial=0, until=until, runs=400, rng=1)


def test_the_tail_finds_level_and_time():
    found = simulated(100).equilibrium()
    assert found.level == pytest.approx(0.25, abs=1.2 * (found.high - found.low))
    assert found.high - found.low < 0.001
    assert found.time == pytest.approx(np.log(0.02) / np.log(0.8), abs=1.5)
    assert not found.drifting


def test_the_moving_average_stops_short_and_says_so():
    moving = np.cumsum(EXACT) / np.arange(1, 102)
    stop = np.argmax(np.abs(np.diff(moving)) <= 0.001) + 1
    with pytest.warns(ep.InputNote, match="still drifting"):
        found = simulated(100).equilibrium(method="moving_average")
    assert found.time == pytest.approx(stop, abs=1)
    assert found.level == pytest.approx(moving[stop], abs=0.002)


def test_a_short_horizon_is_called_drifting():
    with pytest.warns(ep.InputNote, match="Simulate for longer"):
        assert np.isnan(simulated(10).equilibrium().time)
    with pytest.raises(ep.InputError, match="delta with"):
        simulated(10).equilibrium(delta=0.1)
