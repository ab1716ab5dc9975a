"""An argument that holds a value for each pair, and what its messages need."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from netsociality._common import Array, listing
from netsociality.graphs.network import Network
from netsociality.graphs.pair_values import require_dense_size
from netsociality.graphs.raw import RawGraph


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

    def first_pair(self, rows: Array, cols: Array) -> str:
        return self.raw.source.some_pairs(rows[:1], cols[:1])

    def label_advice(self, given: Sequence[Hashable]) -> str:
        labels = self.raw.source.labels
        advice = f"Labels are matched by name, and the network's look like {listing(labels, 3)}."
        if given and type(given[0]) is not type(labels[0]):
            return f"{advice} Give these, such as {given[0]!r}, the same type."
        return f"{advice} Correct these to match."

    def require_dense_size(self) -> None:
        remedy = "A pair covariate that is mostly zero, or one exposure for all, has no limit."
        require_dense_size(self.network.n_nodes, f"A fit with {self.subject}", remedy)
