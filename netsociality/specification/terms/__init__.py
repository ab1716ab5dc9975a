"""The terms of η, each in a module of its own. `base` has their interface."""
