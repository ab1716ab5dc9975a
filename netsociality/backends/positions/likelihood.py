"""The log-likelihood and its slopes at one draw, without bias and in linear time.

    log L = Σ_ties g(y, η) + Σ_all pairs f(η) − Σ_unobserved f(η)

The first and last sums are exact. `sampled_pairs` estimates the one between.
"""

from __future__ import annotations

import operator
from functools import partial
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality._threads import in_threads
from netsociality.backends.collapsed.likelihood.pairwise import densities
from netsociality.backends.collapsed.likelihood.pairwise.pair_data import EXCLUDED, TIES
from netsociality.backends.positions.sampled_pairs import Sums, sampling_jobs
from netsociality.graphs.network import Ties, listed_once, listed_ties
from netsociality.numerics.compiler.indexing import between, in_lanes
from netsociality.numerics.compiler.jit import bare_kernel
from netsociality.numerics.compiler.lanes import WIDTH, first_lanes, load, splat, store, total
from netsociality.numerics.lane_math import log
from netsociality.specification.families.base import FIRST_CUT, OWN, SHIFT, ZeroCurve
from netsociality.specification.model import Specification

_NUDGE = 1e-4
_LEAST_EFFORT, _AFFORDABLE_PAIRS = 0.25, 5000
_BLOCK = 512  # listed pairs, whose ends stay in the processor's cache


class Shared(NamedTuple):
    """What the likelihood reads beside the nodes' own values."""

    mu: float
    decay: float
    family: Array
    """The family's parameters, on their scales."""


class Slopes(NamedTuple):
    value: float
    by_node: Array
    """Laid out like the draw."""
    by_mu: float
    by_decay: float
    by_family: Array


class Likelihood:
    """A draw has a row for each node: its position, and then its one or two effects."""

    def __init__(self, model: Specification) -> None:
        network, family = model.network, model.family
        self.pairs, self.family, self.ties = model.pairs, family, listed_ties(network)
        self._curves = densities.curves_of(family, np.unique_counts(self.ties.y))
        self._constant = family.log_constant(self.ties.y)
        # About how many pairs are sampled for each tie that a draw expects.
        self._effort = _LEAST_EFFORT + _AFFORDABLE_PAIRS / (network.n_ties + network.n_nodes)
        unobserved = Ties(*listed_once(network, network.unobserved))
        self._lists = [
            (part, ties.rows.astype(np.uint32), ties.cols.astype(np.uint32), _padded(ties.y))
            for part, ties in ((TIES, self.ties), (EXCLUDED, unobserved))
        ]

    def slopes(self, draw: Array, shared: Shared, rng: np.random.Generator, threads: int) -> Slopes:
        constant, settings = self._settings(shared.family)
        curve = ZeroCurve(self._curves.log_non_tie, settings[SHIFT] - shared.mu, settings[OWN])
        by_role = np.zeros((1 + self.pairs.effects_per_node, *draw.shape))
        jobs = [
            partial(self._listed, draw, shared, settings, by_role[0]),
            *sampling_jobs(self.pairs, draw, shared.decay, curve, self._effort, rng, by_role[1:]),
        ]
        sums = Sums(*np.sum(in_threads(threads, operator.call, zip(jobs)), axis=0))

        by_family = np.zeros(len(shared.family))
        for k, nudge in enumerate(_NUDGE * np.eye(len(by_family))):
            nudged_constant, nudged = self._settings(shared.family + nudge)
            by_family[k] = nudged_constant - constant + (nudged - settings)[OWN] * sums.by_own
            by_family[k] -= (nudged - settings)[SHIFT] * sums.by_level
        value = sums.value + constant + self._constant
        return Slopes(value, by_role.sum(axis=0), sums.by_level, sums.by_decay, by_family / _NUDGE)

    def _settings(self, parameters: Array) -> tuple[float, Array]:
        settings = np.zeros(FIRST_CUT)
        return densities.fill_settings(self._curves, parameters, settings), settings

    def _listed(self, draw: Array, shared: Shared, settings: Array, by_node: Array) -> Array:
        sums, scratch = np.zeros(len(Sums._fields)), np.ones((2, _BLOCK))
        known = self._curves, settings, shared.mu, shared.decay, self.pairs.effects_per_node
        for listed in self._lists:
            if len(listed[1]):
                sums += _add_listed(*known, *listed, draw, scratch, by_node)
        return sums


def _padded(values: Array) -> Array:
    return np.pad(values.astype(float), (0, -len(values) % WIDTH))


@bare_kernel
def _add_listed(
    curves: densities.Curves,
    settings: Array,
    mu: float,
    decay: float,
    roles: int,
    part: int,
    rows: Array,
    cols: Array,
    y: Array,
    draw: Array,
    scratch: Array,
    by_node: Array,
) -> tuple[float, float, float, float]:
    """g at ties, or −f at unobserved pairs. Adds to `by_node`, and returns the `Sums`."""
    dimensions, last = draw.shape[1] - roles, draw.shape[1] - 1
    value = by_level = by_decay = by_own = splat(0.0)
    for start in range(0, len(rows), _BLOCK):
        count = min(_BLOCK, len(rows) - start)
        for k in between(0, count):
            i, j, square = rows[start + k], cols[start + k], 1.0
            for d in between(0, dimensions):
                square += (draw[i, d] - draw[j, d]) ** 2
            scratch[0, k], scratch[1, k] = draw[i, dimensions] + draw[j, last], square
        # The scratch rows become the slope in η, and the pull of each end on the other.
        for k in in_lanes(count):
            squares = load(scratch, _BLOCK + k)
            remoteness = log(first_lanes(squares - 1.0, count - k) + 1.0)
            eta = load(scratch, k) + (mu - settings[SHIFT]) - decay * remoteness
            found = densities.log_density(curves, settings, part, (load(y, start + k), eta), eta)
            slope = first_lanes(found[1], count - k)
            value, by_level = value + first_lanes(found[0], count - k), by_level + slope
            by_own = by_own + first_lanes(found[2], count - k)
            by_decay = by_decay - slope * remoteness
            store(scratch, k, slope)
            store(scratch, _BLOCK + k, slope * (2 * decay) / squares)
        for k in between(0, count):
            i, j = rows[start + k], cols[start + k]
            by_node[i, dimensions] += scratch[0, k]
            by_node[j, last] += scratch[0, k]
            for d in between(0, dimensions):
                pull = scratch[1, k] * (draw[j, d] - draw[i, d])
                by_node[i, d] += pull
                by_node[j, d] -= pull
    return total(value), total(by_level), total(by_decay), total(by_own)
