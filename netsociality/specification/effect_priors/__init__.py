"""The priors that the node effects can have. `base` has their interface."""
