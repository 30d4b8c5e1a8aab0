"""The discrete-time engine."""
