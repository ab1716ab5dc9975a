"""Communities: γₖ where both nodes are in community k, and nothing otherwise.

The memberships follow a Chinese restaurant process, whose concentration is Gamma(1, 1). The
*strengths* are γₖ ~ N(γ̄, s²), with γ̄ ~ N(1, 2²) and s² ~ IG(3, ½).

A draw gives each node its community's number and its community's strength. So its shape does not
depend on how many communities it has, and only the numbers depend on how they are numbered.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.compiler.jit import bare_kernel
from netsociality.numerics.tape.tape import as_variable, blank
from netsociality.specification.density import Density
from netsociality.specification.terms.base import AddToEta, ArrayParameter, Block, BlockTerm, Side

PRIOR_MEAN, PRIOR_SD = 1.0, 2.0
"""Of γ̄."""
VARIANCE_SHAPE, VARIANCE_SCALE = 3.0, 0.5
"""Of s²."""


TIES_INSIDE = "ties_inside"
"""A row that the samplers add: the share of the ties that lie inside communities."""


class CommunityInputs(NamedTuple):
    """Where the general sampler's step for the communities writes them."""

    scaled_mean: Array
    mean_unit: Array
    """γ̄ = scaled_mean × this. The unit follows the number of pairs inside, as γ̄'s sd does."""
    inside: Array
    """By cell: 1 if its nodes share a community."""
    beyond_mean: Array
    """By cell: γₖ − γ̄ if they do."""
    rows: Array
    """The number of groups, s², the concentration, and the share of ties inside."""
    labels: Array
    strengths: Array

    def by_cell(self) -> Array:
        """What the communities add to η."""
        return self.scaled_mean * self.mean_unit * self.inside + self.beyond_mean


@dataclass(frozen=True)
class Communities(BlockTerm):
    kind = "community"
    unit_powers: ClassVar = {
        "community_strength": 1,
        "community": 0,
        "communities": 0,
        "strength_variance": 2,
        "concentration": 0,
    }

    def rows(self, pairs: Pairs) -> list[str]:
        return ["communities", "strength", "strength_variance", "concentration"]

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        return {
            "community": ArrayParameter({"node": pairs.n_members}, holds_labels=True),
            "community_strength": ArrayParameter({"node": pairs.n_members}),
        }

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        ends = rows % pairs.n_members, cols % pairs.n_members

        def add(draw: Draw, eta: Array) -> None:
            _add_strengths(draw["community"], draw["community_strength"], *ends, eta)

        return add

    def add_to(self, density: Density) -> None:
        """Only γ̄ is an unknown of the tape. The rest is set between the gradient steps."""
        tape, n, cells = density.tape, density.pairs.n_members, density.grid.size
        scaled, unit = tape.flat(0.0), as_variable(1.0)
        mean = tape.multiply_add(scaled, unit)
        deviation = tape.multiply_add(1.0, mean, -PRIOR_MEAN)
        tape.add_to_density(tape.multiply_add(deviation, deviation), -0.5 / PRIOR_SD**2)
        inside, beyond_mean, others = np.zeros(cells), np.zeros(cells), blank(4)
        density.add_multiple(mean, inside)
        density.add_multiple(1.0, beyond_mean)

        density.report(["strength"], mean)
        density.report(["communities", "strength_variance", "concentration", TIES_INSIDE], others)
        density.arrays |= {name: blank(n) for name in self.arrays(density.pairs)}
        drawn = (density.arrays[name].value for name in self.arrays(density.pairs))
        density.groups[self.kind] = CommunityInputs(
            scaled.value, unit.value, inside, beyond_mean, others.value, *drawn
        )

    def blocks(self, pairs: Pairs, draw: Draw) -> Iterator[Block]:
        """The pairs inside communities, and then the rest."""
        members, (first, second) = np.arange(pairs.n_nodes) % pairs.n_members, pairs.sides()
        labels, strengths = draw["community"].astype(np.intp)[members], draw["community_strength"]

        def sides(groups: Array, shares: Array) -> tuple[Side, Side | None]:
            other = None if second is None else Side(second, groups[second], shares[second])
            return Side(first, groups[first], shares[first]), other

        yield Block(*sides(labels, strengths[members] / 2))
        yield Block(
            *sides(np.zeros_like(labels), np.zeros(len(labels))),
            keep=lambda rows, cols: labels[rows] != labels[cols],
        )


@bare_kernel
def _add_strengths(labels: Array, strengths: Array, rows: Array, cols: Array, eta: Array) -> None:
    """η += strengthᵢ where i and j have the same label."""
    for p in range(len(eta)):
        if labels[rows[p]] == labels[cols[p]]:
            eta[p] += strengths[rows[p]]
