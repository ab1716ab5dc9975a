"""For each node, the few partners of the highest scores that it has been offered."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import bare_kernel, subroutine
from netsociality.numerics.compiler.references import by_reference


@by_reference
class Leaders(NamedTuple):
    """A row for each node, with the highest score first. An empty place has the partner −1."""

    partners: Array
    scores: Array

    @classmethod
    def empty(cls, n_nodes: int, length: int) -> Leaders:
        return cls(np.full((n_nodes, length), -1, np.int32), np.full((n_nodes, length), -np.inf))

    def offer(self, nodes: Array, partners: Array, scores: Array) -> None:
        """A pair that comes twice must have the same score."""
        _offer(self, nodes.astype(np.int64), partners.astype(np.int64), np.array(scores, float))

    def listed(self) -> tuple[Array, Array, Array]:
        """The nodes, their partners and the scores, node by node."""
        is_taken = self.partners >= 0
        return np.nonzero(is_taken)[0], self.partners[is_taken], self.scores[is_taken]


@subroutine
def insert(leaders: Leaders, node: int, partner: int, score: float) -> None:
    place = leaders.scores.shape[1] - 1
    if not score > leaders.scores[node, place]:
        return
    for k in between(0, place + 1):
        if leaders.partners[node, k] == partner:
            return
    while place and leaders.scores[node, place - 1] < score:
        leaders.partners[node, place] = leaders.partners[node, place - 1]
        leaders.scores[node, place] = leaders.scores[node, place - 1]
        place -= 1
    leaders.partners[node, place], leaders.scores[node, place] = partner, score


@bare_kernel
def _offer(leaders: Leaders, nodes: Array, partners: Array, scores: Array) -> None:
    for k in range(len(nodes)):
        insert(leaders, nodes[k], partners[k], scores[k])
