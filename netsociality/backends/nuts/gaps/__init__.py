"""The general sampler's step for the unknown values of node attributes."""
