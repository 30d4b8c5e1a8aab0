"""The posterior of an outbreak on a handful of nodes, by a forward pass over their joint states.

It reads only the model's public description, and follows the manual's rules for a step. Each joint
state carries a vector of sums, so that one pass gives every probability.
"""

import itertools
import math
from collections import defaultdict

import numpy as np
from scipy import linalg

import epinetics as ep


def _number(model, value):
    return model.parameters[value] if isinstance(value, str) else value


def _targets(transition):
    if isinstance(transition.target, str):
        return {transition.target: 1.0}
    stated = sum(share for share in transition.target.values() if share != "rest")
    return {to: 1 - stated if share == "rest" else share for to, share in transition.target.items()}


def _factor(values, node):
    return 1.0 if values is None else values[node]


def _outcomes(model, joint, node, weights, ends, outside):
    """Each (chance, new state, new age, infector) of one node's step. `weights[u][v]` is u → v."""
    state, age = joint[node]
    hazards, timed = [], None
    for each in (each for each in model.transitions if each.source == state):
        if isinstance(each, ep.Infection):
            by = [each.by] if isinstance(each.by, str) else each.by
            own = -math.log1p(-_number(model, each.probability))
            contacts = [
                (own * weights[other][node] * _factor(each.infectiousness, other), other)
                for other in range(len(joint))
                if joint[other][0] in by
            ]
            for hazard, infector in [*contacts, (-math.log1p(-outside), "outside")]:
                hazard *= _factor(each.susceptibility, node)
                hazards += [(hazard * s, to, infector) for to, s in _targets(each).items()]
        elif each.after is not None:
            timed = each
        else:
            hazard = -math.log1p(-_number(model, each.probability)) * _factor(each.speed, node)
            hazards += [(hazard * share, to, None) for to, share in _targets(each).items()]
    over = ends(state, age, node) if timed else 0
    found = [(over * share, to, 0, None) for to, share in _targets(timed).items()] if timed else []
    total = sum(hazard for hazard, *_ in hazards)
    found.append(((1 - over) * math.exp(-total), state, age + bool(timed), None))
    found += [
        ((1 - over) * -math.expm1(-total) * h / total, to, 0, by) for h, to, by in hazards if h
    ]
    return [each for each in found if each[0] > 0]


