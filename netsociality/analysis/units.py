"""The units that a criterion scores: single pairs, or dyads, which are both arcs of two nodes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.network import (
    Network,
    as_dyads,
    both_ways,
    contains,
    degrees,
    listed_ties,
    n_observed,
    observed_pairs,
    outcomes_at,
    values_at,
    weights_at,
)
from netsociality.specification.families.dyads.base import Dyadic
from netsociality.specification.model import Specification
from netsociality.specification.predictor import Predictor
from netsociality.specification.terms.base import SeparableTerm

MAX_EXACT_PAIRS = 2_000_000
SAMPLED_PAIRS = 1_000_000
_STRIP = 1 << 14
_SAMPLED_SHARE = 0.15  # of those, where a pair's term follows from the effects at its ends


def needs_dyads(*specifications: Specification) -> bool:
    """Under reciprocity an arc alone has no likelihood, and its rivals must be scored alike."""
    return any(isinstance(each.family, Dyadic) for each in specifications)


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
    tries: Array | None = None
    """In a sample, the try that gave each non-tie. Tries 2k and 2k + 1 were made alike."""

    @property
    def n_ties(self) -> int:
        return len(self.tie_weights)

    def total(self, values: Array) -> tuple[float, float, float]:
        """The sum over all observed pairs, its standard error, and its sampling error."""
        count, total = self.stands_for.sum(), float(self.stands_for @ values)
        se = math.sqrt(self.stands_for @ (values - total / count) ** 2)
        if self.tries is None:
            return total, se, 0.0
        terms = (self.stands_for * values)[self.n_ties :]
        differences = np.bincount(self.tries // 2, np.where(self.tries % 2, terms, -terms))
        return total, se, math.sqrt(differences @ differences)

    def half_weights(self) -> Array:
        """Two rows like `stands_for`, each of which uses its own half of any sample."""
        weights = np.tile(self.stands_for, (2, 1))
        if self.tries is not None:
            weights[:, self.n_ties :] *= 2 * (self.tries % 2 == np.arange(2)[:, None])
        return weights

    def part(self, some: slice) -> ScoredPairs:
        return ScoredPairs(
            self.rows[some], self.cols[some], self.tie_weights[some], self.stands_for[some]
        )


class ScoringPlan(NamedTuple):
    """Which pairs are scored. Rival models of a network need one plan, and one seed."""

    by_dyad: bool
    sample: int | None
    """How many pairs to try. None for all."""

    @classmethod
    def of(cls, *specifications: Specification) -> ScoringPlan:
        by_dyad = needs_dyads(*specifications)
        if specifications[0].pairs.count <= MAX_EXACT_PAIRS * (2 if by_dyad else 1):
            return cls(by_dyad, None)
        terms = (term for each in specifications for term in each.terms)
        follows_degree = all(isinstance(term, SeparableTerm) for term in terms)
        is_even = all(each.family.trials is None for each in specifications)
        share = _SAMPLED_SHARE if follows_degree and is_even else 1
        return cls(by_dyad, int(share * SAMPLED_PAIRS))

    def pairs(self, network: Network, rng: np.random.Generator) -> ScoredPairs:
        return scored_pairs(units_of(network, self.by_dyad), self.sample, rng)

    def visits(self, pairs: ScoredPairs) -> int:
        """What a draw counts as. A small sample is there to save time, and buys no more draws."""
        count = len(pairs.rows) if self.sample is None else pairs.n_ties + SAMPLED_PAIRS
        return count * (2 if self.by_dyad else 1)


def scored_pairs(network: Network, size: int | None, rng: np.random.Generator) -> ScoredPairs:
    ties, tries = listed_ties(network), None
    if size is None:
        rows, cols = observed_pairs(network)
        stands_for, kept = np.ones(len(rows)), np.flatnonzero(~contains(network.ties, rows, cols))
    else:
        # Ends are drawn in proportion to degree, as a non-tie's term roughly is.
        rows, cols, expected = network.pairs.sample(degrees(network) + 1.0, _strata(size, rng))
        is_non_tie = network.pairs.exist(rows, cols) & (outcomes_at(network, rows, cols) == 0)
        kept = np.flatnonzero(is_non_tie)
        tries = kept = kept[_by_strip(rows[kept], cols[kept])]
        stands_for = 1 / expected
        ties = ties.where(_by_strip(ties.rows, ties.cols))
    return ScoredPairs(
        np.concatenate([ties.rows, rows[kept]]),
        np.concatenate([ties.cols, cols[kept]]),
        ties.y,
        np.concatenate([np.ones(len(ties.rows)), stands_for[kept]]),
        tries,
    )


def _by_strip(rows: Array, cols: Array) -> Array:
    """An order in which neighbouring pairs have near nodes, whose effects then stay in cache."""
    return np.argsort((cols // _STRIP).astype(np.int64) << 32 | rows, kind="stable")


def _strata(size: int, rng: np.random.Generator) -> Array:
    """About `size` points of the unit square, two in each cell of a grid, as two rows."""
    side = math.ceil(math.sqrt(size / 2))
    cells = np.repeat(np.indices((side, side)).reshape(2, -1), 2, axis=1)
    return (cells + rng.random(cells.shape)) / side


def listed_pairs(network: Network, ties: Array, non_ties: Array) -> ScoredPairs:
    """Some ties and some non-ties, each as a row of first ends and one of second ends.

    They were chosen evenly, and together they stand for all the network's observed pairs.
    """
    counts = np.array([ties.shape[1], non_ties.shape[1]])
    totals = np.array([network.n_ties, n_observed(network) - network.n_ties])
    y = np.ones(counts[0]) if network.weights is None else values_at(network.weights, *ties)
    rows, cols = np.hstack([ties, non_ties])
    return ScoredPairs(
        rows, cols, y, np.repeat(totals / np.maximum(counts, 1), counts), np.arange(counts[1])
    )


def scorer(
    specification: Specification, pairs: ScoredPairs, by_dyad: bool
) -> PairScorer | DyadScorer:
    return (DyadScorer if by_dyad else PairScorer)(specification, pairs)


class PairScorer:
    """log P(y) of each pair, from the η that `predictor` gives."""

    def __init__(self, specification: Specification, pairs: ScoredPairs) -> None:
        self.predictor, self._pairs = Predictor(specification, pairs.rows, pairs.cols), pairs
        self._ties, self._others = slice(pairs.n_ties), slice(pairs.n_ties, None)
        self._at_ties, self._at_others = (
            specification.family.at(pairs.rows[some], pairs.cols[some])
            for some in (self._ties, self._others)
        )

    def __call__(self, eta: Array, draw: Draw) -> Array:
        ties, others = eta[self._ties], eta[self._others]
        parts = [self._at_ties.log_tie(self._pairs.tie_weights, ties, draw)] if len(ties) else []
        if len(others) or not parts:
            parts.append(self._at_others.log_zero(others, draw))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)


class DyadScorer:
    """log P(y, y′) of each dyad. `predictor` gives the arcs, and then their reverses."""

    def __init__(self, specification: Specification, dyads: ScoredPairs) -> None:
        rows, cols = both_ways(dyads.rows, dyads.cols)
        self.predictor, family = Predictor(specification, rows, cols), specification.family
        self._y = weights_at(specification.network, rows, cols)
        self._ties = np.flatnonzero(np.abs(self._y) > 0)
        self._family = family.at(rows, cols)
        self._at_ties = family.at(rows[self._ties], cols[self._ties])

    def __call__(self, eta: Array, draw: Draw) -> Array:
        family, ties = self._family, self._ties
        if isinstance(family, Dyadic):
            return family.log_dyads(self._y.reshape(2, -1), eta.reshape(2, -1), draw)
        by_arc = np.where(np.isnan(self._y), 0, family.log_zero(eta, draw))
        by_arc[ties] = self._at_ties.log_tie(self._y[ties], eta[ties], draw)
        return by_arc.reshape(2, -1).sum(axis=0)
