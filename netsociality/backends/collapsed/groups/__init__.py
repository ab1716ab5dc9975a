"""Unseen groups in the sampler. `step` is their interface, and each kind has a folder."""
