"""The sum of a model's terms at some pairs."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array, Draw
from netsociality.specification.model import Specification


class Predictor:
    """η at fixed pairs, for one draw at a time. Each call overwrites the last one's result."""

    def __init__(self, specification: Specification, rows: Array, cols: Array) -> None:
        rows, cols = rows.astype(np.uint32), cols.astype(np.uint32)
        self._terms = [term.at(specification.pairs, rows, cols) for term in specification.terms]
        self._eta = np.empty(len(rows))

    def __call__(self, draw: Draw) -> Array:
        self._eta.fill(0)
        for add in self._terms:
            add(draw, self._eta)
        return self._eta
