"""How the likelihood ties its parameters, other than homophily, to the effects and each other.

The working model needs these second derivatives only roughly, so they are found by nudging each
parameter. They are kept as multiples of the effects' information, which holds as the fit moves on.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import Layout
from netsociality.backends.collapsed.vi.quadrature import Quadrature, Slopes

_NUDGE = 1e-3
CURVATURE_HOLDS = 0.4  # over this much change in a parameter


class Curvature(NamedTuple):
    """Minus the second derivatives of E log L, with a row for each such parameter."""

    with_effects: Array
    """As a share of each effect's information."""
    with_parameters: Array
    """With every parameter, as a share of all the effects' information."""

    @classmethod
    def unmeasured(cls, layout: Layout) -> Curvature:
        count = len(layout.parameters) - layout.attributes
        with_parameters = np.eye(count, len(layout.parameters), layout.attributes)
        return cls(np.zeros((count, layout.size)), with_parameters)

    @classmethod
    def measure(
        cls, quadrature: Quadrature, factors: Array, parameters: Array, information: Array
    ) -> Curvature:
        layout = quadrature.layout

        def slopes_at(nudged: Array) -> Slopes:
            quadrature(factors, nudged, slopes := Slopes.zeros(layout))
            return slopes._replace(by_parameter=slopes.with_homophily(layout))

        result, here = cls.unmeasured(layout), slopes_at(parameters)
        for row, direction in enumerate(result.with_parameters.copy()):
            there = slopes_at(parameters + _NUDGE * direction)
            of_means = (here.by_factor[:, 0] - there.by_factor[:, 0]).sum(axis=0)
            result.with_effects[row] = of_means / _NUDGE / information
            of_parameters = here.by_parameter - there.by_parameter
            result.with_parameters[row] = of_parameters / _NUDGE / information.sum()
        return result
