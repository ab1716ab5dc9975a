"""The prior that couples a node's effects across layers or snapshots.

The layout, the quadrature and the ELBO take a whole stack as they take one network. This folder
adds what its prior needs. Its arrays have a column for each member, and a row for each role in
each slice.
"""
