"""A log density and its gradient, as a list of small compiled steps.

This is reverse-mode differentiation in which each kind of step is compiled once, whatever it is
combined with. `steps` has the arithmetic, `normals` the random variables, and `tape` the list.
"""
