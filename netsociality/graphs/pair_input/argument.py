"""An argument that holds a value for each pair, and what its messages need."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np
from scipy import sparse

from netsociality._common import REAL, Array, listing
from netsociality.graphs.adapters import is_igraph
from netsociality.graphs.network import Network
from netsociality.graphs.pair_values import PairValues, require_dense_size
from netsociality.graphs.raw import RawGraph
from netsociality.graphs.source import Source
from netsociality.numerics.grouping import Grouped


@dataclass(frozen=True)
class PairArgument:
    raw: RawGraph
    network: Network
    subject: str
    """How a message names the argument."""
    name: str
    """What a column or an edge attribute that holds the values is likely to be called."""
    is_effort: bool = False
    """Exposure and trials add up over a pair's rows. A covariate must be the same in each."""
    is_mask: bool = False
    """It picks out pairs with a 1. So an arc in a table never stands for its reverse."""

    def first_pair(self, rows: Array, cols: Array) -> str:
        n, stack = self.network.pairs.n_members, self.network.stack
        pair = self.raw.source.some_pairs(rows[:1] % n, cols[:1] % n)
        return f"{pair} in {stack.noun} {stack.names[rows[0] // n]!r}" if stack else pair

    @cached_property
    def _members(self) -> Grouped:
        return Grouped(self.network.pairs.of_members.node_groups())

    @property
    def dense_shape(self) -> tuple[int, int]:
        """Of the dense matrix of a `PairValues`."""
        return self.network.n_nodes, int(self._members.sizes.max())

    @property
    def dense_size(self) -> float:
        """The side of a square that is as large as that."""
        n, width = self.dense_shape
        return n if n == width else math.sqrt(n * width)

    def as_dense(self, matrix: sparse.csr_array) -> PairValues:
        self.require_dense_size()
        columns = np.resize(self._members.places, self.network.n_nodes).astype(np.int32)
        values = (matrix.data, columns[matrix.indices], matrix.indptr)
        dense = sparse.csr_array(values, self.dense_shape).toarray()
        return PairValues(dense, None if self.network.groups is None else columns)

    def pairs_where(self, is_chosen: Array) -> tuple[Array, Array]:
        """The pairs at which such a dense matrix is true."""
        members, n = self._members, self.network.pairs.n_members
        is_member = np.arange(is_chosen.shape[1]) < members.sizes[members.groups, None]
        rows, places = np.nonzero(is_chosen & np.resize(is_member, is_chosen.shape))
        cols = rows - rows % n + members.order[members.starts[members.groups[rows % n]] + places]
        exist = self.network.pairs.exist(rows, cols)
        return rows[exist], cols[exist]

    def label_advice(self, given: Sequence[Hashable]) -> str:
        labels = self.raw.source.labels
        advice = f"Labels are matched by name, and the network's look like {listing(labels, 3)}."
        if given and type(given[0]) is not type(labels[0]):
            return f"{advice} Give these, such as {given[0]!r}, the same type."
        return f"{advice} Correct these to match."

    def require_dense_size(self) -> None:
        remedy = "A pair covariate that is mostly zero, or one exposure for all, has no limit."
        require_dense_size(self.dense_size, f"A fit with {self.subject}", remedy)


def values_by_slice(source: Source, given: Any, noun: str) -> dict[int, Any] | None:
    """By position, if a stack's argument has a value for each slice, and not one for all."""
    if isinstance(given, Mapping):
        is_by_pair = all(isinstance(x, tuple) and x not in list(source.keys) for x in given)
        return None if is_by_pair else {source.locate_slice(k, noun): x for k, x in given.items()}
    is_cube = isinstance(given, np.ndarray) and given.ndim == 3
    if not (is_cube or (isinstance(given, list | tuple) and any(map(_is_whole_value, given)))):
        return None
    if not isinstance(source.keys, range) or len(given) != len(source.keys):
        raise ValueError(
            f"A list of {len(given):,} pair values does not say which {noun} has which. Pass a "
            f"dict by {noun}, out of {listing(source.keys, 12)}."
        )
    return dict(enumerate(given))


def _is_whole_value(item: Any) -> bool:
    """As against one row of a table."""
    return isinstance(item, (*REAL, nx.Graph)) or is_igraph(item) or getattr(item, "ndim", 0) == 2
