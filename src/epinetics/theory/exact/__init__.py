"""The master equation: the probability of every combination of node states, over time."""
