"""The weights of a network's ties, read from its edges and checked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from netsociality._common import Array, plural, warn
from netsociality.graphs.network import Network, Ties, contains, pattern
from netsociality.graphs.raw import EdgeValues, RawGraph, as_numbers

MAX_COUNT = 10**12
_CONTINUOUS = (
    "For continuous weights, such as durations or indices, fit the counts that they came from, "
    "with exposure= or trials=. Or bin them into a few levels, as with pandas.qcut, and pass "
    "family='ordinal'."
)


@dataclass(frozen=True)
class Weighting:
    """Where a model's weights are, and what they may be."""

    name: Any
    """The edge attribute or column, or True for the usual one."""
    are_whole: bool = True
    add_up: bool = True
    """Whether a pair with several edges has their sum. If not, they must agree."""

    def read(self, raw: RawGraph) -> Ties:
        """Every edge that is listed, with NaN for an unobserved pair."""
        edges = raw.edge_values(self.name)
        if edges.values is None:
            edges = edges._replace(values=self._repeats_as_counts(raw, edges))
        if raw.has_merged_arcs:
            warn(
                "This graph was read without direction, and kept one weight for pairs whose two "
                "orders had different ones. Read it with directed=True. To add up the two, then "
                "pass directed=False to the model."
            )
        raw.source.weight = str(edges.name)
        remedy = "Give every edge a number, 0 for no tie, or NaN for an unobserved pair."
        return Ties(edges.rows, edges.cols, as_numbers(edges, raw.source, "weight", remedy))

    def _repeats_as_counts(self, raw: RawGraph, edges: EdgeValues) -> Array:
        ends = np.sort([edges.rows, edges.cols], axis=0) if not raw.directed else edges[:2]
        has_repeats = pattern(len(raw.source.labels), *ends).nnz < len(edges.rows)
        if not (self.name is True and self.add_up and has_repeats):
            raise ValueError(
                f"weight={self.name!r} names no column or edge attribute. {edges.describe_names()} "
                "Name one, or leave weight out for binary ties."
            )
        raw.source.notes.append("The edges have no weights, so each counts once.")
        return np.ones(len(edges.rows))

    def weigh(self, network: Network, raw: RawGraph, edges: Ties) -> Network:
        """The network with its ties' weights. `edges` are from `read`."""
        is_seen = ~contains(network.unobserved, edges.rows, edges.cols) & ~np.isnan(edges.y)
        edges = edges.where(is_seen & (edges.rows != edges.cols) & (edges.y != 0))
        self._check(raw, edges)
        weights = self._merged(raw, edges, mirrored=not (raw.directed and network.directed))
        is_whole = (weights.data == weights.data.round()).all()
        return replace(network, weights=weights.astype(np.int64) if is_whole else weights)

    def _check(self, raw: RawGraph, edges: Ties) -> None:
        y = edges.y
        negative = (
            "Weights start at 0, which is no tie. Shift a scale of ratings so that its lowest is "
            "0, or count the negative ones as 0, or list those pairs in missing=."
        )
        for is_wrong, problem, remedy in (
            (y < 0, "negative", negative),
            (y > MAX_COUNT, f"over {MAX_COUNT:.0e}", "Count in larger units."),
            (self.are_whole & (y != y.round()), "not a whole number", _CONTINUOUS),
        ):
            if is_wrong.any():
                wrong = edges.where(is_wrong)
                raise ValueError(
                    f"The weight of {raw.source.some_pairs(wrong.rows[:1], wrong.cols[:1])} is "
                    f"{wrong.y[0]:.12g}, which is {problem}. {remedy}"
                )

    def _merged(self, raw: RawGraph, edges: Ties, mirrored: bool) -> sparse.csr_array:
        n = len(raw.source.labels)

        def summed(values: Array) -> sparse.csr_array:
            return sparse.csr_array((values, (edges.rows, edges.cols)), shape=(n, n))

        weights, repeats = summed(edges.y), summed(np.ones(len(edges.y)))
        # Listing every tie from both ends is a convention, and no repeat.
        if mirrored and (weights != weights.T).nnz:
            weights, repeats = weights + weights.T, repeats + repeats.T
        if not (is_repeated := repeats.data > 1).any():
            return weights
        if self.add_up:
            count = int(is_repeated.sum()) // (2 if mirrored else 1)
            warn(f"Added up the weights of {plural(count, 'pair')} with several edges or rows.")
            return weights
        weights.data /= repeats.data
        if (differs := ~np.isclose(weights[edges.rows, edges.cols], edges.y, 1e-12, 0)).any():
            raise ValueError(
                f"{raw.source.some_pairs(edges.rows[differs][:1], edges.cols[differs][:1])} has "
                "several edges with different weights, and this family's do not add up. Keep one "
                "for each pair, or pass directed=True if they are its two arcs."
            )
        return weights


def without_zeros(raw: RawGraph, edges: Ties) -> RawGraph:
    """An edge of weight 0 is no tie, and one of weight NaN is an unobserved pair."""
    n, is_pair = len(raw.source.labels), edges.rows != edges.cols

    def where(chosen: Array) -> sparse.csr_array:
        chosen = chosen & is_pair
        return pattern(n, edges.rows[chosen], edges.cols[chosen], mirror=not raw.directed)

    arcs = where(np.nan_to_num(edges.y) != 0) > raw.unobserved
    unobserved = (raw.unobserved + where(np.isnan(edges.y))) > arcs
    loops = int(np.count_nonzero(np.nan_to_num(edges.y[~is_pair])))
    return replace(raw, arcs=arcs, unobserved=unobserved, loops=loops, parallel=0)
