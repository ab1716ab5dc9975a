"""A number for every pair of nodes, such as a distance, an exposure or a number of trials."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.graphs.network import entries, values_at
from netsociality.graphs.slices import among

MAX_DENSE_NODES = 5000


def require_dense_size(
    n_nodes: float, subject: str, remedy: str, most: int = MAX_DENSE_NODES
) -> None:
    if n_nodes > most:
        size = f"has {n_nodes:,}" if isinstance(n_nodes, int) else f"is as large as {n_nodes:,.0f}"
        raise ValueError(
            f"{subject} must visit every pair of nodes, so it takes at most {most:,} "
            f"nodes, and this network {size}. {remedy}"
        )


@dataclass(frozen=True, eq=False)
class PairValues:
    values: float | sparse.csr_array | Array
    """One number for all, or a matrix by node and node. It is symmetric unless pairs are arcs.

    In a stack, a dense matrix has a row for each node, but a column only for each member.
    """
    columns: Array | None = None
    """With groups, it has a column only for each place in a group, and this is each node's."""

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
        return replace(self, values=np.where(self.values > 0, self.values, float(value)))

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
        if self.columns is not None:
            return self.values[rows, self.columns[cols]]
        return self.values[rows, np.mod(cols, self.values.shape[1])]

    def among(self, nodes: Array) -> PairValues:
        """For some nodes of one slice, which are numbered afresh from zero."""
        values: Any = self.values
        if self.columns is not None:
            return PairValues(values[nodes], self.columns[nodes])
        if isinstance(values, np.ndarray):
            return PairValues(values[np.ix_(nodes, nodes % values.shape[1])])
        return PairValues(among(values, nodes)) if sparse.issparse(values) else self

    def stored(self) -> dict[str, Any]:
        values: Any = self.values
        if not sparse.issparse(values):
            return {"values": values, "columns": self.columns}
        return {"values": values.data, "pairs": entries(values), "nodes": values.shape[0]}

    @classmethod
    def from_stored(cls, fields: dict[str, Any]) -> PairValues:
        if "pairs" not in fields:
            return cls(fields["values"], fields.get("columns"))
        shape = (fields["nodes"], fields["nodes"])
        return cls(sparse.csr_array((fields["values"], tuple(fields["pairs"])), shape=shape))
