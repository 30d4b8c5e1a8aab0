"""Events come in order of time, however their times are spread."""

import numpy as np
import pytest

import epinetics as ep
from epinetics.simulation.continuous import event_queue


@pytest.mark.parametrize(
    "stay",
    [
        ep.Fixed(1),
        ep.Gamma(mean=1, sd=0.001),
        ep.LogNormal(mean=1, shape=6),
        ep.Observed([0, 1, 1e6]),
    ],
    ids=repr,
)
@pytest.mark.parametrize("beta", [0.5, 1e6])
def test_no_event_is_lost_or_out_of_turn(stay, beta):
    network = ep.networks.preferential_attachment(8000, mean_degree=6, rng=1)
    model = ep.SIR(beta=beta, infectious_period=stay)
    result = ep.simulate(model, network, initial=500, runs=2, rng=1, events=True)
    for _, log in result.events.groupby("run"):
        assert np.diff(log["time"]).min() >= 0
        assert (log["target"] == "I").sum() == (log["target"] == "R").sum() >= 500


@pytest.mark.parametrize("model", [ep.SEIR, ep.SEIRS])
def test_drawing_episodes_ahead_alters_no_run(model):
    """Nothing is drawn past a pause. Without any, the contacts of a page overflow."""
    network = ep.networks.erdos_renyi(600, mean_degree=400, rng=1)
    rates = {"beta": 1, "sigma": 1, "gamma": 1} | (
        {"immune_period": 1} if model is ep.SEIRS else {}
    )
    options = {"initial": 5, "until": 3, "runs": 2, "rng": 1, "events": True}
    paused = ep.Simulation(model(**rates), network, **options)
    for time in np.linspace(0, 3, 301)[1:]:
        paused.advance(time)
    events = ep.simulate(model(**rates), network, **options).events
    assert len(events) > 2000
    assert events.equals(paused.result().events)


def test_more_events_than_can_be_numbered_are_refused(monkeypatch):
    monkeypatch.setattr(event_queue, "_MOST_EVENTS", 4096)
    network = ep.networks.erdos_renyi(600, mean_degree=400, rng=1)
    with pytest.raises(ep.InputError, match="planned over 2,048 events at once"):
        ep.simulate(ep.SIR(beta=1, gamma=1), network, initial=300, runs=1, rng=1)
