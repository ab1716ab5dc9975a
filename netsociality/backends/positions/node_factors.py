"""A normal factor for each node, over its position and its effects, and how the factors climb."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality._threads import chunks, in_threads
from netsociality.estimates.placed import write_draw
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import bare_kernel

# In sds. Cutting a step is a bias, so these bind only far from the optimum or at a high pace.
_LONGEST_STEP, _GREATEST_RESHAPING = 2.0, 0.5


class Pace(NamedTuple):
    """The shares of a full natural-gradient step that are taken."""

    of_means: float
    momentum: float
    of_roots: float
    of_shared: float


class NodeFactors:
    """A node's values are mean + root · noise. Its position comes first, and then its effects."""

    def __init__(self, mean: Array, root: Array, roles: int) -> None:
        self.mean, self.root, self.velocity = mean, root, np.zeros_like(mean)
        self.dimensions = mean.shape[1] - roles

    def draw(self, noise: Array) -> Array:
        write_draw(self.mean, self.root, noise, values := np.empty_like(noise))
        return values

    def fresh_draw(self, rng: np.random.Generator) -> Array:
        return self.draw(rng.standard_normal(self.mean.shape))

    def sum_of_squares(self) -> float:
        """The expected one, of all coordinates of all positions."""
        return _sum_of_squares(self.mean, self.root, self.dimensions)

    def entropy(self) -> float:
        constant = self.mean.size * (1 + math.log(2 * math.pi)) / 2
        return constant + float(np.linalg.slogdet(self.root)[1].sum())

    def stretch_positions(self, factor: float) -> None:
        """About their centre, which goes to the origin."""
        centre = np.einsum("nk->k", self.mean[:, : self.dimensions]) / len(self.mean)
        _stretch(self.mean, self.root, centre, factor)

    def climb(self, noise: Array, slopes: Array, pace: Pace, threads: int) -> None:
        """`slopes` are those of the log posterior, at the draw that this noise gave."""

        def climb_some(start: int, stop: int) -> None:
            some, scratch = slice(start, stop), np.empty(self.mean.shape[1])
            own = self.mean[some], self.root[some], self.velocity[some]
            _climb(*own, noise[some], slopes[some], pace, scratch)

        in_threads(threads, climb_some, chunks(len(noise)))


@bare_kernel
def _climb(
    mean: Array,
    root: Array,
    velocity: Array,
    noise: Array,
    slopes: Array,
    pace: Pace,
    surprise: Array,
) -> None:
    """With L the root and ε the noise, the *surprise* s = Lᵀ slope + ε is zero if the factor is
    the node's own conditional (Roeder, Wu and Duvenaud, 2017). The natural gradient of the ELBO is

        L s for the mean,    L (s εᵀ + ε sᵀ) / 4 for the root.
    """
    size = mean.shape[1]
    for i in range(len(mean)):
        surprise_square = noise_square = 0.0
        for a in between(0, size):
            entry = noise[i, a]
            for b in between(0, size):
                entry += root[i, b, a] * slopes[i, b]
            surprise[a] = entry
            surprise_square, noise_square = (
                surprise_square + entry**2,
                noise_square + noise[i, a] ** 2,
            )
        mean_step = min(pace.of_means, _LONGEST_STEP / math.sqrt(surprise_square))
        root_step = min(
            pace.of_roots, 2 * _GREATEST_RESHAPING / math.sqrt(surprise_square * noise_square)
        )
        for a in between(0, size):
            by_surprise = by_noise = 0.0
            for b in between(0, size):
                by_surprise += root[i, a, b] * surprise[b]
                by_noise += root[i, a, b] * noise[i, b]
            velocity[i, a] = pace.momentum * velocity[i, a] + mean_step * by_surprise
            mean[i, a] += velocity[i, a]
            for b in between(0, size):
                change = by_surprise * noise[i, b] + by_noise * surprise[b]
                root[i, a, b] += root_step * change / 4


@bare_kernel
def _sum_of_squares(mean: Array, root: Array, dimensions: int) -> float:
    total = 0.0
    for i in range(len(mean)):
        for a in between(0, dimensions):
            own = mean[i, a] ** 2
            for b in between(0, mean.shape[1]):
                own += root[i, a, b] ** 2
            total += own
    return total


@bare_kernel
def _stretch(mean: Array, root: Array, centre: Array, factor: float) -> None:
    for i in range(len(mean)):
        for a in between(0, len(centre)):
            mean[i, a] = (mean[i, a] - centre[a]) * factor
            for b in between(0, mean.shape[1]):
                root[i, a, b] *= factor
