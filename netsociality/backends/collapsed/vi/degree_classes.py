"""A close start for a large network of binary ties, from a model of its degrees alone.

Effects of nearly the same degree get one factor between them, and ties are taken to join them at
random. That ELBO has a few dozen classes in place of a million effects. Its optimum leaves the real
ascent only what each effect's own neighbours add, which takes half as many passes over the ties.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import Layout
from netsociality.backends.collapsed.vi import guesses
from netsociality.backends.collapsed.vi.point import split_globals
from netsociality.backends.collapsed.vi.quadrature import QuickQuadrature
from netsociality.numerics.ascent import ascend
from netsociality.numerics.links import Link
from netsociality.numerics.lookups import look_up_each
from netsociality.specification.families.bernoulli import Bernoulli
from netsociality.specification.families.measured import Tobit

_FEWEST_EFFECTS = 20_000  # below this, the classes take as long as the passes that they save
_CLASS_RATIO = 1.15  # of the highest degree in a class to the lowest
_MOST_STEPS, _LEAST_GAIN = 60, 1e-8
_NUDGE = 1e-4


def suit(layout: Layout) -> bool:
    """A tobit's ties are binary ones of η / σ, and their weights add little to that."""
    has_plain_ties = type(layout.specification.family) in (Bernoulli, Tobit)
    return has_plain_ties and layout.size >= _FEWEST_EFFECTS and not layout.pairs.node_roles


def starting_point(layout: Layout) -> Array:
    classes, degree = _Classes(layout), layout.degrees()[0]
    for best, gain in islice(ascend(classes, classes.step, classes.start()), _MOST_STEPS):  # noqa: B007
        if gain < _LEAST_GAIN * layout.size:
            break

    x = np.zeros(3 * layout.size + layout.n_globals)
    factors, (by_class, log_tau2) = x[: 3 * layout.size].reshape(3, -1), classes.split(best.x)
    every_degree = np.log1p(np.arange(degree.max() + 1))
    for k, role in enumerate(layout.roles):
        own = classes.roles == k
        for row, values in zip(factors, by_class, strict=True):
            by_degree = np.interp(every_degree, np.log1p(classes.degrees[own]), values[own])
            row[role] = by_degree[degree[role]]
    coefficients, parameters, scales = split_globals(layout, x[3 * layout.size :])
    unit, family, weights = 1.0, layout.specification.family, layout.network.weights
    if isinstance(family, Tobit) and weights is not None:
        guess = family.guess_given(weights.data, 2 * degree @ factors[0] / max(degree.sum(), 1))
        unit, parameters[-1:] = guess.unit, guess.parameters
    factors[0], factors[1] = unit * factors[0], factors[1] + np.log(unit)
    coefficients[0], scales[:] = unit * best.x[-1], log_tau2 + 2 * np.log(unit)
    return x


@dataclass
class _Point:
    x: Array
    """Each class's mean, log scale and skewing, then each role's log τ², and the prior's mean."""
    value: float
    gradient: Array


