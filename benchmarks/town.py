"""Covasim's town on its own layers, beside Covasim. run.py puts tests/ on the path."""

from functools import partial

from harness import (
    agreement,
    hardware,
    markdown,
    milliseconds,
    side_by_side,
    size,
    timed,
    timed_for_a_second,
)
from oracles import covasim_town as town

import epinetics as ep

PEOPLE, DAYS, ENSEMBLE, TURNS = size(100_000), 150, 64, 3
WITH_TRACING = {"T1": False, "T2": True}


def covasim(name):
    interventions = town.testing_and_tracing() if WITH_TRACING[name] else None
    return town.covasim_town(PEOPLE, 1, DAYS, interventions=interventions)


def ours(name):
    """Like Covasim's, the people and their contacts are made before the clock starts."""
    sim = covasim(name)
    return partial(
        ep.simulate,
        town.model_of(sim),
        town.network_of(sim),
        initial=town.first_cases_of(sim),
        interventions=town.rules_of(sim) if WITH_TRACING[name] else [],
        until=DAYS,
        rng=1,
        workers=1,
        progress=False,
    )


def theirs(name):
    seconds, sim = timed(covasim(name).run)
    return seconds, sim.diseases.covid.results["cum_infections"][-1]


def beside_covasim():
    rows = []
    for name in WITH_TRACING:
        work, works = ours(name), [partial(theirs, name)]
        for runs in (1, ENSEMBLE):
            work(runs=runs, until=10)  # loads the kernel
            works.append(partial(timed_for_a_second, partial(work, runs=runs)))
        (peer, one, many), (cases, _, results) = side_by_side(works, TURNS)
        row = [name, milliseconds(peer)]
        for seconds in (one, many / ENSEMBLE):
            row += [milliseconds(seconds), f"{peer / seconds:.0f}×"]
        rows.append([*row, agreement(results[0].outcomes["infected"], cases[:1])])  # of one seed
    header = ["workload", "Covasim, ms", "one run, ms", "faster by"]
    header += [f"each of {ENSEMBLE}, ms", "faster by", "infected: ours / theirs"]
    return markdown(header, rows)


if __name__ == "__main__":
    print(hardware(), beside_covasim(), sep="\n\n")
