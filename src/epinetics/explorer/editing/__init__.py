"""The controls for a scenario, and the changes that they make to its tables."""
