"""A number for every pair of nodes, such as a distance, an exposure or a number of trials."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.graphs.network import entries, values_at

MAX_DENSE_NODES = 5000


def require_dense_size(n_nodes: int, subject: str, remedy: str) -> None:
    if n_nodes > MAX_DENSE_NODES:
        raise ValueError(
            f"{subject} must visit every pair of nodes, so it takes at most {MAX_DENSE_NODES:,} "
            f"nodes, and this network has {n_nodes:,}. {remedy}"
        )


@dataclass(frozen=True, eq=False)
class PairValues:
    values: float | sparse.csr_array | Array
    """One number for all, or a matrix by node and node. It is symmetric unless pairs are arcs."""

    @property
    def common(self) -> float:
        """The value of every pair outside `exceptions`."""
        return self.values if isinstance(self.values, float) else 0.0

    @property
    def typical(self) -> float:
        """The mean of the values above zero, which must not be a sparse matrix."""
        values = np.atleast_1d(self.values)
        return float(values.mean(where=values > 0))

    def filled(self, value: float) -> PairValues:
        """With this in place of each zero."""
        if not isinstance(self.values, np.ndarray):
            return self
        return PairValues(np.where(self.values > 0, self.values, float(value)))

    def exceptions(self, n_nodes: int) -> sparse.csr_array | None:
        """Which pairs have a value of their own, or None if all do."""
        if isinstance(self.values, float):
            return sparse.csr_array((n_nodes, n_nodes), dtype=bool)
        return self.values != 0 if sparse.issparse(self.values) else None

    def at(self, rows: Array, cols: Array) -> Array:
        if isinstance(self.values, float):
            return np.full(len(rows), self.values)
        if sparse.issparse(self.values):
            return values_at(self.values, rows, cols)
        return self.values[rows, cols]

    def stored(self) -> dict[str, Any]:
        values: Any = self.values
        if not sparse.issparse(values):
            return {"values": values}
        return {"values": values.data, "pairs": entries(values), "nodes": values.shape[0]}

    @classmethod
    def from_stored(cls, fields: dict[str, Any]) -> PairValues:
        if "pairs" not in fields:
            return cls(fields["values"])
        shape = (fields["nodes"], fields["nodes"])
        return cls(sparse.csr_array((fields["values"], tuple(fields["pairs"])), shape=shape))
