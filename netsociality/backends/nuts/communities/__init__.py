"""The general sampler's step for communities, which reads the likelihood through the family."""
