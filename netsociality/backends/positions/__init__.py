"""Stochastic VI for a model with positions, in time that is linear in the nodes and ties.

Each node has a normal factor (`node_factors`). A *step* draws all nodes once, finds the slopes of
the likelihood there (`likelihood`), and moves the factors and what they share (`shared`). A *sweep*
is a fixed number of steps. `ascent` runs the sweeps of one start, and `fit` pools several starts.
"""
