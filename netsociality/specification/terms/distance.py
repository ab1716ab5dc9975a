"""Latent distance: −‖uᵢ − uⱼ‖, with positions uᵢ ~ N(0, σ²I)."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.graphs.embeddings import geodesic_positions
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.compiler.indexing import between, in_lanes
from netsociality.numerics.compiler.jit import bare_kernel, inlined, step_kernel
from netsociality.numerics.compiler.lanes import load, splat, sqrt, store, total
from netsociality.numerics.tape.steps import Variable
from netsociality.priors import law_of
from netsociality.specification.density import Density
from netsociality.specification.pair_steps import Ends, span_of
from netsociality.specification.terms.base import (
    LATENT_VARIANCE_PRIOR,
    AddToEta,
    ArrayParameter,
    LatentTerm,
)


class Distance(LatentTerm):
    kind = "distance"
    longest_path = 4.0  # positions drift as well as turn

    def rows(self, pairs: Pairs) -> list[str]:
        return ["sigma2"]

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        return {"positions": ArrayParameter({"node": pairs.n_nodes, "dimension": self.size})}

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        return lambda draw, eta: _subtract_distances(draw["positions"], rows, cols, eta)

    def add_to(self, density: Density) -> None:
        guess = geodesic_positions(density.network, self.size) * density.rng.uniform(0.7, 1.3)
        log_variance = density.log_variance("sigma2", 1.0, law_of(LATENT_VARIANCE_PRIOR))
        positions = density.normal(guess.ravel(), 0.0, log_variance)
        density.arrays["positions"] = positions
        ends = density.ends(positions, positions, density.member_places(self.size))
        density.add_step(SubtractDistances(ends, density.eta, np.zeros(density.grid.size)))


class SubtractDistances(NamedTuple):
    """η −= ‖owner − partner‖, whose slope in the owner is (partner − owner) / the distance."""

    ends: Ends
    eta: Variable
    distances: Array

    @step_kernel
    def forward(self) -> None:
        ends, eta = self.ends, self.eta.value
        for run in between(0, ends.n_runs):
            cell, partner, length = span_of(ends, run)
            for k in in_lanes(length):
                square = splat(1e-30)
                for d in between(0, ends.dimensions):
                    gap = _gap(ends, d, run, partner + k)
                    square = square + gap * gap
                distance = sqrt(square)
                store(self.distances, cell + k, distance)
                store(eta, cell + k, load(eta, cell + k) - distance)

    @step_kernel
    def backward(self) -> None:
        ends, pulls, by_partner = self.ends, self.distances, self.ends.partner.slope
        for cell in in_lanes(len(pulls)):
            store(pulls, cell, load(self.eta.slope, cell) / load(self.distances, cell))
        for run in between(0, ends.n_runs):
            cell, partner, length = span_of(ends, run)
            for d in between(0, ends.dimensions):
                at, by_own = d * ends.n_partners + partner, splat(0.0)
                for k in in_lanes(length):
                    slope = _gap(ends, d, run, partner + k) * load(pulls, cell + k)
                    store(by_partner, at + k, load(by_partner, at + k) - slope)
                    by_own = by_own + slope
                ends.owner.slope[d * ends.n_runs + run] += total(by_own)


@inlined
def _gap(ends: Ends, dimension: int, run: int, partner: int) -> Any:
    own = ends.owner.value[dimension * ends.n_runs + run]
    return load(ends.partner.value, dimension * ends.n_partners + partner) - own


@bare_kernel
def _subtract_distances(positions: Array, rows: Array, cols: Array, eta: Array) -> None:
    """η −= ‖uᵢ − uⱼ‖"""
    for p in range(len(eta)):
        square = 0.0
        for k in range(positions.shape[1]):
            square += (positions[rows[p], k] - positions[cols[p], k]) ** 2
        eta[p] -= math.sqrt(square)
