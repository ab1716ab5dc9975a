"""Fitting strategies, and the types that a backend of your own needs."""

from netsociality.backends.problem import Problem
from netsociality.backends.run import Run
from netsociality.backends.samples import Samples
from netsociality.graphs.network import Network

__all__ = ["Network", "Problem", "Run", "Samples"]
