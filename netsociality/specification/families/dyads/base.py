"""The interface of a family of dyads. A *dyad* is an arc and its reverse.

Here y and η have a row of arcs and a row of their reverses, and NaN is a y that is not known. `at`
takes the arcs and then the reverses. A `step` finds them half its cells apart, and puts a dyad's
log P into the cell of its first arc.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import Any

import numpy as np

from netsociality._common import Array, Draw
from netsociality.numerics.compiler.jit import inlined
from netsociality.numerics.compiler.lanes import splat, store
from netsociality.specification.families.base import Cells, Family, ZeroCurve
from netsociality.specification.part import NormalParameter

DYAD_CORRELATION = NormalParameter("dyad_correlation", "uniform", sd=1.0)


class Dyadic(Family):
    @abstractmethod
    def log_dyads(self, y: Array, eta: Array, draw: Draw) -> Array:
        """log P(y, y′), summed over an arc that is not known."""

    @abstractmethod
    def given(self, method: str, back_y: Array, eta: Array, draw: Draw) -> Array:
        """Each arc's "mean" or "tie_chance", given the y of its reverse."""

    @abstractmethod
    def sample_dyads(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array: ...

    def zero_curve(self, draw: Draw) -> ZeroCurve | None:
        return None


class CorrelatedErrors(Dyadic):
    """Each arc has a normal error, and the two have a correlation whose prior is uniform.

    The methods of `Family` describe one arc, whatever its reverse is.
    """

    def features(self) -> set[str]:
        return {"reciprocity in weights"}

    def standard_errors(
        self, shape: tuple[int, ...], draw: Draw, rng: np.random.Generator
    ) -> Array:
        errors, correlation = rng.standard_normal(shape), draw[DYAD_CORRELATION.row]
        errors[1] = correlation * errors[0] + np.sqrt(1 - correlation**2) * errors[1]
        return errors


@inlined
def put_dyads(cells: Cells, first: int, log_p: Any, slope: Any, back_slope: Any) -> Any:
    """Record log P(y, y′) and its slopes in the two η. Returns the former."""
    back = cells.in_use[0] // 2 + first
    store(cells.log_p, first, log_p)
    store(cells.eta.slope, first, slope)
    store(cells.log_p, back, splat(0.0))
    store(cells.eta.slope, back, back_slope)
    return log_p
