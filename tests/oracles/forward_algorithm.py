"""The likelihood and the predictive law of counts from SIR in a tiny well-mixed population."""

import itertools

import numpy as np
from scipy import linalg, stats


def transitions(n, beta, gamma, discrete):
    """The states (S, I), and the chances of going from one to another in a unit of time."""
    states = [(s, i) for s in range(n + 1) for i in range(n + 1 - s)]
    place, matrix = {state: k for k, state in enumerate(states)}, np.zeros((len(states),) * 2)
    for (s, i), row in zip(states, matrix, strict=True):
        if discrete:
            caught = stats.binom.pmf(range(s + 1), s, 1 - (1 - beta) ** i)
            cured = stats.binom.pmf(range(i + 1), i, gamma)
            for new, gone in itertools.product(range(s + 1), range(i + 1)):
                row[place[s - new, i + new - gone]] += caught[new] * cured[gone]
        elif i:
            row[place[s, i - 1]] += gamma * i
            row[place.get((s - 1, i + 1), 0)] += beta * s * i
            row[place[s, i]] -= row.sum()
    return states, matrix if discrete else linalg.expm(matrix)


def forward(n, beta, gamma, discrete, first, counts, chance_of, ahead):
    """`beta` is for one pair, and `chance_of(count, cases)` the law of a count.

    Returns the log-likelihood, and by (horizon, count up to 2n) the chances of those to come.
    """
    states, matrix = transitions(n, beta, gamma, discrete)
    susceptible = np.array(states)[:, 0]
    cases = (susceptible[:, None] - susceptible).clip(min=0)
    chances = np.array([state == (n - first, first) for state in states], float)
    for count in counts:
        chances = chances @ (matrix * (1 if np.isnan(count) else chance_of(count, cases)))
    likelihood, laws = chances.sum(), []
    chances /= likelihood
    for _ in range(ahead):
        laws.append([(chances @ (matrix * chance_of(k, cases))).sum() for k in range(2 * n + 1)])
        chances = chances @ matrix
    return np.log(likelihood), np.array(laws)
