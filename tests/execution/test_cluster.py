"""On a real scheduler, with worker processes on the loopback interface."""

import os
import signal
import socket
import time
from contextlib import closing

import pandas as pd
import pytest
from distributed import Client, LocalCluster
from oracles import jobs
from oracles.jobs import JOBS, NETWORK, RATES, STEPS, assert_same
from scipy import stats

import epinetics as ep
from epinetics._execution import cluster, cluster_worker
from epinetics._execution import options as execution
from epinetics._execution.progress import Progress

pytestmark = pytest.mark.filterwarnings("ignore::epinetics.InputNote")
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},  # its health checks want a port
}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, **LOOPBACK) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


def soon(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def after_pieces(monkeypatch, count, action):
    """Acts once, when the cluster has handed back so many."""
    done = iter(range(1, 10**9))
    monkeypatch.setattr(Progress, "advance", lambda *_: next(done) == count and action())


@pytest.mark.parametrize("job", JOBS)
def test_results_are_the_local_ones_and_the_network_travels_once(client, job):
    local = JOBS[job](rng=1)
    client.run(jobs.watch)
    assert_same(JOBS[job](rng=1, executor=client), local)
    seen = client.run(jobs.seen).values()
    # The sampler's contacts begin with the same bytes.
    assert max(counts["networks"] for counts in seen) == 1 + (job == "infer")
    if engines := {"discrete": 1, "two passes": 2, "compare": 3}.get(job):
        assert max(counts["engines"] for counts in seen) <= engines
    for signatures in client.run(jobs.signatures).values():
        assert signatures <= jobs.signatures()
    assert not any(client.run(lambda: len(cluster_worker._jobs)).values())


def test_every_kind_of_network_travels(client, monkeypatch):
    monkeypatch.setattr(cluster, "_BYTES_PER_MESSAGE", 2000)
    ring = ep.networks.ring(150, mean_degree=2)
    edges = pd.DataFrame({"source": list("abcd"), "target": list("bcda")})
    networks = {
        "fresh": ep.networks.fresh("erdos_renyi", n=60, mean_degree=4),
        "layered": ep.networks.layered({"home": ring, "work": NETWORK}),
        "temporal": ep.TemporalNetwork.from_networks([ring, NETWORK]),
        "mixed": ep.networks.well_mixed(50),
        "labelled": ep.Network.from_dataframe(edges, directed=True),
    }
    model = ep.SIR(beta=0.8, infectious_period=stats.gamma(2))
    arguments = model, ring, {"network": networks}
    options = {"runs": 10, "until": 5, "rng": 1}
    address = client.scheduler.address
    assert_same(ep.sweep(*arguments, **options, executor=address), ep.sweep(*arguments, **options))


def test_few_tasks_are_in_flight(client, tmp_path):
    with (
        cluster.on_cluster(client, Progress()) as pool,
        closing(pool.map(jobs.leave_mark, tmp_path, range(1000), lambda _: 1)) as pieces,
    ):
        next(pieces)
        soon(lambda: len(list(tmp_path.iterdir())) >= 4 * 4)  # the scheduler may not have them yet
        soon(lambda: not any(client.processing().values()))
        assert len(list(tmp_path.iterdir())) == 4 * 4


def test_ctrl_c_stops_the_tasks_that_are_running(client, tmp_path, monkeypatch):
    def interrupt(_):
        soon(lambda: any(tmp_path.iterdir()))
        raise KeyboardInterrupt

    monkeypatch.setattr(cluster.as_completed, "next_batch", interrupt)
    with pytest.raises(KeyboardInterrupt), cluster.on_cluster(client, Progress()) as pool:
        list(pool.map(jobs.until_stopped, tmp_path, range(100), lambda _: 1))
    soon(lambda: not any(tmp_path.iterdir()) and not any(client.processing().values()))


def test_what_began_on_a_cluster_ends_here(client, tmp_path, monkeypatch):
    def interrupt():
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        after_pieces(patch, 40, interrupt)
        with pytest.raises(KeyboardInterrupt):
            JOBS["continuous"](executor=client, checkpoint=tmp_path / "c")
    resumed = JOBS["continuous"](workers=1, checkpoint=tmp_path / "c")
    assert_same(resumed, JOBS["continuous"](rng=resumed.seed))


def test_a_mistake_found_on_a_worker_is_an_input_error(client):
    with pytest.raises(ep.InputError, match="initial places"):
        ep.sweep(
            STEPS, NETWORK, {"initial.I": [1, 100], "initial.R": [1, 100]}, executor=client, rng=1
        )


def test_another_version_is_refused(client, monkeypatch):
    monkeypatch.setattr(ep, "__version__", "99")
    with pytest.raises(ep.InputError, match=r"worker at .* has epinetics .* this program 99"):
        JOBS["discrete"](executor=client)


def test_a_killed_worker_loses_nothing(client, monkeypatch):
    local = ep.simulate(RATES, NETWORK, runs=640, rng=1)
    victim = min(client.run(os.getpid).values())
    after_pieces(monkeypatch, 5, lambda: os.kill(victim, signal.SIGKILL))
    assert_same(ep.simulate(RATES, NETWORK, runs=640, rng=1, executor=client), local)
    client.wait_for_workers(2)
    assert victim not in client.run(os.getpid).values()


def test_the_network_outlives_every_worker_that_had_it(client, monkeypatch):
    local = JOBS["continuous"](rng=1)
    victims = client.run(os.getpid).values()
    after_pieces(monkeypatch, 5, lambda: [os.kill(victim, signal.SIGKILL) for victim in victims])
    assert_same(JOBS["continuous"](rng=1, executor=client), local)


def test_a_lost_scheduler_is_reported(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECTING", 1)
    with LocalCluster(n_workers=0, **LOOPBACK) as local:
        wait = cluster.as_completed.next_batch
        monkeypatch.setattr(
            cluster.as_completed, "next_batch", lambda self: (local.close(), wait(self))[1]
        )
        with pytest.raises(ep.InputError, match="scheduler was lost"):
            JOBS["discrete"](executor=local.scheduler_address)


def test_an_unreachable_scheduler_is_reported(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECTING", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
    with pytest.raises(ep.InputError, match=f"Cannot reach a Dask scheduler at {address}"):
        JOBS["discrete"](executor=address)


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"executor": 4}, "must be a Dask Client"),
        ({"executor": ""}, "address is empty"),
        ({"executor": 4, "workers": 2}, "either workers or a scheduler"),
    ],
)
def test_wrong_options_are_refused(how, message):
    with pytest.raises(ep.InputError, match=message):
        JOBS["discrete"](**how)


def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.setattr(execution, "find_spec", lambda _: None)
    with pytest.raises(ep.InputError, match=r"epinetics\[cluster\]"):
        JOBS["discrete"](executor=object())
