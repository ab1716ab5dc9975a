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
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.regression import Regression
from netsociality.backends.collapsed.vi.correlated import Correlated
from netsociality.backends.collapsed.vi.independent import Independent
from netsociality.graphs.attributes import combined
from netsociality.graphs.network import Network, degrees, kernel_indices, pattern
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import bare_kernel
from netsociality.numerics.compiler.lanes import prefetch
from netsociality.numerics.compiler.references import by_reference
from netsociality.numerics.variances import VarianceLaw
from netsociality.priors import VariancePrior, law_of
from netsociality.specification.assembly import normal_prior
from netsociality.specification.effect_priors.normal import CorrelatedPrior, NormalPrior
from netsociality.specification.families.base import FIRST_CUT
from netsociality.specification.model import Specification
from netsociality.specification.terms.group_levels import GROUP_SD
from netsociality.specification.terms.homophily import Homophily, pattern_members, shared_pattern
from netsociality.specification.terms.intercept import Intercept

LOOK_AHEAD = 24
_PRIORS = {NormalPrior: Independent, CorrelatedPrior: Correlated}


@by_reference
class PairList(NamedTuple):
    """Each effect's partners in some set of pairs."""

    starts: Array
    partners: Array
    """Padded, so that a kernel may look ahead."""
    patterns: Array
    """Which homophily attributes each pair shares, as bits. Empty without homophily."""


@by_reference
class Cells(NamedTuple):
    """Where the moments of the pair sum are kept: a cell for each role, block and category."""

    own: Array
    """By effect and subset of the attributes."""
    flip: int
    """XOR with this turns an effect's cell into that of its partners."""
    size: int
    subset: Array
    """The subset of the attributes that each cell belongs to."""
    exactly: Array
    """Inclusion–exclusion weights, from those who share subset S to those who share just p."""
    patterns: int
    """How many there are, which is also the number of subsets."""


