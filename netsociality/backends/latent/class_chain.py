"""A chain of the class model, η = blocks[uᵢ, uⱼ].

A sweep has a Gibbs step for each node's class, jumps that merge and split classes, and random walks
for the blocks' levels.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from netsociality._common import Array
from netsociality.backends.latent import class_moves as moves
from netsociality.backends.latent.class_jumps import propose
from netsociality.backends.latent.class_leaps import leap
from netsociality.backends.latent.rough_blocks import Rough
from netsociality.backends.latent.shared import (
    VARIANCE_PRIOR,
    draw_variance,
    effect_prior,
    intercept,
)
from netsociality.graphs.network import Network, degrees
from netsociality.numerics.links import PROBIT
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import LatentTerm

ZETA_VARIANCE = 3.0
_BLOCK_STEPS = 3
_NEWTON_STEPS, _NUDGE = 3, 0.01


class Chain:
    jumps_per_sweep, leaps_per_sweep = 1.0, 0.5
    margin = 8.0
    """How far the stand-in of `rough_blocks` may misjudge a jump, in log posterior."""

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
        self.rough = Rough.of(self.rows[0], np.ones(len(classes)), size)
        self.landmarks = np.zeros((0, len(classes)), np.uint8)
        """The modes that it may leap between."""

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

    def _conditionals(self) -> tuple[Array, Array]:
        """Roughly each level's mode and sd given the classes. It never sees the current levels."""
        self._count()
        mode = special.ndtri((self.ties + special.ndtr(self.zeta)) / (self.pairs + 1.001) + 1e-12)
        for _ in range(_NEWTON_STEPS):
            below, at, above = (self.block_likelihoods(mode + k * _NUDGE) for k in (-1, 0, 1))
            slope = (above - below) / (2 * _NUDGE) - (mode - self.zeta) / self.variance
            curvature = np.maximum(2 * at - below - above, 0) / _NUDGE**2 + 1 / self.variance
            mode = mode + np.clip(slope / curvature, -1, 1)
        return mode, curvature**-0.5

    def _log_density(self, sds: Array) -> float:
        """Of the classes and the levels, with each level measured in its sd."""
        total = np.sum(self.block_likelihoods(self.levels) + np.log(sds))
        total -= np.sum((self.levels - self.zeta) ** 2) / (2 * self.variance)
        return float(total + special.gammaln(self.sizes + self.alpha / len(self.sizes)).sum())

    def _consider(self, log_ratio: float) -> None:
        """Accept or refuse the classes in `rough`.

        Each level keeps its distance from its conditional's mode, in sds.
        """
        proposed = self.rough.classes
        if math.isnan(log_ratio) or np.array_equal(proposed, self.classes):
            return
        before, (modes, sds) = (self.classes, self.sizes, self.levels), self._conditionals()
        log_ratio -= self._log_density(sds)
        distances = (self.levels - modes) / sds
        self.classes = proposed.copy()
        self.sizes = np.bincount(proposed, minlength=len(self.sizes)).astype(float)
        modes, sds = self._conditionals()
        self.levels = modes + sds * distances
        if not log_ratio + self._log_density(sds) > -self.rng.standard_exponential():
            self.classes, self.sizes, self.levels = before

    def jump(self) -> None:
        rng, share, size = self.rng, self.alpha / len(self.sizes), len(self.sizes)
        tries = int(self.jumps_per_sweep + rng.random()) if size > 1 else 0
        while tries:
            tries, log_ratio = propose(rng, self.rough, self.classes, share, self.margin, tries)
            self._consider(log_ratio)
        if len(self.landmarks) > 1 and rng.random() < self.leaps_per_sweep:
            self._consider(leap(rng, self.rough, self.classes, share, self.margin, self.landmarks))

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
            self.jump()
            log_likelihood = self._update_blocks()
            self._update_priors()
            values, arrays = self.record()
            scalars[row] = *values, np.count_nonzero(self.sizes), log_likelihood
            np.concatenate(arrays, axis=None, out=vectors[row])


def degree_weights(network: Network) -> Array:
    """For the stand-in of a model with sociality."""
    weights = degrees(network) + 1.0
    return np.asarray(weights / weights.mean())


class SocialChain(Chain):
    jumps_per_sweep = 0.25  # each visits every pair many times
    margin = math.inf

    def __init__(
        self, specification: Specification, classes: Array, rng: np.random.Generator, signs: Array
    ) -> None:
        super().__init__(specification, classes, rng)
        self.signs, self.information = signs, 1.5 * degrees(specification.network) + 0.5
        self.delta, self.tau2 = np.zeros(len(classes)), 0.1
        self.rough.weights[:] = degree_weights(specification.network)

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
