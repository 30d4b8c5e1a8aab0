"""The runs of one particle filter: of single nodes in an engine, or only counts."""
