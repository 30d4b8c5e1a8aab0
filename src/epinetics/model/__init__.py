"""States, transitions, durations and interventions."""
