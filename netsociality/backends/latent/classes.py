"""The class model, η = blocks[uᵢ, uⱼ], by Gibbs steps for classes and random walks for blocks."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from netsociality._common import Array
from netsociality.backends.driver import Sampler, sampling_backend
from netsociality.backends.latent import class_moves as moves
from netsociality.backends.latent.shared import (
    VARIANCE_PRIOR,
    draw_variance,
    effect_prior,
    intercept,
    spectrum,
)
from netsociality.backends.run import Run
from netsociality.graphs.network import degrees, outcome_signs
from netsociality.numerics.links import PROBIT
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import LatentTerm

ZETA_VARIANCE = 3.0
_BLOCK_STEPS = 3


class _Chain:
    def __init__(
        self, specification: Specification, classes: Array, rng: np.random.Generator
    ) -> None:
        network, size = specification.network, specification.term(LatentTerm).size
        self.specification, self.rng, self.classes = specification, rng, classes.astype(np.uint8)
        self.rows = (moves.Rows.of(network.ties), moves.Rows.of(network.unobserved))
        self.upper = np.triu_indices(size)
        self.symmetric = np.zeros((size, size), np.intp)
        self.symmetric[self.upper] = self.symmetric.T[self.upper] = np.arange(len(self.upper[0]))
        self.once = np.where(self.upper[0] == self.upper[1], 0.5, 1.0)
        self.sizes, self.scores = np.bincount(classes, minlength=size).astype(float), np.zeros(size)
        self.zeta, self.variance, self.alpha = intercept(network), 1.0, 1.0
        self._count()
        self.levels = special.ndtri((self.ties + special.ndtr(self.zeta)) / (self.pairs + 1.001))
        """The upper triangle of the blocks."""

    def _count(self) -> None:
        ties, unobserved = counts = np.zeros((2, *self.symmetric.shape))
        for rows, table in zip(self.rows, counts, strict=True):
            moves.count_blocks(rows, self.classes, table)
        pairs = self.sizes[:, None] * self.sizes - np.diag(self.sizes) - unobserved
        self.ties, self.pairs = ties[self.upper] * self.once, pairs[self.upper] * self.once

    def block_likelihoods(self, levels: Array) -> Array:
        non_ties = self.pairs - self.ties
        return self.ties * special.log_ndtr(levels) + non_ties * special.log_ndtr(-levels)

    def update_nodes(self) -> None:
        blocks = self.levels[self.symmetric]
        log_non_tie = special.log_ndtr(-blocks)
        tables = (special.log_ndtr(blocks) - log_non_tie, log_non_tie)
        share = self.alpha / len(self.sizes)
        moves.relabel_by_counts(
            self.rng, *self.rows, *tables, share, self.classes, self.sizes, self.scores
        )

    def _update_blocks(self) -> float:
        """Blocks are independent given the classes. Returns the log-likelihood."""
        self._count()
        rng, share = self.rng, (self.ties + 0.5) / (self.pairs + 1)
        density = np.exp(-(special.ndtri(share) ** 2)) / (2 * math.pi)
        steps = (self.pairs * density / (share * (1 - share)) + 1 / self.variance) ** -0.5
        current, shape = self.block_likelihoods(self.levels), (_BLOCK_STEPS, len(steps))
        jumps = steps * rng.uniform(0.7, 3.0, shape) * np.sign(rng.random(shape) - 0.5)
        for jump, threshold in zip(jumps, rng.standard_exponential(shape), strict=True):
            heights = self.block_likelihoods(self.levels + jump)
            cost = jump * (self.levels + jump / 2 - self.zeta) / self.variance
            accepted = heights - current - cost > -threshold
            self.levels = self.levels + accepted * jump
            current = np.where(accepted, heights, current)
        return float(current.sum())

    def _update_priors(self) -> None:
        """Empty blocks are integrated out and then drawn afresh, so that they hold nothing back."""
        rng, used = self.rng, self.pairs > 0
        levels, size = self.levels[used], len(self.sizes)
        precision = 1 / ZETA_VARIANCE + len(levels) / self.variance
        self.zeta = rng.normal(levels.sum() / self.variance / precision, precision**-0.5)
        self.variance = draw_variance(rng, VARIANCE_PRIOR, levels - self.zeta)
        self.levels[~used] = rng.normal(
            self.zeta, math.sqrt(self.variance), len(used) - len(levels)
        )

        def height(alpha: float) -> float:
            fit = sum(math.lgamma(count + alpha / size) for count in self.sizes.tolist())
            fit += math.lgamma(alpha) - math.lgamma(alpha + len(self.classes))
            return fit - size * math.lgamma(alpha / size) + math.log(alpha) - alpha

        proposal = self.alpha * math.exp(rng.standard_normal())
        if height(proposal) - height(self.alpha) > -rng.standard_exponential():
            self.alpha = proposal

    def record(self) -> tuple[list[float], list[Array]]:
        return [self.zeta, self.variance, self.alpha], [self.classes, self.levels[self.symmetric]]

    def advance(self, scalars: Array, vectors: Array, warmup_left: int) -> None:
        for row in range(len(scalars)):
            self.update_nodes()
            log_likelihood = self._update_blocks()
            self._update_priors()
            values, arrays = self.record()
            scalars[row] = *values, np.count_nonzero(self.sizes), log_likelihood
            np.concatenate(arrays, axis=None, out=vectors[row])


class _SocialChain(_Chain):
    def __init__(
        self, specification: Specification, classes: Array, rng: np.random.Generator, signs: Array
    ) -> None:
        super().__init__(specification, classes, rng)
        self.signs, self.information = signs, 1.5 * degrees(specification.network) + 0.5
        self.delta, self.tau2 = np.zeros(len(classes)), 0.1

    def block_likelihoods(self, levels: Array) -> Array:
        sums, blocks = np.zeros(self.symmetric.shape), levels[self.symmetric]
        moves.add_block_likelihoods(
            PROBIT.log_tie, self.signs, self.delta, self.classes, blocks, sums
        )
        return (sums + sums.T)[self.upper] * self.once

    def _shift(self, amount: float) -> None:
        """Raise every effect, and lower the blocks to match."""
        self.delta += amount
        self.levels -= 2 * amount
        self.zeta -= 2 * amount

    def update_nodes(self) -> None:
        # Giving δ a mean from its prior frees each effect to move alone.
        rng, zeta, n = self.rng, self.zeta, len(self.delta)
        self._shift(rng.normal(0, math.sqrt(self.tau2 / n)))
        model = (PROBIT.log_tie, self.signs, self.levels[self.symmetric])
        prior = (self.alpha / len(self.sizes), zeta, ZETA_VARIANCE, self.tau2)
        state = (self.classes, self.sizes, self.delta, self.scores)
        moves.update_nodes(rng, *model, *prior, self.information, *state)
        self._trade_with_blocks()
        self.tau2 = draw_variance(rng, effect_prior(self.specification), self.delta)
        self._shift(-self.delta.mean())

    def _trade_with_blocks(self) -> None:
        """Raising a class's effects and lowering its blocks changes only the priors, all normal."""
        size, weights = len(self.sizes), 2 * self.sizes / len(self.delta)
        ends = np.eye(size)[self.upper[0]] + np.eye(size)[self.upper[1]]
        precision = np.diag(self.sizes / self.tau2) + ends.T @ ends / self.variance
        precision += np.outer(weights, weights) / ZETA_VARIANCE
        pull = (self.levels - self.zeta) @ ends / self.variance
        pull -= np.bincount(self.classes, self.delta, size) / self.tau2
        pull -= weights * (self.zeta + 2 * self.delta.mean()) / ZETA_VARIANCE
        noise = np.linalg.cholesky(precision) @ self.rng.standard_normal(size)
        amounts = np.linalg.solve(precision, pull + noise)
        self.delta += amounts[self.classes]
        self.levels -= ends @ amounts

    def record(self) -> tuple[list[float], list[Array]]:
        values, arrays = super().record()
        return [*values, self.tau2], [self.delta, *arrays]


