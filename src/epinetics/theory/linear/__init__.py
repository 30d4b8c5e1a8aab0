"""A model near its disease-free state, where cases are too few to get in each other's way."""
