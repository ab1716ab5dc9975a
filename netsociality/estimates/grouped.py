"""A variational posterior of many groups, each with a μ of its own."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array, Draws
from netsociality.estimates.approximation import Approximation
from netsociality.numerics.grouping import Grouped

_CHEAP_VALUES = 5_000_000


class Offsets(NamedTuple):
    """Of the groups' μ from `mu`. Each is mean + factors · loadings + some noise.

    That noise has the precision `information` + 1 / group_sd². Its mean is −Σ pulls × the noise of
    the group's effects, over that precision, which keeps the density of a draw right.
    """

    groups: Array
    """By effect, as are the pulls."""
    sizes: Array
    """By group and role."""
    mean: Array
    loadings: Array
    information: Array
    pulls: Array
    omitted: Array
    """By group and role, the variances of Σ noise and Σ pulls × noise over any effects left out."""


class Widening(NamedTuple):
    """`mu` is the less sure the larger `group_sd` is, which a table's independent axes cannot show.

    So each row has its step along the first axis stretched to suit its own sd. The extra step is
    one more factor, which moves no δ.
    """

    direction: Array
    """What each knot of that axis adds to `mu`."""
    sds: Array
    ratios: Array

    def applied(self, scalars: dict[str, Array], factors: Array) -> dict[str, Any]:
        step = np.einsum("rk,k->r", factors[:, : len(self.direction)], self.direction)
        extra = step * (np.interp(scalars["group_sd"], self.sds, self.ratios) - 1)
        return {
            "scalars": scalars | {"mu": scalars["mu"] + extra},
            "factors": np.column_stack([factors, extra]),
            "widening": self,
        }


@dataclass(eq=False, kw_only=True)
class GroupedApproximation(Approximation):
    """δ is centred in each group."""

    offsets: Offsets
    widening: Widening | None = None
    """What was done to the table after `recipe` made it."""

    @property
    def cheap_draws(self) -> int:
        return min(super().cheap_draws, max(self.size, _CHEAP_VALUES // len(self.offsets.mean)))

    @property
    def width(self) -> int:
        return len(self.mean) + self.offsets.sizes.size

    @cached_property
    def _runs(self) -> Grouped:
        """The effects of one role in one group."""
        sizes = self.offsets.sizes
        return Grouped(self.offsets.groups * sizes.shape[1] + self.roles, sizes.size)

    def require_lengths(self, lengths: Mapping[str, int]) -> None:
        super().require_lengths({"delta": lengths["delta"]})
        offsets = self.offsets
        if (lengths.get("group_offset"), len(self.mean)) != (
            len(offsets.mean),
            len(offsets.groups),
        ):
            raise ValueError("The approximation is not one of this model.")

    def rescale(self, factors: Mapping[str, float], log_likelihood_gain: float) -> None:
        super().rescale(factors, log_likelihood_gain)
        unit, old = factors["delta"], self.offsets
        self.offsets = old._replace(
            mean=unit * old.mean,
            loadings=unit * old.loadings,
            information=old.information / unit**2,
            pulls=old.pulls / unit**2,
        )

    def of_effects(self, effects: Array) -> GroupedApproximation:
        old, variances = self.offsets, self.residual_sd**2
        variances[effects] = 0
        omitted = self._runs.sums(np.column_stack([variances, variances * old.pulls**2])).T
        result = super().of_effects(effects)
        assert isinstance(result, GroupedApproximation)
        result.offsets = old._replace(
            groups=old.groups[effects],
            pulls=old.pulls[effects],
            omitted=old.omitted + omitted.reshape(old.omitted.shape),
        )
        return result

    @cached_property
    def _expected_sums(self) -> Array:
        """The two sums of each run, of the means and then of each row of loadings."""
        return self._sums(np.vstack([self.mean, self.loadings]))

    def _sums(self, delta: Array) -> Array:
        """Σ δ and Σ pulls × δ, by row and run."""
        return np.array([self._runs.sums(x.T).T for x in (delta, delta * self.offsets.pulls)])

    def completed(self, batch: Draws, rows: Array, rng: np.random.Generator) -> Draws:
        offsets, factors = self.offsets, self.factors[rows]
        noise = self._sums(batch["delta"]) - self._expected_sums[:, :1]
        noise -= np.einsum("sk,tkr->tsr", factors, self._expected_sums[:, 1:])
        if offsets.omitted.any():
            noise += np.sqrt(offsets.omitted.reshape(2, 1, -1)) * rng.standard_normal(noise.shape)
        totals, answers = noise
        batch["delta"] -= (totals / np.maximum(offsets.sizes.ravel(), 1))[:, self._runs.groups]

        precision = offsets.information + batch["group_sd"][:, None] ** -2
        own = np.sqrt(precision) * rng.standard_normal(precision.shape)
        own -= answers.reshape(*precision.shape, -1).sum(axis=2)
        shifts = np.einsum("sk,kg->sg", factors, offsets.loadings)
        return batch | {"group_offset": offsets.mean + shifts + own / precision}
