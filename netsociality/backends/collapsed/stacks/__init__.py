"""Layers and snapshots: the likelihood of one network, under a prior that couples its slices.

The layout, the quadrature and the sampler's likelihood take a whole stack as they take one network.
This folder adds what the prior needs. Its arrays have a column for each member, and a row for each
role in each slice.
"""
