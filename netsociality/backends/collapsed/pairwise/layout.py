"""A layout whose pairs carry data, and the choice of which pairs to visit."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.backends.collapsed.layout import Layout, PairList
from netsociality.backends.collapsed.pairwise.densities import curves_of, fill_settings
from netsociality.backends.collapsed.pairwise.listing import EXCLUDED, TIES, VISITED, Listing
from netsociality.graphs.network import as_dyads, listed_ties, outcomes_at, pattern, values_at
from netsociality.graphs.pair_values import MAX_DENSE_NODES
from netsociality.numerics.lanes import WIDTH
from netsociality.specification.families.base import FIRST_CUT, SHIFT, Guess
from netsociality.specification.families.reciprocity import Reciprocity
from netsociality.specification.model import Specification
from netsociality.specification.terms.pair_terms import Exposure, PairCovariate

_PAIRS_AT_ONCE = 1 << 21
_MOST_VISITED = 1 / 3  # past this share, visiting the rest costs less than excluding these


class Visit(NamedTuple):
    listing: Listing
    excluded: PairList | None
    """The pairs to take out of the expansion. None if every pair is visited in its place."""


class PairwiseLayout(Layout):
    def __init__(self, specification: Specification) -> None:
        super().__init__(specification)
        self.family = family = specification.family
        self.joins_twins = isinstance(family, Reciprocity)
        self.covariates = specification.find_all(PairCovariate)
        self.betas = slice(self.attributes, self.attributes + len(self.covariates))
        """Where their coefficients are among the parameters. The family's follow."""
        self.exposure = specification.find(Exposure)
        self.level = math.log(self.exposure.values.typical) if self.exposure else 0.0

        exceptions = specification.exceptions()
        self._exceptions = None if family.trials or self.joins_twins else exceptions
        self.can_visit_all = self.pairs.n_nodes <= MAX_DENSE_NODES
        if self._exceptions is not None and self.can_visit_all:
            listed = len(self.pairs.once(*self._exceptions.nonzero())[0])
            self._exceptions = None if listed > _MOST_VISITED * self.pairs.count else exceptions

        self._ties = ties = listed_ties(self.network)
        self.constant = family.at(ties.rows, ties.cols).log_constant(ties.y)
        tallied = ties.y
        if family.trials:
            listing = self.every_pair.listing
            tallied = listing.trials[slice(*listing.starts[VISITED, [0, -1]])]
        self.curves = curves_of(family, tallied)
        if family.trials:  # each pair is listed twice
            self.curves.counts[:] /= 2

    # The family's parameters

    def settings(self, parameters: Array) -> tuple[Array, float]:
        """And the part of log L that depends on the family's parameters alone."""
        own = np.ascontiguousarray(parameters[self.betas.stop :])
        settings = np.zeros(self.n_settings)
        return settings, self.constant + fill_settings(self.curves, own, settings)

    def common_offset(self, parameters: Array) -> float:
        """What the expansion must add to every η."""
        return self.level - self.settings(parameters)[0][SHIFT]

    # Where a fit starts

    def totals(self) -> tuple[Array, Array]:
        successes, dispersion = self._by_effect(self._guess.successes), self._guess.dispersion
        return successes / dispersion, self._opportunities / dispersion

    def greatest_ties(self) -> Array:
        ties = self._ties
        return self._by_effect(self.family.at(ties.rows, ties.cols).are_greatest(ties.y))

    def _by_effect(self, by_tie: Array) -> Array:
        first, second = self.pairs.ends(self.rank)
        ends = np.append(first[self._ties.rows], second[self._ties.cols])
        return np.bincount(ends, np.tile(by_tie, 2), self.size)

    def first_parameters(self) -> Array:
        first = np.zeros(len(self.parameters))
        means = [each.mean for each in self.family.parameters()]
        first[self.betas.stop :] = np.subtract(self._guess.parameters, means)
        return first

    @cached_property
    def _guess(self) -> Guess:
        n_pairs = self.network.n_pairs - self.network.n_unobserved
        return self.family.guess(self._ties.y, n_pairs, self._opportunities.sum() / n_pairs / 2)

    @cached_property
    def _opportunities(self) -> Array:
        """Each effect's trials, or its exposure in units of the usual, or else its pairs."""
        listing = self.fewest_pairs.listing
        sizes = listing.trials if self.family.trials else np.exp(listing.log_exposures)
        if not len(sizes):
            return self.degrees()[1]
        return np.array(
            [sizes[start:stop].sum() for start, stop in pairwise(listing.starts[VISITED])]
        )

    # Which pairs are visited

    def listed_visits(self) -> int:
        return len(self.fewest_pairs.listing.partners)

    @cached_property
    def every_pair(self) -> Visit:
        nothing = self.pair_list(pattern(self.pairs.n_nodes))
        if not self.joins_twins:
            return Visit(self._listing(self.ties, self.observed_list(self.network), nothing), None)
        return Visit(
            self._listing(nothing, self.observed_list(as_dyads(self.network)), nothing), None
        )

    @cached_property
    def fewest_pairs(self) -> Visit:
        return self._visiting(pattern(self.pairs.n_nodes))

    @cached_property
    def ties_too(self) -> Visit:
        """A tie's f and g are then integrated by one rule, whose errors cancel between them."""
        return self._visiting(self.network.ties)

    def _visiting(self, more: sparse.csr_array) -> Visit:
        if self._exceptions is None:
            return self.every_pair
        visited = (self._exceptions + more) > self.network.unobserved
        excluded = self.pair_list(self.excluded_matrix() + visited)
        return Visit(self._listing(self.ties, self.pair_list(visited), excluded), excluded)

    def _listing(self, *lists: PairList) -> Listing:
        sizes = [int(pairs.starts[-1]) for pairs in lists]
        firsts, length = np.cumsum([0, *sizes]), sum(sizes) + WIDTH
        has_own_exposures = self.exposure is not None and not self.exposure.values.common
        listing = Listing(  # the padding must hold a valid place in every table
            starts=np.array([pairs.starts for pairs in lists]) + firsts[:-1, None],
            middles=np.zeros((len(lists), self.size), np.int64),
            partners=np.zeros(length, np.uint32),
            patterns=np.zeros(length * bool(self.attributes), np.uint8),
            outcomes=np.full(length if self.joins_twins else sizes[TIES] + WIDTH, float(FIRST_CUT)),
            trials=np.zeros(length * bool(self.family.trials)),
            log_exposures=np.zeros(length * has_own_exposures),
            covariates=np.zeros((len(self.covariates), length)),
        )
        for part, pairs in enumerate(lists):
            step = max(1, _PAIRS_AT_ONCE * self.size // max(sizes[part], 1))
            for start in range(0, self.size, step):
                self._fill_rows(listing, part, pairs, start, min(start + step, self.size))
        return listing

    def _fill_rows(
        self, listing: Listing, part: int, pairs: PairList, start: int, stop: int
    ) -> None:
        effects = np.repeat(np.arange(start, stop), np.diff(pairs.starts[start : stop + 1]))
        partners = pairs.partners[pairs.starts[start] : pairs.starts[stop]].astype(np.int64)
        twin_distance = self.pairs.n_nodes * self.joins_twins
        is_first = (twin_distance <= partners) & (partners < effects + twin_distance)

        # The pairs that count in a sum over all rows go to the front of their row.
        order = np.argsort(2 * self.size * effects + partners, kind="stable")
        partners, places = partners[order], slice(*listing.starts[part, [start, stop]])
        counted = np.bincount(effects[is_first] - start, minlength=stop - start)
        listing.middles[part, start:stop] = listing.starts[part, start:stop] + counted
        listing.partners[places] = partners
        if self.attributes:
            listing.patterns[places] = pairs.patterns[pairs.starts[start] : pairs.starts[stop]][
                order
            ]
        if part != EXCLUDED:  # the first end's effect always has the lower number
            ends = np.minimum(effects, partners), np.maximum(effects, partners)
            self._fill_data(listing, part, places, *(self.nodes[end] for end in ends))

    def _fill_data(
        self, listing: Listing, part: int, places: slice, rows: Array, cols: Array
    ) -> None:
        if self.joins_twins:
            listing.outcomes[places] = outcomes_at(self.network, rows, cols)
        elif part == TIES and self.network.weights is not None:
            weights = values_at(self.network.weights, rows, cols)
            listing.outcomes[places] = self.family.outcomes(weights)
        if self.family.trials:
            listing.trials[places] = self.family.trials.at(rows, cols)
        if self.exposure and len(listing.log_exposures):
            listing.log_exposures[places] = self.exposure.logs(rows, cols) - self.level
        for row, term in zip(listing.covariates, self.covariates, strict=True):
            row[places] = term.centred(rows, cols) / term.unit
