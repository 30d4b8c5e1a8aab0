import pytest
from oracles.explorer_client import Client

import epinetics as ep


@pytest.fixture(scope="module")
def explorer():
    with ep.explore(browser=False, block=False, workers=2) as started:
        yield started


@pytest.fixture
def client(explorer):
    return Client(explorer.address)


@pytest.fixture
def flu():
    return {
        "network": {"generator": "preferential_attachment", "n": 120, "mean_degree": 4, "seed": 2},
        "model": {"preset": "SIR", "time": "discrete", "beta": 0.2, "gamma": 0.4},
        "initial": {"I": 2},
        "run": {"until": 30, "runs": 200, "seed": 5},
    }
