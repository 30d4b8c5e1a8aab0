"""Every kernel, compiled with checks of its indices. That takes minutes."""

import os
import subprocess
import sys
from pathlib import Path

VARIED = """
import numba
import epinetics as ep
from oracles.cases import cases
from oracles import continuous_cases, intervention_cases, rule_cases
from oracles.kernels import KERNELS, simulate_with

assert numba.config.BOUNDSCHECK
sir = cases(9)["sir"].model
fresh = ep.networks.fresh("preferential_attachment", n=70, mean_degree=3, every=3)
others = [ep.networks.complete(1), ep.networks.complete(300), fresh]
for kernel in KERNELS:
    for n, runs in [(9, 1), (64, 64), (65, 65)]:
        for case in cases(n).values():
            for kept in [{}, {"risk": True, "by": "third", "histories": [runs - 1]}]:
                options = {"until": 8, "runs": runs, "rng": 1, **kept, **case.options}
                simulate_with(kernel, case.model, case.network, **options)
    for network in others:
        simulate_with(kernel, sir, network, runs=7, rng=1)

# Only with interventions: without them, the continuous kernel is the same less some parts.
idle = [ep.Closure(keep=0.9)]
for n, runs in [(9, 1), (65, 65)]:
    kept = {"runs": runs, "rng": 1, "risk": True, "by": "third", "histories": [runs - 1]}
    for case in continuous_cases.cases(n).values():
        options = case.options | {"interventions": case.interventions or idle}
        ep.simulate(case.model, case.network, until=8, events=True, **kept, **options)
    for time in ["continuous", "discrete"]:
        for case in intervention_cases.cases(n, time).values():
            options = {"until": 8, **kept, **case.options}
            ep.simulate(case.model, case.network, events=True, **options)
            if time == "discrete" and case.suits_both_kernels:
                simulate_with("across_runs", case.model, case.network, **options)
interventions = [ep.Vaccination(doses=3, strategy="degree", delay=1), *idle]
interventions += [ep.Isolation(detection=0.5, duration=2, tracing=0.5), ep.Importation(times=40)]
for time in ["continuous", "discrete"]:
    for network in others:
        model = ep.SIR(beta=0.3, gamma=0.3, time=time)
        ep.simulate(model, network, runs=20, rng=1, interventions=interventions, histories=[19])

town = ep.networks.town(130, rng=1)
ages = ep.networks.mixing([0, 18, 65], by="age", contacts=[[3, 2, 0], [1, 4, 1], [0, 2, 1]])
rules = [*rule_cases.by_chance(), ep.Closure(group={"age": ep.Range(65)}, keep=0.5, start=2)]
for time, number in [("continuous", "rate"), ("discrete", "probability")]:
    for seed in range(12):
        _, _, scenario, options = rule_cases.random_case(seed, time)
        ep.simulate(*scenario, **options, runs=65 if seed % 2 else 2)
    transitions = [
        ep.Infection("S", "E", by="I", **{number: 0.2}),
        ep.Transition("E", {"I": {"age": {"0-49": 0.9, "50+": 0.5}}, "R": "rest"}, after=2),
        ep.Transition("I", "R", **{number: 0.2}),
    ]
    if time == "discrete":
        transitions.append(ep.Infection("R", "S", by="S", probability=1, threshold=0.5))
    for network in [town, town.with_layers(community=ages)]:
        for kept in [{"runs": 65}, {"runs": 2, "events": True}]:
            options = {"initial": 9, "until": 12, "rng": 1, "interventions": rules, **kept}
            ep.simulate(ep.Model(transitions), network, **options)

ring, dose = ep.networks.ring(17, mean_degree=4), ep.Vaccination(doses=2, eligible="susceptible")
seen = [{"node": 3, "time": 2, "entered": "I"}, {"node": 16, "time": 4, "state": "I|R"}]
free = {"beta": [0.1, 0.9], "model.latent_period.mean": [1, 2]}
for time in ["continuous", "discrete"]:
    latent = ep.Gamma(mean=1.5, sd=1)
    model = ep.SEIRS(beta=0.3, latent_period=latent, gamma=0.3, waning=0.5, time=time)
    for options in [{"parameters": free}, {"outside": 0.01, "interventions": [dose]}]:
        ep.infer(model, ring, seen, start="unknown", reporting=0.5, rng=1, time_limit=5, **options)
print("in bounds")
"""


def test_kernels_stay_within_their_arrays(tmp_path):
    path = os.pathsep.join([str(Path(__file__).parent.parent / "tests"), *sys.path])
    settings = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": path}
    settings["NUMBA_OPT"] = "0"  # compiling is nearly all of this test's time
    done = subprocess.run(
        [sys.executable, "-c", VARIED],
        env=os.environ | settings,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.stdout == "in bounds\n", done.stderr
    assert "Compiling" in done.stderr
