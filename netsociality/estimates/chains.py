"""Draws from Markov chains, or from any other sampler."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from netsociality._common import Array, Draw, Draws, plural
from netsociality.estimates.base import BATCH_VALUES, Estimate

LOG_LIKELIHOOD = "log_likelihood"
_FEWEST_PARTS = 4


@dataclass(eq=False)
class Chains(Estimate):
    """The first two axes of every scalar and array are the chain and the draw."""

    scalars: dict[str, Array]
    arrays: dict[str, Array]
    stride: int = 1
    """`arrays` hold only every so many of the draws in `scalars`."""
    delta_moments: Array | None = None
    """The mean and sd of δ over all draws, when `arrays` hold only some."""
    thin: int = 1
    """How many sweeps each draw took."""
    doubt: str = ""
    """Why the chains may have missed something, even if they agree."""
    divergences: int | None = None
    """How many moves after warm-up lost their path, in a sampler that follows gradients."""
    diagnostics: Array | None = field(default=None, init=False, repr=False)
    """Kept by `convergence`, since they cost more than a small fit."""

    @property
    def size(self) -> int:
        chains, kept = next(iter(self.arrays.values())).shape[:2]
        return int(chains * kept)

    @property
    def most_draws(self) -> float:
        return self.size

    @property
    def shape(self) -> tuple[int, int]:
        """The number of chains, and of draws of the scalars in each."""
        chains, draws = next(iter(self.scalars.values())).shape
        return chains, draws

    @property
    def parts(self) -> int:
        """Into how many runs to cut the draws, to see how much a result varies between runs."""
        return self.shape[0] * -(-_FEWEST_PARTS // self.shape[0])

    def describe_effort(self) -> str:
        chains, draws = self.shape
        thinned = f", thinned by {self.thin}" if self.thin > 1 else ""
        lost = (
            "" if self.divergences is None else f", with {plural(self.divergences, 'divergence')}"
        )
        return f"{plural(chains, 'chain')} of {draws:,} draws{thinned}{lost}"

    def describe_limits(self) -> str:
        if self.stride == 1:
            return ""
        return (
            f"Node-level draws were thinned to 1 in {self.stride} ({self.size:,} kept) to fit "
            "max_memory. Means and sds of sociality use every draw."
        )

    def require_lengths(self, lengths: Mapping[str, int]) -> None:
        for name, length in lengths.items():
            if name not in self.arrays or self.arrays[name].shape[2:3] != (length,):
                raise ValueError(f"{name!r} must have the shape (chains, draws, {length}, ...).")

    def rescale(self, factors: Mapping[str, float], log_likelihood_gain: float) -> None:
        super().rescale(factors, log_likelihood_gain)
        for name in self.arrays.keys() & factors.keys():
            self.arrays[name] *= factors[name]
        if self.delta_moments is not None:
            self.delta_moments = self.delta_moments * factors["delta"]
        if LOG_LIKELIHOOD in self.scalars:
            self.scalars[LOG_LIKELIHOOD] += log_likelihood_gain

    def mean_and_sd(self, scalar: str) -> tuple[float, float]:
        return float(self.scalars[scalar].mean()), float(self.scalars[scalar].std(ddof=1))

    def delta_mean_and_sd(self) -> tuple[Array, Array]:
        if self.delta_moments is None:
            parts = [(b.mean(axis=0), b.std(axis=0, ddof=1)) for b in self._delta_blocks()]
            self.delta_moments = np.hstack(parts)
        return self.delta_moments[0], self.delta_moments[1]

    def delta_limits(self, level: float) -> Array:
        # NumPy's default positions pull the limits inwards, visibly so with few draws.
        tails = [(1 - level) / 2, (1 + level) / 2]
        return np.hstack(
            [np.quantile(b, tails, axis=0, method="weibull") for b in self._delta_blocks()]
        )

    def _delta_blocks(self) -> Iterator[Array]:
        delta = self.arrays["delta"].reshape(self.size, -1)
        width = max(1, BATCH_VALUES // self.size)
        for start in range(0, delta.shape[1], width):
            yield np.asfortranarray(delta[:, start : start + width], float)

    def averaged_roles(self) -> Chains:
        """The marginals of the mean of each node's sender and receiver effects."""
        senders, receivers = np.split(self.arrays["delta"], 2, axis=2)
        averaged = Chains(self.scalars, {"delta": (senders + receivers) / 2})
        mean = self.delta_mean_and_sd()[0].reshape(2, -1).mean(axis=0)
        return replace(averaged, delta_moments=np.array([mean, averaged.delta_mean_and_sd()[1]]))

    def of_effects(self, effects: Array) -> Chains:
        moments = None if self.delta_moments is None else self.delta_moments[:, effects]
        delta = self.arrays["delta"][:, :, effects]
        return replace(self, arrays={"delta": delta}, delta_moments=moments)

    def of_slice(self, effects: Array, members: Array, by_member: Collection[str]) -> Chains:
        result = self.of_effects(effects)
        for name, array in self.arrays.items():
            is_cut = name in by_member and not np.array_equal(members, np.arange(array.shape[2]))
            result.arrays.setdefault(name, array[:, :, members] if is_cut else array)
        return result

    def draw(self, number: int) -> Draw:
        """One of those that are stored whole, counted chain by chain."""
        chain, kept = divmod(number, self.size // self.shape[0])
        scalars = {name: x[chain, kept * self.stride] for name, x in self.scalars.items()}
        return scalars | {name: _in_full(x[chain, kept]) for name, x in self.arrays.items()}

    def batches(self, size: int, rng: np.random.Generator) -> Iterator[Draws]:
        """Each stored draw comes once before any comes twice."""
        chosen = np.arange(size)
        if size != self.size:
            chosen = np.resize(rng.permutation(self.size), size)
        chains, kept = np.divmod(chosen, next(iter(self.arrays.values())).shape[1])
        step = max(1, BATCH_VALUES // sum(array[0, 0].size for array in self.arrays.values()))
        for start in range(0, size, step):
            c, k = chains[start : start + step], kept[start : start + step]
            batch = {name: x[c, k * self.stride] for name, x in self.scalars.items()}
            yield batch | {name: _in_full(x[c, k]) for name, x in self.arrays.items()}


def change_of_mean(values: Array, parts: int) -> Array:
    """The sd of the gap between two fits' means. The rows are draws, chain by chain."""
    means = [part.mean(axis=0, dtype=float) for part in np.array_split(values, parts)]
    return np.std(means, axis=0, ddof=1) * np.sqrt(2 / parts)


def _in_full(stored: Array) -> Array:
    """To save memory, draws may be stored in single precision."""
    return stored.astype(float if stored.dtype.kind == "f" else stored.dtype, copy=False)
