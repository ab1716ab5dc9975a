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
from netsociality.backends.problem import Problem, homophily_names
from netsociality.graphs.attributes import combined
from netsociality.graphs.network import degrees, entries, outcome_signs, pattern
from netsociality.numerics.links import LINKS
from netsociality.priors import law_of
from netsociality.specification.terms.homophily import pattern_members, shared_pattern

LOOK_AHEAD = 24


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


class Layout:
    """Effects are sorted by role and degree, which keeps caches warm and branches predictable."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.link = problem, LINKS[problem.link]
        self.sigma2 = law_of(problem.prior.sigma2)
        self.tau2 = law_of(problem.prior.tau2).given_zero_sum()
        network = problem.network
        self.pairs, self.directed = network.pairs, network.directed
        nodes, roles = self.pairs.effect_nodes(), self.pairs.effect_roles()
        key = np.minimum(degrees(network), 2**15 - 1)[nodes] + 2**15 * roles.astype(np.int32)
        self._order = np.argsort(key.astype(np.uint16), kind="stable")
        self.size = len(self._order)
        self.rank = np.empty(self.size, np.int32)
        """The position here of each entry of δ."""
        self.rank[self._order] = np.arange(self.size)
        split = self.size - int(roles.sum())
        self.roles = [slice(0, split)] + ([slice(split, self.size)] if split < self.size else [])
        self.counts = np.array([role.stop - role.start for role in self.roles])
        self.mu_weights = np.repeat(2 / len(self.roles) / self.counts, self.counts)

        self.attributes = len(problem.homophily.names)
        self.members = pattern_members(self.attributes)
        codes = problem.homophily.codes.reshape(self.attributes, network.n_nodes)
        self._codes = codes[:, nodes[self._order]]
        self.cells = self._cells()
        self.ties = self._pair_list(network.ties)
        self.excluded = self._pair_list(self._excluded_matrix())
        self._make_design(roles)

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

    def _excluded_matrix(self) -> sparse.csr_array:
        """The unobserved pairs, and each node that has two effects with itself."""
        n = self.pairs.n_nodes
        nodes = np.arange(n if self.pairs.node_roles else 0)
        return self.problem.network.unobserved + pattern(n, nodes, nodes)

    @cached_property
    def ties_and_excluded(self) -> PairList:
        """Every pair but the non-ties."""
        return self._pair_list(self._excluded_matrix() + self.problem.network.ties)

    @cached_property
    def observed(self) -> PairList:
        """Every observed pair, for networks too small or too wild for the expansion."""
        nodes = np.arange(self.pairs.n_nodes)
        seen = (outcome_signs(self.problem.network) != 0) & self.pairs.exist(nodes[:, None], nodes)
        return self._pair_list(sparse.csr_array(seen))

    def _pair_list(self, matrix: sparse.csr_array) -> PairList:
        starts, patterns = np.zeros(self.size + 1, np.uint32), np.zeros(0, np.uint8)
        if not matrix.nnz:
            return PairList(starts, np.zeros(LOOK_AHEAD, np.uint32), patterns)
        rows = self.pairs.between_effects(matrix)[self._order]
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

    def _make_design(self, roles: Array) -> None:
        """Standardise the covariates, and rotate them so that their coefficients decouple."""
        rows, self._to_user, self._beta_names = [np.ones((1, self.size))], [], []
        covariates, suffixes = self.problem.covariates, self.pairs.role_suffixes
        for k in range(len(self.roles) if covariates else 0):
            mode = k % len(covariates)
            values = covariates[mode].values
            spread = values.std(axis=0)
            standard = (values - values.mean(axis=0)) / spread
            rotation = np.linalg.eigh(standard.T @ standard)[1]
            block = np.zeros((values.shape[1], self.size))
            places = self.rank[roles == k]
            block[:, places] = (standard @ rotation).T
            rows.append(block)
            self._to_user.append(rotation / spread[:, None])
            self._beta_names += [f"beta{suffixes[k]}[{name}]" for name in covariates[mode].names]
        self.design = np.vstack(rows)

    @property
    def n_scales(self) -> int:
        """A log variance for each role, and for a directed network artanh ρ."""
        return len(self.roles) + self.directed

    @property
    def n_globals(self) -> int:
        return len(self.design) + self.attributes + self.n_scales

    @property
    def scalar_names(self) -> list[str]:
        variances = ["tau2" + suffix for suffix in self.pairs.role_suffixes]
        extras = ["rho"] * self.directed + self._beta_names + homophily_names(self.problem)
        return ["mu", "sigma2", *variances, *extras]

    def user_betas(self, slopes: Array) -> Array:
        """Rows of coefficients, without the intercept, on the scale of the user's covariates."""
        betas, start = np.empty_like(slopes), 0
        for block in self._to_user:
            columns = slice(start, start := start + len(block))
            betas[:, columns] = slopes[:, columns] @ block.T
        return betas
