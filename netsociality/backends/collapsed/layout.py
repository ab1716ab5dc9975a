"""Every variant of the sociality model as one list of effects.

A pair of effects has η = xₑ + x_f + a homophily offset, where x = δ + μ/2. An undirected network
has one role, and every two effects form a pair. A two-mode network has two roles, and pairs run
across them. A directed network is a two-mode network of senders and receivers, less the pairs of
a node with itself.

The prior is x ~ N(design · coefficients, τ²), with a flat prior on the intercept. Integrating the
intercept out leaves δ centred, as the model requires.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.backends.collapsed.correlated import Correlated
from netsociality.backends.collapsed.independent import Independent
from netsociality.backends.collapsed.regression import Regression
from netsociality.graphs.attributes import combined
from netsociality.graphs.network import Network, degrees, entries, outcome_signs, pattern
from netsociality.priors import law_of
from netsociality.specification.assembly import normal_prior
from netsociality.specification.effect_priors.normal import CorrelatedPrior, NormalPrior
from netsociality.specification.families.base import FIRST_CUT
from netsociality.specification.model import Specification
from netsociality.specification.terms.homophily import Homophily, pattern_members, shared_pattern
from netsociality.specification.terms.intercept import Intercept

LOOK_AHEAD = 24
_PRIORS = {NormalPrior: Independent, CorrelatedPrior: Correlated}


class PairList(NamedTuple):
    """Each effect's partners in some set of pairs."""

    starts: Array
    partners: Array
    """Padded, so that a kernel may look ahead."""
    patterns: Array
    """Which homophily attributes each pair shares, as bits. Empty without homophily."""


class Cells(NamedTuple):
    """Where the moments of the pair sum are kept: a cell for each role and set of categories."""

    own: Array
    """By effect and subset of the attributes."""
    flip: int
    """XOR with this turns an effect's cell into that of its partners."""
    size: int
    subset: Array
    """The subset of the attributes that each cell belongs to."""
    exactly: Array
    """Inclusion–exclusion weights, from those who share subset S to those who share just p."""
    offset_stride: int = 0
    """How far apart two effects' offsets lie. Zero where all effects have the same ones."""


