"""A variational posterior of a model with positions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from netsociality._common import Array, Draw, Draws, plural
from netsociality.estimates.variational import Variational
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import bare_kernel

_VALUES_IN_CACHE = 1 << 17


@dataclass(eq=False)
class PlacedApproximation(Variational):
    """A mixture, in equal shares, of what several starts found. The best start comes first.

    In each, a node's values are mean + root · noise: its position, and then its one or two effects.
    Each start has an equal run of the rows of `scalars`.
    """

    scalars: dict[str, Array]
    stretches: Array
    """For each row, the factors that go with its μ and decay: one on all positions, and one for
    each role on the effects' distances from their centres."""
    means: Array
    roots: Array
    """Both by start and node."""
    centres: Array
    roles: Array
    """Both by effect."""
    elbo: Array
    converged: bool
    doubt: str = ""
    whole: bool = True
    """False for a few nodes of a large network, whose noise is left uncentred."""

    def __post_init__(self) -> None:
        self.dimensions = self.means.shape[2] - len(self.roles) // self.means.shape[1]
        stretches = self.stretches[:, 1:]
        self.stretches_of_roles = stretches / stretches.mean(axis=0)
        effects, roots = self.means[..., self.dimensions :], self.roots[:, :, self.dimensions :]
        centres, roles = (x.reshape(-1, self.means.shape[1]).T for x in (self.centres, self.roles))
        residuals, mean = effects - centres, effects.mean(axis=0) - centres
        squares = np.einsum("snak,snbk->nab", roots, roots, dtype=float)
        squares += np.einsum("sna,snb->nab", residuals, residuals)
        products = np.einsum("ra,rb->ab", *[self.stretches_of_roles] * 2) / len(stretches)
        covariance = squares / len(effects) * products[roles[:, :, None], roles[:, None]]
        covariance -= mean[:, :, None] * mean[:, None]
        self.mean = effects.mean(axis=0).T.ravel()
        self.sd = np.sqrt(np.einsum("naa->an", covariance)).ravel()
        self.skew, self.partner_covariance = np.zeros(len(self.mean)), covariance[:, 1:, 0].ravel()

    def describe_effort(self) -> str:
        return f"{plural(len(self.means), 'start')}, the best of {super().describe_effort()}"

    def describe_limits(self) -> str:
        return (
            "VI takes a map to be smaller and surer than it is. The summary's intervals and "
            "position_sd are too narrow, and on a small network so are those of sociality. To "
            "report them, use fit('nuts')."
        )

    def require_lengths(self, lengths: Mapping[str, int]) -> None:
        starts, nodes, size = self.means.shape
        fits = self.roots.shape == (starts, nodes, size, size) and len(self.stretches) % starts == 0
        if not fits or lengths != {"delta": len(self.mean), "positions": nodes}:
            raise ValueError("The approximation is not one of this model.")

    def maps(self) -> Array:
        """Each start's mean positions."""
        return self.means[..., : self.dimensions]

    def position_sds(self) -> Array:
        """In the best start, each node's root mean square distance from its mean, per dimension."""
        root = self.roots[0, :, : self.dimensions].astype(float)
        return np.sqrt(np.einsum("nak,nak->n", root, root) / self.dimensions)

    def central_draws(self) -> list[Draw]:
        """Each start's means, in the form of a draw."""
        scalars = {x: y.reshape(len(self.means), -1).mean(axis=1) for x, y in self.scalars.items()}
        return [
            {name: values[start] for name, values in scalars.items()}
            | {name: x[0] for name, x in self._as_arrays(self.means[start][None]).items()}
            for start in range(len(self.means))
        ]

    def of_effects(self, effects: Array) -> PlacedApproximation:
        nodes = effects[effects < self.means.shape[1]]
        means, roots = self.means[:, nodes], self.roots[:, nodes]
        centres, roles = self.centres[effects], self.roles[effects]
        return replace(self, means=means, roots=roots, centres=centres, roles=roles, whole=False)

    def _as_arrays(self, values: Array) -> Draws:
        delta = values[..., self.dimensions :].mT.reshape(len(values), -1)
        return {"delta": delta.copy(), "positions": values[..., : self.dimensions].copy()}

    def batches(self, size: int, rng: np.random.Generator) -> Iterator[Draws]:
        """The starts take turns."""
        by_start = np.arange(len(self.stretches)).reshape(len(self.means), -1)
        order = np.resize(rng.permuted(rng.permutation(by_start), axis=1).T, size)
        starts = order // by_start.shape[1]
        step = max(1, _VALUES_IN_CACHE // self.means[0].size)
        of_each_role = [self.roles == role for role in np.unique(self.roles)] * self.whole
        means, roots = np.ascontiguousarray(self.means), np.ascontiguousarray(self.roots)
        for first in range(0, size, step):
            rows = order[first : first + step]
            noise = rng.standard_normal((len(rows), *means.shape[1:]))
            values = np.empty_like(noise)
            for start, own_noise, own in zip(starts[first:], noise, values, strict=False):
                write_draw(means[start], roots[start], own_noise, own)
            arrays = self._as_arrays(values)
            arrays["positions"] *= self.stretches[rows, :1, None]
            stretches = self.stretches_of_roles[rows].take(self.roles, axis=1)
            arrays["delta"] = self.centres + stretches * (arrays["delta"] - self.centres)
            for own in of_each_role:
                arrays["delta"] -= own * arrays["delta"].mean(axis=1, keepdims=True, where=own)
            yield {name: x[rows] for name, x in self.scalars.items()} | arrays


@bare_kernel
def write_draw(mean: Array, root: Array, noise: Array, values: Array) -> None:
    """values = mean + root · noise, for each node"""
    for i in range(len(mean)):
        for a in between(0, mean.shape[1]):
            value = mean[i, a]
            for b in between(0, mean.shape[1]):
                value += root[i, a, b] * noise[i, b]
            values[i, a] = value
