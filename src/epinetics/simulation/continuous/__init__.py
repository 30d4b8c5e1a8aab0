"""The exact engine for continuous time."""
