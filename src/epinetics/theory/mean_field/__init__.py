"""Closed equations for the probabilities of nodes, classes of nodes, pairs and edges.

In all of them something walks through the model's stages as a Markov chain. They differ in what
walks, and in how the hazard of infection follows from the other walkers.
"""