@by_reference
class PlainCells(Cells):
    """Those of a model without homophily, for kernels that then leave its terms out."""

    CONSTANTS: ClassVar[dict[str, int]] = {"patterns": 1}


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
        nodes, roles = self.pairs.effect_nodes(), self.pairs.effect_roles()
        blocks = self.pairs.node_blocks()[nodes]
        order = _sorted(roles, blocks, degrees(self.network)[nodes])
        self.rank = np.empty(len(order), np.int32)
        """The position here of each entry of δ. Those that are in no pair lie past the end."""
        self.rank[order] = np.arange(len(order))
        self.order = order[: np.count_nonzero(blocks >= 0)]
        """The entry of δ at each position here."""
        self.size, self.nodes = len(self.order), nodes[self.order]
        split = self.size - int(roles[self.order].sum())
        self.roles = [slice(0, split)] + ([slice(split, self.size)] if split < self.size else [])
        self.counts = np.array([role.stop - role.start for role in self.roles])

        self._codes = np.zeros((0, self.size), np.int32)
        if homophily := specification.find(Homophily):
            self._codes = homophily.categories.codes[:, self.nodes]
        self.attributes = len(self._codes)
        self.members = pattern_members(self.attributes)
        self.cells = self._cells(blocks[self.order])
        self.ties = self.pair_list(self.network.ties)
        self.mean_degree = len(self.ties.partners) // self.size
        self.excluded = self.pair_list(self.excluded_matrix())
        parts = sorted(specification.parts, key=lambda part: part is not homophily)
        self.parameters = [each for part in parts for each in part.parameters()]
        """Those of the likelihood, with each γ first. The fits work with their θ."""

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

    def noise_sd(self, parameters: Array) -> float:
        """The unit in which effects are narrow or wide."""
        return self.zero_link.noise_sd

    @property
    def link_unit(self) -> float:
        """A guess at what one unit of the link's η is in the model's."""
        return 1.0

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
        return np.diff(self.ties.starts), self._partners - np.diff(self.excluded.starts)

    @cached_property
    def _partners(self) -> Array:
        cells, flip = self.cells.own[:, 0], self.cells.flip
        return np.bincount(cells, minlength=self.cells.size)[cells ^ flip] - (flip == 0)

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
        every = self.pairs.as_matrix()
        return self.pair_list(every > network.unobserved if network.unobserved.nnz else every)

    def pair_list(self, matrix: sparse.csr_array) -> PairList:
        starts, patterns = np.zeros(self.size + 1, np.uint32), np.zeros(0, np.uint8)
        if not matrix.nnz:
            return PairList(starts, np.zeros(LOOK_AHEAD, np.uint32), patterns)
        matrix = self.pairs.between_effects(matrix)
        np.cumsum(lengths := np.diff(matrix.indptr)[self.order], out=starts[1:])
        partners = np.zeros(int(starts[-1]) + LOOK_AHEAD, np.uint32)
        _renumber(*kernel_indices(matrix), self.order, self.rank, partners)
        if self.attributes:
            rows = np.repeat(np.arange(self.size, dtype=np.int32), lengths)
            patterns = shared_pattern(self._codes, rows, partners[: len(rows)])
        return PairList(starts, partners, patterns)

    def _cells(self, blocks: Array) -> Cells:
        roles = len(self.roles)
        own, sizes = np.empty((self.size, len(self.members)), np.uint32), [0] * len(self.members)
        for subset, chosen in enumerate(self.members):
            groups = combined(np.vstack([blocks, self._codes[chosen > 0]]))
            own[:, subset] = sum(sizes) + roles * groups + np.repeat(np.arange(roles), self.counts)
            sizes[subset] = roles * (int(groups.max()) + 1)
        subsets = np.arange(len(self.members))
        within = (subsets[:, None] & subsets) == subsets[:, None]
        exactly = np.round(np.linalg.inv(within.astype(float)))
        return Cells(own, roles - 1, sum(sizes), np.repeat(subsets, sizes), exactly, len(exactly))

    # The prior of one network. Layers and snapshots have theirs in `vi.coupled`, and never ask.

    @cached_property
    def sigma2_prior(self) -> VariancePrior:
        return self.specification.term(Intercept).variance_prior

    @cached_property
    def sigma2(self) -> VarianceLaw:
        return law_of(self.sigma2_prior)

    @cached_property
    def mu_weights(self) -> Array:
        """μ = mu_weights · x"""
        return np.repeat(2 / len(self.roles) / self.counts, self.counts)

    @cached_property
    def prior(self) -> Independent:
        prior = normal_prior(self.specification)
        return _PRIORS[type(prior)](self.roles, prior.tau2_law)

    @cached_property
    def regression(self) -> Regression:
        covariates = normal_prior(self.specification).covariates_by_role(self.pairs)
        return Regression(covariates, self.pairs.effect_roles(), self.rank)

    @property
    def design(self) -> Array:
        return self.regression.design

    @cached_property
    def location_sds(self) -> Array:
        """Of the normal priors of the intercept, the other coefficients, and the parameters."""
        slope_sds = [normal_prior(self.specification).coefficient_sd] * (len(self.design) - 1)
        return np.array([np.inf, *slope_sds, *(each.sd for each in self.parameters)])

    @cached_property
    def scale_rows(self) -> dict[str, str]:
        """Any `group_sd` comes first."""
        of_groups = {} if self.network.groups is None else {GROUP_SD: "log"}
        return of_groups | normal_prior(self.specification).scale_rows(self.pairs)

    @property
    def n_scales(self) -> int:
        return len(self.scale_rows)

    @property
    def n_effect_scales(self) -> int:
        """The parameters of the effects' prior covariance: each role's log τ², and any artanh ρ."""
        return self.n_scales - (GROUP_SD in self.scale_rows)

    @property
    def n_globals(self) -> int:
        return len(self.location_sds) + self.n_scales


@bare_kernel
def _renumber(starts: Array, columns: Array, order: Array, rank: Array, partners: Array) -> None:
    """Lay a matrix's rows end to end in the given order, with the rank of each column."""
    count = 0
    for e in between(0, len(order)):
        prefetch(columns, starts[order[e + LOOK_AHEAD if e + LOOK_AHEAD < len(order) else e]])
        for k in between(starts[order[e]], starts[order[e] + 1]):
            partners[count] = columns[k]
            count += 1
    for k in between(0, count):
        partners[k] = rank[partners[k]]


def _sorted(roles: Array, blocks: Array, degree: Array) -> Array:
    """By role, block and degree, with the effects that are in no pair last."""
    short = np.iinfo(np.uint16).max  # NumPy sorts keys this short in linear time
    count = np.int32(blocks.max()) + 1
    keys = np.where(blocks < 0, 2 * count, roles * count + blocks)
    keys = keys.astype(np.uint16) if 2 * count <= short else keys
    return np.lexsort((np.minimum(degree, short // 2).astype(np.uint16), keys))
