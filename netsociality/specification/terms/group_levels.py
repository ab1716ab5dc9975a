"""A μ for each group, such as a class or a village: μ + the group's *offset*.

The offsets are N(0, group_sd²), and `group_sd` is Exponential(1).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.pairs import Pairs
from netsociality.specification.density import Density
from netsociality.specification.part import Fields
from netsociality.specification.terms.base import AddToEta, ArrayParameter, SeparableTerm

GROUP_SD, GROUP_OFFSET = "group_sd", "group_offset"
START_SD = 0.3


def log_sd_density(log_sd: float) -> tuple[float, float]:
    """The log prior density of log `group_sd`, and its slope."""
    return log_sd - math.exp(log_sd), 1 - math.exp(log_sd)


@dataclass(frozen=True, eq=False)
class GroupLevels(SeparableTerm):
    groups: Array
    """Each node's."""
    effects_per_node: int

    kind = "group levels"

    def rows(self, pairs: Pairs) -> list[str]:
        return [GROUP_SD]

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        return {GROUP_OFFSET: ArrayParameter({"group": pairs.n_groups})}

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        groups = self.groups[rows]

        def add(draw: Draw, eta: Array) -> None:
            eta += draw[GROUP_OFFSET].take(groups)

        return add

    def by_effect(self, draw: Draw) -> Array:
        return np.tile(draw[GROUP_OFFSET].take(self.groups) / 2, self.effects_per_node)

    def add_to(self, density: Density) -> None:
        """The unknowns are the groups' own μ, since those are what the ties pin."""
        tape, pairs = density.tape, density.pairs
        log_sd = tape.flat(density.near(math.log(START_SD)))
        sd = tape.exp(log_sd)
        tape.add_to_density(tape.multiply_add(-1.0, sd, log_sd), 1)
        density.stretched_logs.append((log_sd, 1.0))
        density.report([GROUP_SD], sd)

        mu = tape.multiply_add(2.0, density.half_levels.part(0))
        start = np.full(pairs.n_groups, density.level)
        levels = density.normal(start, mu, tape.multiply_add(2.0, log_sd))
        tape.allow_collapse()
        density.arrays[GROUP_OFFSET] = offsets = tape.multiply_add(-1.0, mu, levels)
        density.add_group_offsets(offsets)

    def of_slice(self, position: int, nodes: Array) -> Self:
        return replace(self, groups=self.groups[nodes])

    def stored(self) -> Fields:
        return {"groups": self.groups, "effects_per_node": self.effects_per_node}
