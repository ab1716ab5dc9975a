"""A variational posterior of layers or snapshots.

The globals are jointly normal. Given them, each member's effects are its prior times a normal
*site* for each effect, which stands in for the likelihood. A draw solves that small system for each
member, so nothing is stored by effect and by global at once.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.special import ndtri

from netsociality._common import Array, Draws
from netsociality.estimates.base import BATCH_VALUES, Estimate
from netsociality.estimates.table import stratified_uniforms
from netsociality.estimates.variational import Variational, skewed
from netsociality.graphs.stacked_pairs import StackedPairs
from netsociality.numerics.banded import Band, NodeNormals

NEGLIGIBLE_CENTRING = 2000  # in members
_FEWEST_KEPT_DRAWS, _MOST_KEPT_DRAWS, _MOST_KEPT_IN_A_SLICE = 200, 500, 20_000
_USUAL_KEPT_VALUES, _MOST_KEPT_VALUES = 60_000_000, 250_000_000


class Model(Protocol):
    """What the approximation needs of `specification.coupling`."""

    pairs: StackedPairs
    levels: Any

    def split(self, values: Array) -> Any: ...
    def precision(self, values: Array) -> tuple[Band, float]: ...
    def centre(self, values: Array, members: Any = ...) -> Array: ...
    def scalars(self, values: Array, mu: Array, variances: Array) -> dict[str, Array]: ...


class NormalSites(NamedTuple):
    """Each effect's stand-in log-likelihood: slope × (x + shift) − information × (x + shift)² / 2.

    The arrays have a column for each member. A site's shift is `shifts` · the likelihood's
    parameters.
    """

    information: Array
    slope: Array
    shifts: Array

    def of(self, members: Array | slice) -> NormalSites:
        return NormalSites(*(np.ascontiguousarray(array[..., members]) for array in self))

    def slope_at(self, centre: Array, parameters: Array) -> Array:
        """Where x is the centre."""
        shift = np.einsum("p,pkn->kn", parameters, self.shifts) if len(parameters) else 0
        return self.slope - self.information * (centre + shift)


class Summaries(NamedTuple):
    """globals = mean + root · z, and μ = mu + mu_loadings · (z, answers, z′).

    z and z′ are standard normal. A slice's *answer* is what its μ makes of the effects' noise, so
    that a draw has the right density of ties. It is in units of `answer_sd`.
    """

    mean: Array
    root: Array
    mu: Array
    mu_loadings: Array
    answer_sd: Array


class Noise(NamedTuple):
    """Of each effect given the globals, with a column for each member."""

    sd: Array
    skew: Array
    weight: Array
    curvature: Array
    """answer = Σ weight × noise + curvature × (noise² − sd²)"""


@dataclass(eq=False)
class CoupledApproximation(Variational):
    model: Model
    sites: NormalSites
    summaries: Summaries
    noise: Noise
    role_means: Array
    """Of x, which centre a draw of only some members."""
    elbo: Array
    converged: bool
    mean: Array
    sd: Array
    skew: Array
    partner_covariance: Array
    doubt: str = ""
    factors: Mapping[str, float] = field(default_factory=dict)
    mu_shift: float = 0.0
    """From the units of the sites, the summaries and the noise to the user's."""
    nodes: Array | None = field(default=None, init=False)
    """Those of the stack whose effects it gives, if not all."""
    kept: Draws | None = field(default=None, init=False)
    """Any that `keeping_draws` made beforehand."""

    def require_lengths(self, lengths: Mapping[str, int]) -> None:
        super().require_lengths(lengths)
        shape = self.model.pairs.by_member(self.mean).shape
        if {array.shape[-2:] for array in (*self.sites, *self.noise)} != {shape}:
            raise ValueError("The sites are not those of this model.")

    def __post_init__(self) -> None:
        """A saved posterior holds no table, so what is computed here is part of the file format."""
        summaries, levels = self.summaries, self.model.levels
        size, width = len(summaries.mean), summaries.mu_loadings.shape[1]
        uniforms = stratified_uniforms(width + levels.n_variances)
        z = ndtri(uniforms[:width])
        # Unlike BLAS, einsum rounds alike on any number of threads.
        values = summaries.mean + np.einsum("gk,kr->rg", summaries.root, z[:size])
        mu = summaries.mu + np.einsum("sk,kr->rs", summaries.mu_loadings, z)
        self.scalars = self.model.scalars(values, mu, levels.variances_given(mu, uniforms[width:]))
        self.table = _Table(values, mu, z[size : size + len(summaries.mu)].T.copy())
        Estimate.rescale(self, self.factors, 0.0)
        Estimate.add_to_mu(self, self.mu_shift)

    def rescale(self, factors: Mapping[str, float], log_likelihood_gain: float) -> None:
        super().rescale(factors, log_likelihood_gain)
        self.factors = factors

    def add_to_mu(self, amount: float) -> None:
        super().add_to_mu(amount)
        self.mu_shift += amount

    def of_effects(self, effects: Array) -> CoupledApproximation:
        result, n = copy(self), len(self.partner_covariance)
        nodes = effects[: len(effects) // self.model.pairs.effects_per_node]
        result.mean = self.mean[effects]
        result.sd = self.sd[effects]
        result.skew = self.skew[effects]
        result.partner_covariance = self.partner_covariance[nodes if n else slice(0)]
        result.nodes = nodes if self.nodes is None else self.nodes[nodes]
        if self.kept is not None:
            result.kept = self.kept | {"delta": self.kept["delta"][:, effects]}
        return result

    def keeping_draws(self, rng: np.random.Generator) -> CoupledApproximation:
        """A draw of one slice costs as much as one of all, unless it is of few of the members."""
        width, effects_in_a_slice = len(self.mean), len(self.mean) // self.model.pairs.n_slices
        size = int(np.clip(_USUAL_KEPT_VALUES // width, _FEWEST_KEPT_DRAWS, _MOST_KEPT_DRAWS))
        if effects_in_a_slice > _MOST_KEPT_IN_A_SLICE or size * width > _MOST_KEPT_VALUES:
            return self
        kept = {name: np.empty(size) for name in self.scalars}
        kept["delta"] = np.empty((size, width), np.float32)
        for row, draw in enumerate(self.each_draw(size, rng)):
            for name, values in kept.items():
                values[row] = draw[name]
        result = copy(self)
        result.kept = kept
        return result

    @property
    def most_draws(self) -> float:
        return super().most_draws if self.kept is None else len(self.kept["delta"])

    def batches(self, size: int, rng: np.random.Generator) -> Iterator[Draws]:
        if self.kept is not None:
            turns = np.arange(size) % len(self.kept["delta"])
            yield {name: x[turns].astype(float) for name, x in self.kept.items()}
            return
        order = np.resize(rng.permutation(len(self.table.mu)), size)
        step, sampler = max(1, BATCH_VALUES // len(self.mean)), _Sampler(self)
        for start in range(0, size, step):
            rows = order[start : start + step]
            delta, mu = zip(*(sampler.draw(row, rng) for row in rows), strict=True)
            batch = {name: x[rows] for name, x in self.scalars.items()}
            unit = self.factors.get("delta", 1.0)
            levels = unit * np.transpose(mu) + self.mu_shift
            batch |= zip(self.model.levels.mu_rows, levels, strict=True)
            yield batch | {"delta": np.multiply(unit, delta)}


class _Table(NamedTuple):
    """Joint draws, with a row for each."""

    globals: Array
    mu: Array
    answers: Array
    """What stands in for the answers, where the effects' noise is not drawn."""


class _Sampler:
    """Of a large stack it draws only the members that are asked for."""

    def __init__(self, estimate: CoupledApproximation) -> None:
        self.estimate, pairs = estimate, estimate.model.pairs
        nodes = np.arange(pairs.n_nodes) if estimate.nodes is None else estimate.nodes
        slices, columns = np.divmod(nodes, pairs.n_members)
        self.is_whole = estimate.nodes is None or pairs.n_members <= NEGLIGIBLE_CENTRING
        self.members: Array | slice = slice(None)
        if not self.is_whole:
            self.members, columns = np.unique(columns, return_inverse=True)
        self.sites = estimate.sites.of(self.members)
        self.noise = Noise(*(array[:, self.members] for array in estimate.noise))
        rows = slices * pairs.effects_per_node + np.arange(pairs.effects_per_node)[:, None]
        self.wanted = (rows * self.noise.sd.shape[1] + columns).ravel()

    def draw(self, row: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """δ and μ, for one row of the table."""
        estimate = self.estimate
        model = self.estimate.model
        sd, skew, weight, curvature = self.noise
        values, mu, stand_ins = (column[row] for column in estimate.table)
        centre = model.centre(values, self.members)
        normals = NodeNormals(model.precision(values)[0], self.sites.information)
        slope = self.sites.slope_at(centre, model.split(values).parameters)
        noise = normals.from_noise(np.zeros_like(slope), rng.standard_normal(slope.shape))
        noise = sd * skewed(noise / sd, skew)
        x = centre + normals.mean(slope) + noise
        if not self.is_whole:
            return (x - estimate.role_means[:, None]).take(self.wanted), mu
        by_row = np.sum(noise * (weight + curvature * noise), axis=1) - self._expected_answers
        answers, size = model.pairs.sum_of_ends(by_row) / estimate.summaries.answer_sd, len(values)
        mu = mu + estimate.summaries.mu_loadings[:, size : size + len(mu)] @ (answers - stand_ins)
        return (x - x.mean(axis=1, keepdims=True)).take(self.wanted), mu

    @cached_property
    def _expected_answers(self) -> Array:
        return np.sum(self.noise.curvature * self.noise.sd**2, axis=1)
