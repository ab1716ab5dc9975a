"""The pull of earlier ties: pair covariates that are 1 where a pair has some history."""

from __future__ import annotations

from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from netsociality.graphs.network import Network, entries, pattern
from netsociality.graphs.pair_values import PairValues
from netsociality.graphs.slices import on_the_diagonal, stacked_pairs, ties_by_slice
from netsociality.specification.part import NormalParameter
from netsociality.specification.terms.pair_terms import PairCovariate


class Persistence(PairCovariate):
    kind = "persistence"

    @property
    def row(self) -> str:
        return f"persistence[{self.name}]"

    def parameters(self) -> list[NormalParameter]:
        return [NormalParameter(self.row)]

    def with_pairs(self, pairs: sparse.csr_array) -> Persistence:
        return _where(self.name, pairs)


def _where(name: str, pairs: sparse.csr_array) -> Persistence:
    return Persistence(PairValues(pairs.astype(float)), name, centre=0.0, unit=1.0)


class History(NamedTuple):
    """Which pairs were tied in the last snapshot, and which in any before that.

    Both are Boolean: sparse matrices, or arrays with a row of pairs and one of their reverses.
    """

    last: Any
    earlier: Any

    @classmethod
    def empty(cls, n: int) -> History:
        return cls(pattern(n), pattern(n))

    def after(self, ties: Any) -> History:
        return History(ties, self.earlier + self.last)

    def covariate(self, name: str) -> Any:
        if name != "reverse":
            return getattr(self, name)
        return self.last.T.tocsr() if sparse.issparse(self.last) else self.last[::-1]


def persistence_terms(network: Network) -> list[Persistence]:
    """Those that some observed pair has. An unobserved pair's history counts as no tie."""
    pairs = stacked_pairs(network)
    histories = list(
        accumulate(
            ties_by_slice(network)[:-1], History.after, initial=History.empty(pairs.n_members)
        )
    )
    terms = []
    for name in ("last", "earlier") if pairs.mirrored else ("last", "earlier", "reverse"):
        matrix = on_the_diagonal([each.covariate(name) for each in histories])
        matrix.data &= pairs.exist(*entries(matrix))
        matrix.eliminate_zeros()
        if np.any((matrix > network.unobserved).data):
            terms.append(_where(name, matrix))
    return terms
