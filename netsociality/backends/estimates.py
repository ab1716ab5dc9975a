"""What a backend returns: draws from chains, or a variational approximation.

Both give the same three things: a table of the scalar parameters, the marginals of δ, and joint
draws in batches. Everything that is done with a posterior is built on those.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from netsociality._common import Array
from netsociality.backends.table import Recipe

Draws: TypeAlias = dict[str, Array]
_BATCH_VALUES = 1 << 21
_BY_NODE = ("delta", "positions", "vectors", "classes")


@dataclass(eq=False)
class Samples:
    """Posterior draws.

    Attributes
    ----------
    scalars : dict
        "mu", "sigma2" and "tau2", each of shape (chains, draws).
    arrays : dict
        "delta", of shape (chains, draws, nodes), with each draw summing to zero.
    """

    scalars: dict[str, Array]
    arrays: dict[str, Array]
    stride: int = 1
    """`arrays` hold only every so many of the draws in `scalars`."""
    delta_moments: Array | None = None
    """The mean and sd of δ over all draws, when `arrays` hold only some."""
    thin: int = 1
    """How many sweeps each draw took."""
    _diagnostics: Array | None = field(default=None, init=False, repr=False)

    @property
    def _size(self) -> int:
        chains, kept = next(iter(self.arrays.values())).shape[:2]
        return int(chains * kept)

    def _require_effects(self, n: int) -> None:
        """Kernels index these arrays by node, unchecked."""
        for name, array in self.arrays.items():
            expected = n if name in _BY_NODE else array.shape[-1]
            if array.ndim < 3 or array.shape[2] != expected:
                raise ValueError(f"{name!r} must have the shape (chains, draws, {expected}, ...).")

    def _moments(self, name: str) -> tuple[float, float]:
        return float(self.scalars[name].mean()), float(self.scalars[name].std(ddof=1))

    def _delta_moments(self) -> tuple[Array, Array]:
        if self.delta_moments is None:
            parts = [(b.mean(axis=0), b.std(axis=0, ddof=1)) for b in self._delta_blocks()]
            self.delta_moments = np.hstack(parts)
        return self.delta_moments[0], self.delta_moments[1]

    def _delta_limits(self, level: float) -> Array:
        # NumPy's default positions pull the limits inwards, visibly so with few draws.
        tails = [(1 - level) / 2, (1 + level) / 2]
        return np.hstack(
            [np.quantile(b, tails, axis=0, method="weibull") for b in self._delta_blocks()]
        )

    def _delta_blocks(self) -> Iterator[Array]:
        delta = self.arrays["delta"].reshape(self._size, -1)
        width = max(1, _BATCH_VALUES // self._size)
        for start in range(0, delta.shape[1], width):
            yield np.asfortranarray(delta[:, start : start + width], float)

    def _averaged_roles(self) -> Samples:
        """The marginals of the mean of each node's sender and receiver effects."""
        senders, receivers = np.split(self.arrays["delta"], 2, axis=2)
        averaged = Samples(self.scalars, {"delta": (senders + receivers) / 2})
        mean = self._delta_moments()[0].reshape(2, -1).mean(axis=0)
        return replace(averaged, delta_moments=np.array([mean, averaged._delta_moments()[1]]))

    def _batches(self, size: int, rng: np.random.Generator) -> Iterator[Draws]:
        """Each stored draw comes once before any comes twice."""
        chosen = np.arange(size)
        if size != self._size:
            chosen = np.resize(rng.permutation(self._size), size)
        chains, kept = np.divmod(chosen, next(iter(self.arrays.values())).shape[1])
        step = max(1, _BATCH_VALUES // sum(array[0, 0].size for array in self.arrays.values()))
        for start in range(0, size, step):
            c, k = chains[start : start + step], kept[start : start + step]
            batch = {name: x[c, k * self.stride] for name, x in self.scalars.items()}
            for name, x in self.arrays.items():
                batch[name] = x[c, k].astype(float if x.dtype.kind == "f" else x.dtype, copy=False)
            yield batch


@dataclass(eq=False)
class Approximation:
    """A variational posterior: a table of joint draws of the scalars, and δ given each row.

    δ = mean + factors · loadings + spread × residual_sd × noise, centred within each role. The
    noise is standard, skewed, and independent but for a node's sender and receiver effects.
    """

    scalars: dict[str, Array]
    elbo: Array
    converged: bool
    roles: Array
    mean: Array
    sd: Array
    skew: Array
    residual_sd: Array
    factors: Array
    loadings: Array
    spread: Array
    """By row of the table and role."""
    mu_weights: Array
    """How μ answers each effect's noise, which keeps the density of a draw right."""
    mu_stand_in: Array
    """The part of the table's μ that stands in for that answer."""
    partner_correlation: Array
    """Of the noise of each node's sender and receiver effects. Empty unless directed."""
    partner_covariance: Array
    """Of those two effects themselves."""
    recipe: Recipe | None = None
    """What made the table: `scalars`, `factors`, `spread` and `mu_stand_in`."""
    exact_moments: dict[str, Array] = field(default_factory=dict)
    caveat: str = ""
    """What holds of every fit by this backend."""
    doubt: str = ""
    """Why this fit may be wrong, however long its ascent runs."""
    whole: bool = True
    """False for a few nodes of a large network, whose noise is left uncentred."""

    _size = 1000

    def _require_effects(self, n: int) -> None:
        if self.mean.shape != (n,):
            raise ValueError(f"The approximation is not one of {n} effects.")

    def _moments(self, name: str) -> tuple[float, float]:
        draws = self.scalars[name]
        mean, sd = self.exact_moments.get(name, (draws.mean(), draws.std()))
        return float(mean), float(sd)

    def _delta_moments(self) -> tuple[Array, Array]:
        return self.mean, self.sd

    def _delta_limits(self, level: float) -> Array:
        z = special.ndtri((1 + level) / 2) * np.array([[-1.0], [1.0]])
        return self.mean + self.sd * self._skewed(z)

    def _averaged_roles(self) -> Approximation:
        sd, shared = self.sd.reshape(2, -1), self.partner_covariance
        average_sd = np.sqrt(np.maximum(np.sum(sd**2, axis=0) + 2 * shared, 1e-12)) / 2
        third = np.sum(self.skew.reshape(2, -1) * (sd**2 + shared) ** 3 / sd**3, axis=0) / 8
        mean, skew = self.mean.reshape(2, -1).mean(axis=0), np.clip(third / average_sd**3, -1, 1)
        return replace(self, mean=mean, sd=average_sd, skew=skew)

    def _of_nodes(self, nodes: Array) -> Approximation:
        n = len(self.partner_correlation)
        effects = np.concatenate([nodes, nodes + n]) if n else nodes
        names = ("roles", "mean", "sd", "skew", "residual_sd", "loadings")
        parts: dict[str, Any] = {name: getattr(self, name)[..., effects] for name in names}
        for name in ("partner_correlation", "partner_covariance") if n else ():
            parts[name] = getattr(self, name)[nodes]
        return replace(self, **parts, whole=False)

    def _skewed(self, z: Array) -> Array:
        """The Cornish–Fisher map from a standard normal, kept rising in the far tails."""
        bend = self.skew / 6
        return (z + bend * (np.minimum(z * z, 6 * np.abs(z)) - 1)) / np.sqrt(1 + 2 * bend**2)

    def _batches(self, size: int, rng: np.random.Generator) -> Iterator[Draws]:
        order = np.resize(rng.permutation(len(self.factors)), size)
        step = max(1, _BATCH_VALUES // len(self.mean))
        for start in range(0, size, step):
            rows = order[start : start + step]
            z = rng.standard_normal((len(rows), len(self.mean)))
            if n := len(rho := self.partner_correlation):
                z[:, n:] = rho * z[:, :n] + np.sqrt(1 - rho**2) * z[:, n:]
            noise = self._skewed(z) * self.residual_sd * self.spread[rows][:, self.roles]
            batch = {name: x[rows] for name, x in self.scalars.items()}
            delta = self.mean + np.einsum("sf,fn->sn", self.factors[rows], self.loadings) + noise
            if self.whole:
                answer = np.einsum("sn,n->s", noise, self.mu_weights)
                batch["mu"] += answer - self.mu_stand_in[rows]
                for role in range(self.spread.shape[1]):
                    members = self.roles == role
                    delta -= members * delta.mean(axis=1, keepdims=True, where=members)
            yield batch | {"delta": delta}


Estimate: TypeAlias = Samples | Approximation
