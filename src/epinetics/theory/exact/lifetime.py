"""Whether an epidemic must end, and by when."""

import math
from graphlib import CycleError, TopologicalSorter

from scipy import special

from epinetics.model.tables import Tables
from epinetics.theory.exact.space import Space

SETTLED = 1e-12  # the probability of any further change at which an epidemic is over


def why_endless(space: Space, tables: Tables) -> str | None:
    """The reason why the epidemic need not end, if there is one."""
    for chain in space.chains:
        onward = {
            stage: {way.target for way in ways} | ({chain.otherwise[stage]} - {stage})
            for stage, ways in chain.ways.items()
        }
        try:
            TopologicalSorter(onward).prepare()
        except CycleError:
            return "The model can go on for ever"
        for stage, ways in chain.ways.items():
            leaves = chain.otherwise[stage] != stage or any(way.channel is None for way in ways)
            if not leaves and (tables.infected[stage.state] or tables.infectious[stage.state]):
                return f"Nodes can stay in {tables.states[stage.state]} for ever"
    return None


def longest_life(space: Space, tables: Tables) -> float:
    """A time by which an epidemic that is left alone has settled; infinite if it need not.

    While anything can change, some node is in a stage that it leaves by itself. So the epidemic
    is over sooner than all such stays would be one after another, each as slow as the slowest.
    """
    if why_endless(space, tables):
        return math.inf
    paces = []
    for chain in space.chains:
        for stage, ways in chain.ways.items():
            pace = sum(way.hazard for way in ways if way.channel is None)
            paces.append(math.inf if chain.otherwise[stage] != stage else pace)
    random = [pace for pace in paces if 0 < pace < math.inf]
    life = float(special.gammainccinv(len(random), SETTLED / 10)) / min(random) if random else 0.0
    return life + tables.discrete * sum(pace > 0 for pace in paces)
