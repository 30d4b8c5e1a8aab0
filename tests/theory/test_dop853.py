"""Our DOP853 beside SciPy's, which is the same method."""

import numpy as np
import pytest
from scipy import integrate

import epinetics as ep
from epinetics._execution import shared_kernels
from epinetics.theory.mean_field.dop853 import Dop853
from epinetics.theory.mean_field.individuals import Individuals
from epinetics.theory.problem import pose


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
def test_the_same_steps_and_the_same_curve_between_them(tolerance):
    network = ep.networks.preferential_attachment(n=300, mean_degree=4, rng=1)
    problem = pose(ep.SEIR(beta=0.5, sigma=1, gamma=0.4), network, initial=3, nodes=[7], until=30)
    system = Individuals(problem)
    options = {"t_bound": 30, "rtol": tolerance, "atol": tolerance / 100}
    ours = Dop853(system, 0, system.start(), **options)
    theirs = integrate.DOP853(system.derivative, 0, system.start(), **options)
    while theirs.status == "running":
        ours.step()
        theirs.step()
        assert ours.status == theirs.status
        assert ours.t == pytest.approx(theirs.t, rel=1e-5)
        times = theirs.t - theirs.step_size * np.array([0.9, 0.5, 0.2])
        expected = system.read(theirs.dense_output()(times))
        np.testing.assert_allclose(ours.read(times), expected, rtol=0, atol=1e-11)
    np.testing.assert_allclose(ours.y, theirs.y, rtol=0, atol=1e-11)


@pytest.mark.parametrize("time", ["continuous", "discrete"])
def test_threads_share_the_nodes_and_change_no_digit(monkeypatch, time):
    monkeypatch.setattr(shared_kernels, "_LEAST_EACH", 1)
    network = ep.networks.communities(5000, groups=3, p=0.003, q=0.0005, rng=1)
    model, matrix = ep.SIR(beta=0.1, gamma=0.2, time=time), network.to_matrix()
    options = {"initial": {"I": 0.01}, "until": 10, "by": "community"}
    alone, shared = (ep.solve(model, network, workers=n, **options) for n in (1, 3))
    assert alone.counts_by.equals(shared.counts_by)
    assert alone.entered_by.equals(shared.entered_by)

    def change(_, chances):
        susceptible, infectious = chances.reshape(2, -1)
        hazards = 0.1 * matrix @ infectious
        if time == "discrete":
            hazards = -np.expm1(matrix @ np.log1p(-0.1 * infectious))
        return np.r_[-susceptible * hazards, susceptible * hazards - 0.2 * infectious]

    chances = np.repeat([0.99, 0.01], 5000)
    if time == "discrete":
        for step in range(10):
            chances += change(step, chances)
    else:
        chances = integrate.solve_ivp(change, (0, 10), chances, rtol=1e-9, atol=1e-12).y[:, -1]
    cases = [(1 - part).sum() for part in np.array_split(chances[:5000], 3)]
    assert shared.entered_by.sel(state="I").sum("time").values == pytest.approx(cases)


def test_workers_are_checked():
    with pytest.raises(ep.InputError, match="workers"):
        ep.solve(ep.SIR(beta=0.1, gamma=0.2), initial=0.01, workers=0)