class Layout:
    """Effects are sorted by role and degree, which keeps caches warm and branches predictable."""

    level = 0.0
    """A known part of η that every pair shares."""
    joins_twins = False
    """Whether some term of the likelihood holds both effects of a node."""

    def __init__(self, specification: Specification) -> None:
        self.specification, self.network = specification, specification.network
        self.pairs = specification.pairs
        self.link, self.zero_link = specification.family.link, specification.family.zero_link
        self.sigma2_prior = specification.term(Intercept).variance_prior
        effect_prior, homophily = normal_prior(specification), specification.find(Homophily)
        self.sigma2 = law_of(self.sigma2_prior)
        self.scale_rows = effect_prior.scale_rows(self.pairs)

        nodes, roles = self.pairs.effect_nodes(), self.pairs.effect_roles()
        key = np.minimum(degrees(self.network), 2**15 - 1)[nodes] + 2**15 * roles.astype(np.int32)
        self.order = np.argsort(key.astype(np.uint16), kind="stable")
        """The entry of δ at each position here."""
        self.size, self.nodes = len(self.order), nodes[self.order]
        self.rank = np.empty(self.size, np.int32)
        """The position here of each entry of δ."""
        self.rank[self.order] = np.arange(self.size)
        split = self.size - int(roles.sum())
        self.roles = [slice(0, split)] + ([slice(split, self.size)] if split < self.size else [])
        self.counts = np.array([role.stop - role.start for role in self.roles])
        self.mu_weights = np.repeat(2 / len(self.roles) / self.counts, self.counts)
        """μ = mu_weights · x"""
        self.prior = _PRIORS[type(effect_prior)](self.roles, effect_prior.tau2_law)

        self._codes = np.zeros((0, self.size), np.int32)
        if homophily:
            self._codes = homophily.categories.codes[:, self.nodes]
        self.attributes = len(self._codes)
        self.members = pattern_members(self.attributes)
        self.cells = self._cells()
        self.ties = self.pair_list(self.network.ties)
        self.mean_degree = len(self.ties.partners) // self.size
        self.excluded = self.pair_list(self.excluded_matrix())

        self.regression = Regression(effect_prior.covariates_by_role(self.pairs), roles, self.rank)
        self.design = self.regression.design
        slope_sds = [effect_prior.coefficient_sd] * (len(self.design) - 1)
        self.parameters = specification.parameters()
        """Those of the likelihood, with each γ first. The fits work with their θ."""
        self.location_sds = np.array([np.inf, *slope_sds, *(each.sd for each in self.parameters)])
        """Of the normal priors of the intercept, the other coefficients, and the parameters."""

    def offsets(self, parameters: Array) -> Array:
        return self.members @ parameters[: self.attributes]

    @property
    def n_settings(self) -> int:
        """A bound on how many numbers a family's kernels need."""
        return FIRST_CUT + len(self.parameters) + 2

    def on_their_scales(self, parameters: Array, are_changes: bool = False) -> Array:
        """From θ, along the last axis."""
        means = [0 if are_changes else each.mean for each in self.parameters]
        return parameters * [each.unit for each in self.parameters] + means

    def first_parameters(self) -> Array:
        return np.zeros(len(self.parameters))

    def totals(self) -> tuple[Array, Array]:
        """Each effect's successes and trials, whose ratio estimates the link's mean."""
        return self.degrees()

    def greatest_ties(self) -> Array:
        """How many of each effect's ties could weigh no more."""
        return self.degrees()[0]

    def listed_visits(self) -> int:
        return len(self.ties.partners) + len(self.excluded.partners)

    def degrees(self) -> tuple[Array, Array]:
        """Each effect's number of ties, and of observed pairs."""
        partners = np.repeat(self.counts[::-1] - (len(self.roles) == 1), self.counts)
        return np.diff(self.ties.starts), partners - np.diff(self.excluded.starts)

    def centred(self, vectors: Array) -> Array:
        """Less each role's mean, which turns x into δ."""
        parts = [vectors[..., role] for role in self.roles]
        return np.concatenate([x - x.mean(axis=-1, keepdims=True) for x in parts], axis=-1)

    def centred_variance(self, variances: Array) -> Array:
        """What centring leaves of the variances of independent effects."""
        parts = [variances[role] for role in self.roles]
        return np.concatenate([v * (1 - 2 / len(v)) + v.sum() / len(v) ** 2 for v in parts])

    def excluded_matrix(self) -> sparse.csr_array:
        """The unobserved pairs, and each node that has two effects with itself."""
        n = self.pairs.n_nodes
        nodes = np.arange(n if self.pairs.node_roles else 0)
        return self.network.unobserved + pattern(n, nodes, nodes)

    @cached_property
    def ties_and_excluded(self) -> PairList:
        """Every pair but the non-ties."""
        return self.pair_list(self.excluded_matrix() + self.network.ties)

    @cached_property
    def observed(self) -> PairList:
        """Every observed pair, for networks too small or too wild for the expansion."""
        return self.observed_list(self.network)

    def observed_list(self, network: Network) -> PairList:
        nodes = np.arange(self.pairs.n_nodes)
        seen = (outcome_signs(network) != 0) & self.pairs.exist(nodes[:, None], nodes)
        return self.pair_list(sparse.csr_array(seen))

    def pair_list(self, matrix: sparse.csr_array) -> PairList:
        starts, patterns = np.zeros(self.size + 1, np.uint32), np.zeros(0, np.uint8)
        if not matrix.nnz:
            return PairList(starts, np.zeros(LOOK_AHEAD, np.uint32), patterns)
        rows = self.pairs.between_effects(matrix)[self.order]
        partners = np.zeros(rows.nnz + LOOK_AHEAD, np.uint32)
        starts[:], partners[: rows.nnz] = rows.indptr, self.rank[rows.indices]
        if self.attributes:
            patterns = shared_pattern(self._codes, entries(rows)[0], partners[: rows.nnz])
        return PairList(starts, partners, patterns)

    def _cells(self) -> Cells:
        roles = len(self.roles)
        own, sizes = np.empty((self.size, len(self.members)), np.uint32), [0] * len(self.members)
        for subset, chosen in enumerate(self.members):
            groups = combined(self._codes[chosen > 0])
            own[:, subset] = sum(sizes) + roles * groups + np.repeat(np.arange(roles), self.counts)
            sizes[subset] = roles * (int(groups.max()) + 1)
        subsets = np.arange(len(self.members))
        within = (subsets[:, None] & subsets) == subsets[:, None]
        exactly = np.round(np.linalg.inv(within.astype(float)))
        return Cells(own, roles - 1, sum(sizes), np.repeat(subsets, sizes), exactly)

    @property
    def n_scales(self) -> int:
        """The parameters of the effects' prior covariance: each role's log τ², and any artanh ρ."""
        return len(self.scale_rows)

    @property
    def n_globals(self) -> int:
        return len(self.location_sds) + self.n_scales
