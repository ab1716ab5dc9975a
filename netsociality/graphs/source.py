"""Where a network came from: its labels, its library and the user's own graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import Array, listing


@dataclass(eq=False)
class Source:
    labels: Sequence[Hashable]
    library: str
    """What replicates come back as: networkx, igraph, sparse, dense or frame."""
    incidence: bool = False
    """Whether a matrix had one mode in its rows and the other in its columns."""
    notes: list[str] = field(default_factory=list)
    """What the summary should say about how the input was read."""
    graph: Any = None
    node_records: list[dict[Any, Any]] | None = None
    """NetworkX's attribute dict for each node. Its identity survives no relabelling."""

    @cached_property
    def position(self) -> dict[Hashable, int]:
        return dict(zip(self.labels, range(len(self.labels)), strict=True))

    def index(self, positions: Iterable[int] | None = None) -> pd.Index:
        """Labels as a pandas index that neither casts them nor splits tuples."""
        labels = self.labels if positions is None else [self.labels[i] for i in positions]
        if isinstance(labels, range):
            return pd.RangeIndex(len(labels), name="node")
        uniform = set(map(type, labels)) in ({int}, {str})
        return pd.Index(labels, None if uniform else object, name="node", tupleize_cols=False)

    def locate(self, nodes: Iterable[Hashable], argument: str) -> Array:
        nodes = list(nodes)
        try:
            return np.array([self.position[node] for node in nodes], np.int64)
        except KeyError:
            unknown = dict.fromkeys(node for node in nodes if node not in self.position)
            raise ValueError(
                f"{argument} names nodes that are not in the network: {listing(unknown)}. "
                f"Its labels look like {listing(self.labels, 3)}."
            ) from None

    def locate_pairs(self, pairs: Any, argument: str) -> tuple[Array, Array]:
        if isinstance(pairs, pd.DataFrame):
            pairs = pairs.itertuples(index=False)
        try:
            pairs = list(pairs)
            if any(isinstance(pair, str | bytes) for pair in pairs):
                raise TypeError
            ends = [end for u, v in pairs for end in (u, v)]
        except (TypeError, ValueError):
            raise TypeError(
                f"{argument} must be a list of node pairs, such as [(u, v), (u, w)]."
            ) from None
        positions = self.locate(ends, argument)
        return positions[::2], positions[1::2]
