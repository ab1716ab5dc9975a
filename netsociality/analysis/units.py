"""The units that a criterion scores: single pairs, or dyads, which are both arcs of two nodes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from netsociality._common import Array, Draw
from netsociality.analysis.predictor import Predictor
from netsociality.graphs.network import (
    UNKNOWN,
    Network,
    as_dyads,
    contains,
    degrees,
    listed_ties,
    observed_pairs,
    outcomes_at,
    values_at,
)
from netsociality.specification.families.reciprocity import Reciprocity
from netsociality.specification.model import Specification

MAX_EXACT_PAIRS = 2_000_000
SAMPLED_PAIRS = 1_000_000


def needs_dyads(*specifications: Specification) -> bool:
    """Under reciprocity an arc alone has no likelihood, and its rivals must be scored alike."""
    return any(isinstance(each.family, Reciprocity) for each in specifications)


def units_of(network: Network, by_dyad: bool) -> Network:
    """A network whose pairs are the units."""
    return as_dyads(network) if by_dyad else network


@dataclass(frozen=True, eq=False)
class ScoredPairs:
    """All ties, then the non-ties: all of them, or a weighted sample."""

    rows: Array
    cols: Array
    tie_weights: Array
    """The y of each tie."""
    stands_for: Array
    """How many of the network's pairs each of these represents."""
    sampled: bool

    @property
    def n_ties(self) -> int:
        return len(self.tie_weights)

    def total(self, values: Array) -> tuple[float, float, float]:
        """The sum over all observed pairs, its standard error, and its sampling error."""
        count, total = self.stands_for.sum(), float(self.stands_for @ values)
        se = math.sqrt(self.stands_for @ (values - total / count) ** 2)
        if not self.sampled:
            return total, se, 0.0
        terms = (self.stands_for * values)[self.n_ties :]
        return total, se, math.sqrt(max(0, terms @ terms - terms.sum() ** 2 / SAMPLED_PAIRS))


def scored_pairs(network: Network, rng: np.random.Generator, exact: bool = False) -> ScoredPairs:
    sampled = network.n_pairs > MAX_EXACT_PAIRS and not exact
    rows, cols, stands_for = _sample_pairs(network, rng) if sampled else _all_pairs(network)
    keep = ~contains(network.ties, rows, cols)
    ties = listed_ties(network)
    ones = np.ones(len(ties.rows))
    return ScoredPairs(
        np.concatenate([ties.rows, rows[keep]]),
        np.concatenate([ties.cols, cols[keep]]),
        ties.y,
        np.concatenate([ones, stands_for[keep]]),
        sampled,
    )


def listed_pairs(network: Network, ties: Array, non_ties: Array) -> ScoredPairs:
    """Some ties and some non-ties, each as a row of first ends and one of second ends.

    They were chosen evenly, and together they stand for all the network's observed pairs.
    """
    counts = np.array([ties.shape[1], non_ties.shape[1]])
    totals = np.array([network.n_ties, network.n_pairs - network.n_unobserved - network.n_ties])
    y = np.ones(counts[0]) if network.weights is None else values_at(network.weights, *ties)
    rows, cols = np.hstack([ties, non_ties])
    return ScoredPairs(rows, cols, y, np.repeat(totals / counts, counts), sampled=True)


def scorer(
    specification: Specification, pairs: ScoredPairs, by_dyad: bool
) -> PairScorer | DyadScorer:
    return (DyadScorer if by_dyad else PairScorer)(specification, pairs)


def _all_pairs(network: Network) -> tuple[Array, Array, Array]:
    rows, cols = observed_pairs(network)
    return rows, cols, np.ones(len(rows))


def _sample_pairs(network: Network, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Ends are drawn in proportion to degree, as a non-tie's term roughly is."""
    rows, cols, expected = network.pairs.sample(degrees(network) + 1.0, SAMPLED_PAIRS, rng)
    seen = ~contains(network.unobserved, rows, cols)
    return rows[seen], cols[seen], 1 / expected[seen]


class PairScorer:
    """log P(y) of each pair, from the η that `predictor` gives."""

    def __init__(self, specification: Specification, pairs: ScoredPairs) -> None:
        self.predictor, self._pairs = Predictor(specification, pairs.rows, pairs.cols), pairs
        ties, family = slice(pairs.n_ties), specification.family
        self._at_all = family.at(pairs.rows, pairs.cols)
        self._at_ties = family.at(pairs.rows[ties], pairs.cols[ties])

    def __call__(self, eta: Array, draw: Draw) -> Array:
        """f(η), plus g(y, η) at the ties."""
        log_p, ties = self._at_all.log_zero(eta, draw), slice(self._pairs.n_ties)
        log_p[ties] += self._at_ties.log_ratio(self._pairs.tie_weights, eta[ties], draw)
        return log_p


class DyadScorer:
    """log P(y, y′) of each dyad of binary arcs. `predictor` gives the arcs, then their reverses."""

    def __init__(self, specification: Specification, dyads: ScoredPairs) -> None:
        ends = np.append(dyads.rows, dyads.cols), np.append(dyads.cols, dyads.rows)
        self.predictor, self._family = Predictor(specification, *ends), specification.family
        self._y = outcomes_at(specification.network, *ends)
        self._ties, self._unknown = np.flatnonzero(self._y > 0), np.flatnonzero(self._y == UNKNOWN)

    def __call__(self, eta: Array, draw: Draw) -> Array:
        family, ties = self._family, self._ties
        by_arc = family.log_zero(eta, draw)
        by_arc[ties] += family.log_ratio(self._y[ties], eta[ties], draw)
        by_arc[self._unknown] = 0
        log_p = by_arc.reshape(2, -1).sum(axis=0)
        if isinstance(family, Reciprocity):
            log_p += family.log_coupling(self._y.reshape(2, -1), eta.reshape(2, -1), draw)
        return log_p
