"""A request and its observations as the arrays that the sampler reads."""
