"""Variational inference. `fit` runs it, `elbo` is its objective, and `optimise` climbs that."""
