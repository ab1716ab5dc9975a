"""The few *trial* draws that propose pairs, where it is too dear to average every pair over all."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from netsociality._common import Array, Draw
from netsociality.analysis.blocks import sorted_blocks
from netsociality.analysis.nearby import follows_a_map
from netsociality.estimates.base import Estimate
from netsociality.specification.model import Specification

SCORED_IN_FULL = 25_000
"""Up to so many pairs need no trials."""
# Doubt about η raises a low chance and lowers a high one, as these many sds of δ would.
_SHIFTS = (-0.5, 0.0, 0.75, 1.5)

Ranking: TypeAlias = tuple[Array, Array, Array]
"""The first ends, the second ends and the chances."""


def has_short_cut(model: Specification, draw: Draw) -> bool:
    """Whether the pairs of the highest η can be found without the rest."""
    has_blocks = model.exceptions is not None and sorted_blocks(model, draw) is not None
    return has_blocks or follows_a_map(model)


def has_sorted_chances(model: Specification, draw: Draw) -> bool:
    """Whether those are the pairs of the highest chance too."""
    return has_short_cut(model, draw) and model.family.zero_curve(draw) is not None


def trial_draws(model: Specification, estimate: Estimate, size: int) -> list[Draw]:
    """The posterior means, with δ shifted. Labels and positions have no mean, and are drawn."""
    means = {name: draws.mean() for name, draws in estimate.scalars.items()}
    drawn: list[Draw] = []
    if model.arrays().keys() != {"delta"}:
        drawn = list(estimate.each_draw(size, np.random.default_rng(0)))
    if not model.has_effects:
        return drawn
    mean, sd = estimate.delta_mean_and_sd()
    bases = estimate.central_draws() or drawn or [means]
    bases = bases * len(_SHIFTS)
    shifted = [base | {"delta": mean + k * sd} for base, k in zip(bases, _SHIFTS, strict=False)]
    return shifted + drawn
