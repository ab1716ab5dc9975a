"""A layout whose pairs carry data, and the choice of which pairs to visit."""

from __future__ import annotations

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import Layout, PairList
from netsociality.backends.collapsed.likelihood.pairwise.densities import curves_of, fill_settings
from netsociality.backends.collapsed.likelihood.pairwise.filling import pair_data_of
from netsociality.backends.collapsed.likelihood.pairwise.pair_data import VISITED, PairData
from netsociality.graphs.network import (
    as_dyads,
    listed_ties,
    n_observed,
    observed_pairs,
    pattern,
)
from netsociality.graphs.pair_values import MAX_DENSE_NODES
from netsociality.specification.families.base import SHIFT, STRETCH, Guess
from netsociality.specification.families.dyads.binary import Reciprocity
from netsociality.specification.model import Specification
from netsociality.specification.terms.pair_terms import Exposure, PairCovariate

_MOST_VISITED = 1 / 3  # past this share, visiting the rest costs less than excluding these


class Visit(NamedTuple):
    pair_data: PairData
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
        self.level = math.log(self.exposure.values.typical) if self.exposure else family.origin

        exceptions = specification.exceptions
        self._exceptions = None if family.trials or self.joins_twins else exceptions
        self.can_visit_all = self.pairs.quadratic_size <= MAX_DENSE_NODES
        if self._exceptions is not None and self.can_visit_all:
            listed = len(self.pairs.once(*self._exceptions.nonzero())[0])
            self._exceptions = None if listed > _MOST_VISITED * self.pairs.count else exceptions

        self._ties = ties = listed_ties(self.network)
        self.constant = family.at(ties.rows, ties.cols).log_constant(ties.y)
        tally: tuple[Array, Array]
        if family.trials:
            tally = np.unique_counts(family.trials.at(*observed_pairs(self.network)))
        else:
            tally = family.tally(ties.y, n_observed(self.network))
        self.curves = curves_of(family, tally)

    # The family's parameters

    def settings(self, parameters: Array) -> tuple[Array, float]:
        """Those of the family's kernels, and the part of log L that no effect changes."""
        own = np.ascontiguousarray(parameters[self.betas.stop :])
        settings = np.zeros(self.n_settings)
        return settings, self.constant + fill_settings(self.curves, own, settings)

    def common_offset(self, parameters: Array) -> float:
        """What the expansion must add to every η."""
        return self.level - self.settings(parameters)[0][SHIFT]

    def noise_sd(self, parameters: Array) -> float:
        return self.zero_link.noise_sd / self.settings(parameters)[0][STRETCH]

    # Where a fit starts

    @property
    def link_unit(self) -> float:
        return self._guess.unit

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
        n_pairs = n_observed(self.network)
        return self.family.guess(self._ties.y, n_pairs, self._opportunities.sum() / n_pairs / 2)

    @cached_property
    def _opportunities(self) -> Array:
        """Each effect's trials, or its exposure in units of the usual, or else its pairs."""
        pair_data = self.fewest_pairs.pair_data
        sizes = pair_data.trials if self.family.trials else np.exp(pair_data.log_exposures)
        if not len(sizes):
            return self.degrees()[1]
        return np.array(
            [sizes[start:stop].sum() for start, stop in pairwise(pair_data.starts[VISITED])]
        )

    # Which pairs are visited

    def listed_visits(self) -> int:
        return len(self.fewest_pairs.pair_data.partners)

    @cached_property
    def every_pair(self) -> Visit:
        nothing = self.pair_list(pattern(self.pairs.n_nodes))
        ties, network = self.ties, self.network
        if self.joins_twins:  # a dyad's term holds its ties too
            ties, network = nothing, as_dyads(network)
        return Visit(pair_data_of(self, ties, self.observed_list(network), nothing), None)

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
        return Visit(pair_data_of(self, self.ties, self.pair_list(visited), excluded), excluded)