class _Classes:
    def __init__(self, layout: Layout) -> None:
        self.layout, (degree, possible) = layout, layout.degrees()
        by_role = [_tally(degree[role]) for role in layout.roles]
        self.sizes, self.degrees = np.hstack(by_role)
        self.roles = np.repeat(np.arange(len(by_role)), [each.shape[1] for each in by_role])
        self.possible = np.array([possible[role].mean() for role in layout.roles])[self.roles]

        # How many pairs, and how many ties, join each two quadrature points. Each counts twice.
        weights, ends = QuickQuadrature.rule.weights, self.sizes * self.degrees
        meet = (self.roles[:, None] != self.roles) | (len(by_role) == 1)

        def joining(ends: Array) -> Array:
            between = meet * np.outer(ends, ends) / max(1, ends.sum() / len(by_role))
            return np.kron(between, np.outer(weights, weights))

        assert isinstance(layout.link, Link)
        self.terms = [
            (layout.link.log_non_tie, joining(self.sizes * self.possible)),
            (layout.link.log_odds, joining(ends)),
        ]

    def split(self, x: Array) -> tuple[Array, Array]:
        count = 3 * len(self.sizes)
        return x[:count].reshape(3, -1), x[count:-1]

    def start(self) -> _Point:
        """At the usual η of each degree, with a guess at τ² that any large network allows."""
        link, x = self.layout.link, np.zeros(3 * len(self.sizes) + len(self.layout.roles) + 1)
        (mean, log_scale, _), log_tau2 = self.split(x)
        eta, information, _ = guesses.from_degrees(link, self.degrees, self.possible)
        x[-1] = np.average(eta, weights=self.sizes) / 2
        log_tau2[:] = np.log(0.05 * link.noise_sd**2 + np.cov(eta, fweights=self.sizes))
        variance = 1 / (information + np.exp(-log_tau2[self.roles]))
        mean[:] = x[-1] + (eta - 2 * x[-1]) * information * variance
        log_scale[:] = np.log(variance) / 2
        return self(x)

    def __call__(self, x: Array) -> _Point:
        """The ELBO as `point` has it, but for the prior of μ, which is one term among thousands."""
        (mean, log_scale, skewing), log_tau2 = self.split(x)
        sizes, scale, square, z = (
            self.sizes,
            np.exp(log_scale),
            skewing**2,
            QuickQuadrature.rule.points,
        )
        offsets = scale[:, None] * (z + np.outer(skewing, z * z - 1))
        value, by_point = self._likelihood(mean[:, None] + offsets)

        precision, residual = np.exp(-log_tau2[self.roles]), mean - x[-1]
        variance = scale**2 * (1 + 2 * square)
        of_prior = (precision * (residual**2 + variance) + log_tau2[self.roles]) / -2
        entropy = log_scale - square * (2 + square * (12 + 160 * square))
        log_hyperprior, by_tau2 = self.layout.prior.log_hyperprior(log_tau2)
        by_skewing = -skewing * (2 * precision * scale**2 + 4 + square * (48 + 960 * square))
        gradient = [
            by_point.sum(axis=1) - sizes * precision * residual,
            np.sum(by_point * offsets, axis=1) + sizes * (1 - precision * variance),
            scale * (by_point @ (z * z - 1)) + sizes * by_skewing,
            by_tau2
            + np.bincount(self.roles, sizes * (precision * (residual**2 + variance) - 1)) / 2,
            [sizes @ (precision * residual)],
        ]
        value += sizes @ (of_prior + entropy) + log_hyperprior
        return _Point(x, value, np.concatenate(gradient))

    def _likelihood(self, points: Array) -> tuple[float, Array]:
        """And its slope in each quadrature point."""
        eta, value, slopes = np.add.outer(points, points).ravel(), 0.0, np.zeros(points.size)
        for table, counts in self.terms:
            above, below = (
                np.einsum(
                    "ij,ij->i", counts, look_up_each(table, eta + nudge).reshape(counts.shape)
                )
                for nudge in (_NUDGE, -_NUDGE)
            )
            value += np.sum(above + below) / 4
            slopes += (above - below) / (2 * _NUDGE)
        return value, slopes.reshape(points.shape)

    def step(self, point: _Point, gradient: Array) -> Array:
        """Each slope over a rough curvature."""
        (_, log_scale, _), log_tau2 = self.split(point.x)
        counts = self.layout.counts
        of_factors = [self.sizes * each for each in (np.exp(-2 * log_scale), 2, 6)]
        return gradient / np.concatenate([*of_factors, counts / 2, [counts @ np.exp(-log_tau2)]])


def _tally(degree: Array) -> Array:
    """The size and the mean degree of each class."""
    counts = np.bincount(degree)
    degrees = np.arange(len(counts))
    classes = (np.log1p(degrees) / np.log(_CLASS_RATIO)).astype(int)
    sizes, totals = np.bincount(classes, counts), np.bincount(classes, counts * degrees)
    return np.array([sizes[sizes > 0], totals[sizes > 0] / sizes[sizes > 0]])
