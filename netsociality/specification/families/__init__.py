"""How an observation arises from η, a module for each family. `base` has their interface."""
