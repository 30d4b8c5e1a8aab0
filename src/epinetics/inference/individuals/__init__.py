"""Inference from what is known of individuals: the source, hidden cases and infectors."""
