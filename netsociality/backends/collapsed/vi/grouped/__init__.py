"""The prior of many separate networks, each with its own μ.

The likelihood's kernels take the groups as they take slices, and the ascent and the integral over
the globals are those of one network. This folder adds what the groups' μ need.

Independent factors misjudge the variance of a sum of effects, such as a μ. That costs one network
nothing to speak of, but here it would add up over the groups, and bias `group_sd` most of all. So
each group's μ is integrated out under the working model, as in Laplace's method.
"""
