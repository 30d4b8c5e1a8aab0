"""Draws whole outbreaks from their posterior, on a grid of time steps.

Each update redraws one node's path given all the others, by backward filtering and forward sampling
(iFFBS: Touloupou, Finkenstädt and Spencer 2020). Step t leads from row t to row t + 1. What is
imposed at time t comes after row t, and holds during step t.
"""
