"""What was seen of single nodes: states, onsets and tests."""
