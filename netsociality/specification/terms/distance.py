"""Latent distance: −‖uᵢ − uⱼ‖, with positions uᵢ ~ N(0, σ²I)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.graphs.embeddings import geodesic_positions
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.compiler.indexing import between, in_lanes
from netsociality.numerics.compiler.jit import bare_kernel, step_kernel
from netsociality.numerics.compiler.lanes import load, sqrt, store
from netsociality.numerics.tape.steps import Variable
from netsociality.priors import law_of
from netsociality.specification.density import Density
from netsociality.specification.pair_steps import Ends, add_pulls, span_of, squared_distance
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
                distance = sqrt(squared_distance(ends, run, partner + k) + 1e-30)
                store(self.distances, cell + k, distance)
                store(eta, cell + k, load(eta, cell + k) - distance)

    @step_kernel
    def backward(self) -> None:
        pulls = self.distances
        for cell in in_lanes(len(pulls)):
            store(pulls, cell, load(self.eta.slope, cell) / load(self.distances, cell))
        add_pulls(self.ends, pulls)


@bare_kernel
def _subtract_distances(positions: Array, rows: Array, cols: Array, eta: Array) -> None:
    """η −= ‖uᵢ − uⱼ‖"""
    for p in range(len(eta)):
        square = 0.0
        for k in range(positions.shape[1]):
            square += (positions[rows[p], k] - positions[cols[p], k]) ** 2
        eta[p] -= math.sqrt(square)