def exact_posterior(
    model,
    weights,
    until,
    likelihood,
    *,
    first="I",
    start=(0, 0),
    prior=None,
    ends=None,
    outside=0,
    imposed=None,
):
    """P(first case), P(node, time, state), P(any infection) by (infector, node), and the
    evidence. The last infector stands for outside.

    `weights(step)` is a matrix; `ends(state, age, node)` the chance that a stay ends in this step;
    `likelihood(time, node, state, entered)` that of what was seen; and
    `imposed(time, node, state)` a chance and the state that the node is then moved to.
    """
    n, states = len(weights(0)), [*model.states, *["V"] * bool(imposed)]
    sizes = [1, n, n * (until + 1) * len(states), (n + 1) * n]
    places = np.cumsum([0, *sizes])

    def at_row(time, layer):
        for (joint, _), sums in layer.items():
            for node, (state, _) in enumerate(joint):
                sums[
                    places[2] + (node * (until + 1) + time) * len(states) + states.index(state)
                ] += sums[0]

    layer = defaultdict(lambda: np.zeros(places[-1]))
    for source, begins in itertools.product(range(n), range(start[0], start[1] + 1)):
        joint = tuple((first if (v, 0) == (source, begins) else states[0], 0) for v in range(n))
        weight = 1 if prior is None else prior[source]
        weight *= math.prod(likelihood(0, v, s, s != states[0]) for v, (s, _) in enumerate(joint))
        waiting = (source, begins) if begins else None
        layer[joint, waiting][[0, places[1] + source]] += weight
    at_row(0, layer)
    for step in range(until):
        if imposed:
            layer, earlier = defaultdict(lambda: np.zeros(places[-1])), layer
            for (joint, waiting), sums in earlier.items():
                ways = [imposed(step, v, s) for v, (s, _) in enumerate(joint)]
                ways = [
                    [(1 - p, own), (p, (to, 0))] for (p, to), own in zip(ways, joint, strict=True)
                ]
                for way in itertools.product(*([w for w in own if w[0]] for own in ways)):
                    layer[tuple(w[1] for w in way), waiting] += sums * math.prod(w[0] for w in way)
        layer, earlier, matrix = defaultdict(lambda: np.zeros(places[-1])), layer, weights(step)
        for (joint, waiting), sums in earlier.items():
            ways, arrives = [], waiting is not None and waiting[1] == step + 1
            for node, (state, _) in enumerate(joint):
                own = _outcomes(model, joint, node, matrix, ends, outside)
                if waiting and node == waiting[0]:
                    own = [
                        (p, first if arrives else to, 0, None) for p, to, *_ in own if to == state
                    ]
                by_state = defaultdict(lambda: np.zeros(n + 2))
                for chance, to, age, by in own:
                    chance *= likelihood(step + 1, node, to, to != state)
                    by_state[to, age][0] += chance
                    if by is not None:
                        by_state[to, age][1 + (n if by == "outside" else by)] += chance
                ways.append(
                    [
                        (key, part[0], part[1:] / part[0])
                        for key, part in by_state.items()
                        if part[0]
                    ]
                )
            for way in itertools.product(*ways):
                chance = math.prod(each[1] for each in way)
                after = layer[tuple(each[0] for each in way), None if arrives else waiting]
                after += chance * sums
                not_yet = chance * (sums[0] - sums[places[3] :])
                after[places[3] :] += not_yet * np.array([e[2] for e in way]).T.ravel()
        at_row(step + 1, layer)
    sums = sum(layer.values())
    evidence, source, by_state, infections = np.split(sums, places[1:-1])
    shaped = source, by_state.reshape(n, until + 1, -1), infections.reshape(n + 1, n)
    return *(each / evidence for each in shaped), evidence[0]


def exact_continuous_sir(weights, beta, gamma, until, seen):
    """Likewise for Markovian SIR that is `seen` at the end, by node; with the states then alone."""
    n = len(weights)
    joints = list(itertools.product("SIR", repeat=n))
    place = {joint: number for number, joint in enumerate(joints)}
    generator, by_pair = np.zeros((len(joints),) * 2), defaultdict(list)
    for joint in joints:
        for node, state in enumerate(joint):
            after = place.get((*joint[:node], {"S": "I", "I": "R"}.get(state), *joint[node + 1 :]))
            if state == "I":
                generator[place[joint], after] += gamma
            for other in range(n) if state == "S" else ():
                if joint[other] == "I" and weights[other][node]:
                    generator[place[joint], after] += (rate := beta * weights[other][node])
                    by_pair[other, node].append((place[joint], after, rate))
    generator -= np.diag(generator.sum(axis=1))
    starts = [place[tuple("SI"[v == source] for v in range(n))] for source in range(n)]
    fits = np.array(
        [all(joint[v] == state for v, state in seen.items()) for joint in joints], float
    )
    whole = linalg.expm(generator * until)
    source, final = whole[starts] @ fits, whole[starts].sum(axis=0) * fits
    states = [[final[[j[v] == s for j in joints]].sum() for s in "SIR"] for v in range(n)]
    infections = np.zeros((n + 1, n))
    points, shares = np.polynomial.legendre.leggauss(12)
    for time, share in zip((points + 1) * until / 2, shares * until / 2, strict=True):
        before = linalg.expm(generator * time)[starts].sum(axis=0)
        later = linalg.expm(generator * (until - time)) @ fits
        for pair, jumps in by_pair.items():
            infections[pair] += share * sum(before[a] * rate * later[b] for a, b, rate in jumps)
    return source / source.sum(), np.array(states) / source.sum(), infections / source.sum()
