"""Foundations that know nothing of epidemics."""
