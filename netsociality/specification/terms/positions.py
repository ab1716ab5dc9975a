"""Positions on a map: −decay × log(1 + ‖uᵢ − uⱼ‖²), with uᵢ ~ N(0, spread² I).

Ties within a distance of about one are all alike, and farther out the chance falls off slowly. So
near nodes form triangles, and a few long ties cost little.
"""

from __future__ import annotations

import math
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from netsociality._common import Array, Draw, plural
from netsociality.graphs.embeddings import rough_map
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.compiler.indexing import between, in_lanes
from netsociality.numerics.compiler.jit import bare_kernel, step_kernel
from netsociality.numerics.compiler.lanes import load, splat, store, total
from netsociality.numerics.lane_math import log
from netsociality.numerics.tape.steps import Variable
from netsociality.specification.density import Density
from netsociality.specification.pair_steps import Ends, add_pulls, span_of, squared_distance
from netsociality.specification.part import NormalParameter
from netsociality.specification.terms.base import AddToEta, ArrayParameter, LatentTerm

DECAY = NormalParameter("decay", "log", mean=0.0, sd=1.0)
SPREAD = NormalParameter("spread", "log", mean=1.0, sd=1.0)
"""The logs of both are normal. `docs/positions.md` gives the reasons."""


class Positions(LatentTerm):
    kind = "positions"
    unit_powers: ClassVar = {"positions": 0, SPREAD.row: 0}
    longest_path = 8.0
    comes_first = True

    def describe(self) -> str:
        return f"positions in {plural(self.size, 'dimension')}"

    def rows(self, pairs: Pairs) -> list[str]:
        return [DECAY.row, SPREAD.row]

    def arrays(self, pairs: Pairs) -> dict[str, ArrayParameter]:
        return {"positions": ArrayParameter({"node": pairs.n_members, "dimension": self.size})}

    def at(self, pairs: Pairs, rows: Array, cols: Array) -> AddToEta:
        ends = rows % pairs.n_members, cols % pairs.n_members
        remoteness = np.empty(len(rows))

        def add(draw: Draw, eta: Array) -> None:
            write_squares(draw["positions"], *ends, remoteness)
            np.log(remoteness, out=remoteness)
            eta -= np.multiply(remoteness, draw[DECAY.row], out=remoteness)

        return add

    def add_to(self, density: Density) -> None:
        """A larger map, with a higher μ and a lower decay, gives nearly the same η.

        So the unknowns are what the ties do pin: the map's shape, u / spread, and the height and
        steepness of η at the length of a typical tie. The spread can then move by itself.
        """
        tape, start = density.tape, rough_map(density.network, self.size, density.rng)
        log_spread = density.normal(0.0, SPREAD.mean, 2 * math.log(SPREAD.sd), power=0)
        # At that length: half of log ‖uᵢ − uⱼ‖², and log(1 + ‖uᵢ − uⱼ‖²) in terms of it.
        half = tape.multiply_add(1.0, log_spread, math.log(self._typical_square(density)) / 2)
        above_half = tape.multiply_add(1.0, tape.log_cosh(half), math.log(2))
        remoteness = tape.multiply_add(1.0, half, above_half)
        log_share = tape.multiply_add(-1.0, above_half, half)  # of the decay that is steepness
        mean = tape.multiply_add(1.0, log_share, DECAY.mean)
        log_steepness = density.normal(0.0, mean, 2 * math.log(DECAY.sd), power=0)
        density.stretched_logs.append((log_steepness, 1.0))
        decay = tape.exp(tape.multiply_add(-1.0, log_share, log_steepness))
        density.measure_levels_from(tape.multiply_add(decay, remoteness))
        density.report([DECAY.row], decay)
        density.report([SPREAD.row], log_spread, np.exp)

        shape = density.normal(start.ravel(), 0.0, 0.0, power=0)
        density.arrays["positions"] = positions = tape.multiply_add(shape, tape.exp(log_spread))
        ends = density.ends(positions, positions, density.member_places(self.size))
        buffers = np.zeros((2, density.grid.size))
        density.add_step(SubtractRemoteness(ends, decay, density.eta, *buffers))

    def _typical_square(self, density: Density) -> float:
        """‖uᵢ − uⱼ‖² / spread², if the ties were the nearest pairs. Any value would be exact."""
        share = (density.network.n_ties + 1) / (density.network.n_pairs + 2)
        return 4 * float(special.gammaincinv(self.size / 2, min(share, 0.5)))


class SubtractRemoteness(NamedTuple):
    """η −= decay × log(square), where square = 1 + ‖owner − partner‖².

    Its slope in the owner is (partner − owner) × 2 decay / square.
    """

    ends: Ends
    decay: Variable
    eta: Variable
    squares: Array
    remoteness: Array

    @step_kernel
    def forward(self) -> None:
        ends, eta, decay = self.ends, self.eta.value, self.decay.value[0]
        for run in between(0, ends.n_runs):
            cell, partner, length = span_of(ends, run)
            for k in in_lanes(length):
                store(self.squares, cell + k, squared_distance(ends, run, partner + k) + 1.0)
        for cell in in_lanes(len(eta)):
            remoteness = log(load(self.squares, cell))
            store(self.remoteness, cell, remoteness)
            store(eta, cell, load(eta, cell) - remoteness * decay)

    @step_kernel
    def backward(self) -> None:
        pulls, decay, by_decay = self.squares, self.decay.value[0], splat(0.0)
        for cell in in_lanes(len(pulls)):
            slope = load(self.eta.slope, cell)
            by_decay = by_decay - slope * load(self.remoteness, cell)
            store(pulls, cell, slope * (2 * decay) / load(self.squares, cell))
        self.decay.slope[0] += total(by_decay)
        add_pulls(self.ends, pulls)


@bare_kernel
def write_squares(positions: Array, rows: Array, cols: Array, squares: Array) -> None:
    """1 + ‖uᵢ − uⱼ‖²"""
    for p in range(len(squares)):
        square = 1.0
        for k in between(0, positions.shape[1]):
            square += (positions[rows[p], k] - positions[cols[p], k]) ** 2
        squares[p] = square
