"""The variational objective: a lower bound on log p(ties, globals).

    ELBO = E log L + E log prior + the entropy of the factors

The first term needs only each effect's marginal, and is the same for every model. The other two
belong to the effects' prior: `point` has them for one network, and `coupled.point` for a stack.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import Layout
from netsociality.backends.collapsed.vi.curvature import CURVATURE_HOLDS, Curvature
from netsociality.backends.collapsed.vi.quadrature import Quadrature, Slopes

_MOST_PASSES, _SETTLED_CORRELATION = 20, 3e-5


class Candidate(ABC):
    """A place `x` in the ascent: the factors, in the prior's own terms, and the globals."""

    value = -math.inf
    gradient: Array
    curvature: Curvature
    variance: Array
    correlation: Array
    """Between each node's sender and receiver factors, where the likelihood needs it."""

    def __init__(self, layout: Layout, x: Array) -> None:
        self.layout, self.x = layout, x

    @property
    @abstractmethod
    def parameters(self) -> Array:
        """Those of the likelihood."""

    @abstractmethod
    def factors(self) -> Array:
        """Rows of each effect's mean, scale and skewing, in the layout's order."""

    @abstractmethod
    def add_prior(self, quadrature: Quadrature, factors: Array, slopes: Slopes) -> float:
        """The other two terms. From the slopes of E log L, it fills in the whole gradient."""

    @abstractmethod
    def effect_information(self) -> Array:
        """The likelihood's curvature in each effect, in the layout's order."""

    def is_possible(self) -> bool:
        return True


P = TypeVar("P", bound=Candidate)


class Elbo(Generic[P]):
    def __init__(self, quadrature: Quadrature, kind: Callable[[Layout, Array], P]) -> None:
        self.layout, self.quadrature, self._kind = quadrature.layout, quadrature, kind
        self._curvature = Curvature.unmeasured(self.layout)
        self._measured_at = np.full(len(self.layout.parameters), np.inf)

    def __call__(self, x: Array) -> P:
        """The point with its value and gradient, or with the value −∞ if it is out of reach."""
        point, quadrature = self._at(x), self.quadrature
        # The best correlation of a node's factors depends, weakly, on the one that was tried.
        for _ in range(_MOST_PASSES if self.layout.joins_twins else 0):
            if not math.isfinite(point.value):
                break
            tried, quadrature.twin_correlation = quadrature.twin_correlation, point.correlation
            if np.abs(point.correlation - tried).max() < _SETTLED_CORRELATION:
                break
            point = self._at(x)
        return point

    def _at(self, x: Array) -> P:
        point = self._kind(self.layout, x)
        point.curvature = self._curvature
        if point.is_possible():
            factors, slopes = point.factors(), Slopes.zeros(self.layout)
            if math.isfinite(likelihood := self.quadrature(factors, point.parameters, slopes)):
                point.value = likelihood + point.add_prior(self.quadrature, factors, slopes)
        return point

    def update_curvature(self, point: P, tolerance: float = CURVATURE_HOLDS) -> None:
        """For this point and later ones, if the parameters have moved further since last time."""
        layout, parameters = self.layout, point.parameters
        if np.abs(parameters - self._measured_at)[layout.attributes :].max(initial=0) > tolerance:
            factors, information = point.factors(), point.effect_information()
            self._curvature = Curvature.measure(self.quadrature, factors, parameters, information)
            point.curvature, self._measured_at = self._curvature, parameters.copy()
            vars(point).pop("working", None)
