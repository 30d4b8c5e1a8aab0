"""Forecasts from counts, by particle filters."""
