"""Replicates of a stack, one slice after another."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from netsociality._common import Array, Draw
from netsociality.analysis.replicates import replicate
from netsociality.graphs.network import Ties, listed_ties, observable, pattern
from netsociality.graphs.slices import among, stacked_pairs
from netsociality.specification.model import Specification
from netsociality.specification.stacks import is_series, of_slice
from netsociality.specification.terms.persistence import History, Persistence


class StackReplicator:
    """A slice's ties are among its present members, who are numbered from zero."""

    def __init__(self, specification: Specification) -> None:
        self.specification, self.pairs = specification, stacked_pairs(specification.network)
        self.members = [np.flatnonzero(row) for row in self.pairs.stack.present]
        self.slices = [of_slice(specification, *each) for each in enumerate(self.members)]
        self._by_member = specification.member_arrays()

    def observed(self) -> list[Ties]:
        return [listed_ties(each.network) for each in self.slices]

    def __call__(self, draw: Draw, rng: np.random.Generator) -> list[Ties]:
        """With persistence, each snapshot follows from the replicate's own past."""
        result, history = [], History.empty(self.pairs.n_members)
        remembers = self.specification.find(Persistence) is not None
        for position, (model, members) in enumerate(zip(self.slices, self.members, strict=True)):
            if not model.pairs.count:
                result.append(listed_ties(model.network))
            else:
                effects = self.pairs.effects_of(self.pairs.nodes_in(position, members))
                model = _after(history, model, members) if remembers else model
                own = {name: draw[name][members] for name in self._by_member}
                result.append(replicate(model, draw | own | {"delta": draw["delta"][effects]}, rng))
            if remembers:
                history = history.after(self._seen(position, result[-1]))
        return result

    def _seen(self, position: int, ties: Ties) -> sparse.csr_array:
        """Those at observed pairs, as a matrix of all the members."""
        ties = observable(self.slices[position].network, ties)
        ends = (self.members[position][end] for end in (ties.rows, ties.cols))
        return pattern(self.pairs.n_members, *ends, mirror=self.pairs.mirrored)

    def overlaps(self, slices: list[Ties]) -> list[dict[str, float]]:
        """The share of each slice's ties that the last snapshot or another layer has too."""
        if not self.specification.family.has_zeros:
            return [{} for _ in slices]
        matrices = [self._seen(*each) for each in enumerate(slices)]

        def share(ties: sparse.csr_array, others: sparse.csr_array) -> float:
            return (ties * others).nnz / ties.nnz if ties.nnz else np.nan

        if is_series(self.specification):
            return [
                {},
                *(
                    {"repeated_ties": share(*each)}
                    for each in zip(matrices[1:], matrices, strict=False)
                ),
            ]
        in_several = sum(matrix.astype(np.int8) for matrix in matrices) > 1
        return [{"shared_ties": share(ties, in_several)} for ties in matrices]


def _after(history: History, model: Specification, members: Array) -> Specification:
    terms = (
        term.with_pairs(among(history.covariate(term.name), members))
        if isinstance(term, Persistence)
        else term
        for term in model.terms
    )
    return replace(model, terms=tuple(terms))
