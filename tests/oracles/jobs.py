"""A small job for each verb, and work that reports on the worker that does it."""

import time
from pathlib import Path

import numpy as np
import xarray as xr

import epinetics as ep
from epinetics._execution.threads import check_stop
from epinetics.networks.network import static_edges

NETWORK = ep.networks.preferential_attachment(n=150, mean_degree=4, rng=1).with_attributes(
    age=np.arange(150) % 3
)
STEPS = ep.SIR(beta=0.3, gamma=0.4, time="discrete")
RATES = ep.SEIR(beta=0.6, sigma=1, infectious_period=ep.Gamma(mean=2, sd=1), susceptibility="age")
DETAIL = {"risk": True, "by": "age", "histories": [0, 69], "events": True}
VACCINE = ep.Vaccination(coverage=0.2, strategy="spectral")
COUNTS = [1, 3, 6, 11, 13, 9, 6, 3]

JOBS = {
    "discrete": lambda **how: ep.simulate(STEPS, NETWORK, runs=200, **DETAIL, **how),
    "continuous": lambda **how: ep.simulate(RATES, NETWORK, runs=70, **DETAIL, **how),
    "two passes": lambda **how: ep.simulate(STEPS, NETWORK, runs=300, keep="summaries", **how),
    "sweep": lambda **how: ep.sweep(STEPS, NETWORK, {"beta": [0.1, 0.2, 0.3, 0.4]}, **how),
    "compare": lambda **how: ep.compare(
        STEPS, NETWORK, {"vaccine": [VACCINE], "mild": {"beta": 0.1}}, **how
    ),
    "outcomes": lambda **how: ep.compare(
        RATES, NETWORK, {"vaccine": [VACCINE]}, outcome=["peak.E+I", "time_in.I"], runs=20, **how
    ),
    "fit": lambda **how: ep.fit(
        STEPS, NETWORK, COUNTS, {"beta": [0.1, 0.9]}, search="line", search_runs=64, runs=64, **how
    ),
    "forecast": lambda **how: ep.forecast(
        STEPS, NETWORK, COUNTS[:3], {"beta": [0.1, 0.9]}, ahead=1, effort=0.1, **how
    ),
    "infer": lambda **how: ep.infer(STEPS, NETWORK, {140: "I", 0: "S"}, until=2, **how),
}


def assert_same(one, other):
    xr.testing.assert_identical(one._data.drop_attrs(), other._data.drop_attrs())
    assert one._data.dtypes == other._data.dtypes
    assert repr(one._data.attrs) == repr(other._data.attrs)


def squares(shared, task, progress):
    return {"square": np.array(shared * task**2)}


def leave_mark(folder, task, progress):
    (Path(folder) / str(task)).touch()
    return {}


def until_stopped(folder, task, progress):
    mark = Path(folder) / str(task)
    mark.touch()
    try:
        for _ in range(3000):
            time.sleep(0.01)
            check_stop()
    finally:
        mark.unlink()
    return {}


def watch():
    """On a worker: count from now on the networks that arrive and the engines that are built."""
    from epinetics._execution import cluster_worker
    from epinetics.simulation.discrete.engine import DiscreteEngine

    if not SEEN:
        unpack, build = cluster_worker.unpack, DiscreteEngine.__init__

        def counting_unpack(parcel, find):
            SEEN["networks"] += static_edges(NETWORK).outgoing.neighbours.tobytes() in parcel
            return unpack(parcel, find)

        def counting_build(self, request):
            SEEN["engines"] += 1
            build(self, request)

        cluster_worker.unpack, DiscreteEngine.__init__ = counting_unpack, counting_build
    SEEN.update(networks=0, engines=0)


def seen():
    return dict(SEEN)


def signatures():
    """Those of the kernels that this process has used."""
    import sys

    from numba.core.dispatcher import Dispatcher

    return {
        (kernel.__name__, str(signature))
        for name, module in list(sys.modules.items())
        if name.startswith("epinetics.simulation")
        for kernel in vars(module).values()
        if isinstance(kernel, Dispatcher) and kernel.targetoptions.get("nogil")
        for signature in kernel.signatures
    }


SEEN = {}