def sampler(specification: Specification, run: Run) -> Sampler:
    network, size = specification.network, specification.term(LatentTerm).size
    values, vectors = spectrum(network, size)
    embedding = vectors.T * np.abs(values)
    signs = outcome_signs(network) if specification.has_effects else None

    def start(rng: np.random.Generator) -> _Chain:
        classes = _k_means(embedding, size, rng)
        return (
            _Chain(specification, classes, rng)
            if signs is None
            else _SocialChain(specification, classes, rng, signs)
        )

    by_pair = (size + 5) * 2 * network.n_pairs if specification.has_effects else 0
    by_count = size * (network.n_ties + network.n_unobserved + size * network.n_nodes)
    work = 30_000 + by_pair + by_count
    return Sampler.of(specification, start, work, monitors=["occupied", "log_likelihood"])


def _k_means(points: Array, size: int, rng: np.random.Generator) -> Array:
    """A few of Lloyd's steps from random nodes: a start that differs from chain to chain."""
    centres = points[rng.choice(len(points), size, replace=size > len(points))]
    for _ in range(5):
        classes = np.argmin(np.sum(centres**2, axis=1) - 2 * points @ centres.T, axis=1)
        for k in np.unique(classes):
            centres[k] = points[classes == k].mean(axis=0)
    return classes


fit = sampling_backend(sampler)
