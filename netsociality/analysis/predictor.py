"""η at some pairs, and its predictions averaged over a posterior."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from netsociality._common import Array, Draw
from netsociality.estimates.approximation import Approximation
from netsociality.estimates.base import Estimate
from netsociality.specification.model import Specification

_FEWEST_DRAWS, _MOST_DRAWS = 400, 4000
_VISITS = 1e9
_NEGLIGIBLE_CENTRING = 5000


class Predictor:
    """η at fixed pairs, for one draw at a time. Each call overwrites the last one's result."""

    def __init__(self, specification: Specification, rows: Array, cols: Array) -> None:
        rows, cols = rows.astype(np.uint32), cols.astype(np.uint32)
        self._terms = [term.at(specification.pairs, rows, cols) for term in specification.terms]
        self._eta = np.empty(len(rows))

    def __call__(self, draw: Draw) -> Array:
        self._eta.fill(0)
        for add in self._terms:
            add(draw, self._eta)
        return self._eta


def affordable_draws(estimate: Estimate, visits_per_draw: float) -> int:
    """How many draws to average over: all there are, unless that would take minutes."""
    size = int(np.clip(_VISITS / visits_per_draw, _FEWEST_DRAWS, _MOST_DRAWS))
    return int(min(size, estimate.most_draws))


def expected_values(
    specification: Specification, estimate: Estimate, rows: Array, cols: Array
) -> Array:
    """The posterior mean of y at each pair."""
    return _posterior_mean(specification.family.mean, specification, estimate, rows, cols)


def tie_probabilities(
    specification: Specification, estimate: Estimate, rows: Array, cols: Array
) -> Array:
    """The posterior probability that each pair's y is not zero."""
    return _posterior_mean(specification.family.tie_chance, specification, estimate, rows, cols)


def _posterior_mean(
    quantity: Callable[[Array, Draw], Array],
    specification: Specification,
    estimate: Estimate,
    rows: Array,
    cols: Array,
) -> Array:
    predictor, total, count = Predictor(specification, rows, cols), np.zeros(len(rows)), 0
    for draw in _draws_for(specification, estimate, rows, cols):
        total += quantity(predictor(draw), draw)
        count += 1
    return total / count


def _draws_for(
    specification: Specification, estimate: Estimate, rows: Array, cols: Array
) -> Iterator[Draw]:
    """The same draws whenever the pairs are the same. Of a large δ, VI draws only their ends."""
    pairs, rng = specification.pairs, np.random.default_rng(0)

    def size(nodes: int) -> int:
        return affordable_draws(estimate, 4 * (len(rows) + 4 * nodes))

    if isinstance(estimate, Approximation) and pairs.n_nodes > _NEGLIGIBLE_CENTRING and len(rows):
        nodes = np.unique(np.concatenate([rows, cols]))
        effects, delta = pairs.effects_of(nodes), np.full(pairs.n_effects, np.nan)
        for draw in estimate.of_nodes(nodes).each_draw(size(len(nodes)), rng):
            delta[effects] = draw["delta"]
            yield draw | {"delta": delta}
    else:
        yield from estimate.each_draw(size(pairs.n_nodes), rng)
