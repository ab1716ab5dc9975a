"""Each model's linear predictor η, which is all that prediction, criteria and replicates need."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from netsociality._common import Array, Draw
from netsociality.backends.problem import Problem, homophily_names
from netsociality.estimates.approximation import Approximation
from netsociality.estimates.base import Estimate
from netsociality.graphs.attributes import pattern_members, shared_pattern
from netsociality.numerics.jit import bare_kernel
from netsociality.numerics.links import LINKS, lookup

_FEWEST_DRAWS, _MOST_DRAWS = 400, 4000
_VISITS = 1e9
_NEGLIGIBLE_CENTRING = 5000


@bare_kernel
def _add_effects(senders: Array, receivers: Array, rows: Array, cols: Array, eta: Array) -> None:
    for p in range(len(eta)):
        eta[p] += senders[rows[p]] + receivers[cols[p]]


@bare_kernel
def _subtract_distances(positions: Array, rows: Array, cols: Array, eta: Array) -> None:
    for p in range(len(eta)):
        square = 0.0
        for k in range(positions.shape[1]):
            square += (positions[rows[p], k] - positions[cols[p], k]) ** 2
        eta[p] -= math.sqrt(square)


@bare_kernel
def _add_products(left: Array, right: Array, rows: Array, cols: Array, eta: Array) -> None:
    for p in range(len(eta)):
        for k in range(left.shape[1]):
            eta[p] += left[rows[p], k] * right[cols[p], k]


def _sociality(draw: Draw, rows: Array, cols: Array) -> Array:
    return np.full(len(rows), draw["mu"])


def _distance(draw: Draw, rows: Array, cols: Array) -> Array:
    eta = np.full(len(rows), draw["zeta"])
    _subtract_distances(draw["positions"], rows, cols, eta)
    return eta


def _class(draw: Draw, rows: Array, cols: Array) -> Array:
    classes, blocks = draw["classes"].astype(np.intp), draw["blocks"]
    return blocks.take((classes * len(blocks)).take(rows) + classes.take(cols))


def _eigen(draw: Draw, rows: Array, cols: Array) -> Array:
    eta = np.full(len(rows), draw["zeta"])
    _add_products(draw["vectors"] * draw["lambda"], draw["vectors"], rows, cols, eta)
    return eta


_WITHOUT_EFFECTS: dict[str, Callable[[Draw, Array, Array], Array]] = {
    "sociality": _sociality,
    "distance": _distance,
    "class": _class,
    "eigen": _eigen,
}


def homophily_offsets(problem: Problem, draw: Draw) -> Array:
    """What each pattern of shared attributes adds to η."""
    names = homophily_names(problem)
    return pattern_members(len(names)) @ np.array([draw[name] for name in names])


class Predictor:
    """η at fixed pairs, for one draw at a time."""

    def __init__(self, problem: Problem, rows: Array, cols: Array) -> None:
        self.problem = problem
        self.rows, self.cols = rows.astype(np.uint32), cols.astype(np.uint32)
        self._patterns = shared_pattern(problem.homophily.codes, rows, cols)

    def __call__(self, draw: Draw) -> Array:
        eta = _WITHOUT_EFFECTS[self.problem.model](draw, self.rows, self.cols)
        if self.problem.sociality:
            _add_effects(*self.problem.network.pairs.ends(draw["delta"]), self.rows, self.cols, eta)
        if self.problem.homophily.names:
            eta += homophily_offsets(self.problem, draw).take(self._patterns)
        return eta


def affordable_draws(estimate: Estimate, visits_per_draw: float) -> int:
    """How many draws to average over: all there are, unless that would take minutes."""
    size = int(np.clip(_VISITS / visits_per_draw, _FEWEST_DRAWS, _MOST_DRAWS))
    return int(min(size, estimate.most_draws))


@bare_kernel
def _add_probabilities(log_tie: Array, eta: Array, sums: Array) -> None:
    for p in range(len(eta)):
        sums[p] += math.exp(lookup(log_tie, eta[p]))


def tie_probabilities(problem: Problem, estimate: Estimate, rows: Array, cols: Array) -> Array:
    """Posterior means, over the same draws whenever the pairs are the same."""
    predictor, n = Predictor(problem, rows, cols), problem.network.n_nodes
    if isinstance(estimate, Approximation) and n > _NEGLIGIBLE_CENTRING and len(rows):
        nodes, places = np.unique(np.concatenate([rows, cols]), return_inverse=True)
        predictor.rows, predictor.cols = places.astype(np.uint32).reshape(2, -1)
        estimate, n = estimate.of_nodes(nodes), len(nodes)
    size, sums = affordable_draws(estimate, 4 * (len(rows) + 4 * n)), np.zeros(len(rows))
    for draw in estimate.each_draw(size, np.random.default_rng(0)):
        _add_probabilities(LINKS[problem.link].log_tie, predictor(draw), sums)
    return sums / size
