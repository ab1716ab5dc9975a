"""The scores and covariates of a fit's dyads, or of a sample of them, for `dependence` to test."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.analysis.predictor import family_means
from netsociality.analysis.units import ScoredPairs, scorer
from netsociality.estimates.base import Estimate
from netsociality.graphs.network import (
    Network,
    as_dyads,
    contains,
    entries,
    listed_ties,
    n_observed,
    weights_at,
)
from netsociality.numerics.grouping import Grouped
from netsociality.specification.model import Specification

_MOST_DYADS, _FEWEST_PARTNERS, _FEWEST_NODES = 200_000, 100, 20
DRAWS, _NUDGE, _CENTRING_ROUNDS = 8, 0.05, 5


class Dyads(NamedTuple):
    """Those of some nodes, the *owners*. One between two owners is listed by both."""

    owners: Array
    partners: Array
    stands_for: Array
    are_all: bool


def some_dyads(whole: Network, rng: np.random.Generator) -> Dyads:
    """The tied ones first. A large network gives some nodes' ties, and a sample of their others."""
    network = whole if whole.pairs.mirrored else as_dyads(whole)
    blocks = Grouped(
        np.arange(whole.n_nodes) // whole.pairs.n_members * whole.pairs.n_groups
        + whole.pairs.node_groups()
    )
    n = int(blocks.sizes.max())
    degree, are_all = np.diff(network.ties.indptr), network.n_nodes * n <= _MOST_DYADS
    tries = n if are_all else int(min(n, max(_FEWEST_PARTNERS, 3 * degree.mean())))
    nodes = rng.permutation(network.n_nodes)
    if not are_all:
        nodes = nodes[
            : max(np.cumsum(degree[nodes] + tries).searchsorted(_MOST_DYADS), _FEWEST_NODES)
        ]
    tried = np.arange(n) if tries == n else rng.integers(n, size=(len(nodes), tries))
    owners, tried = np.divmod(np.unique(nodes[:, None] * n + tried), n)
    is_inside = tried < blocks.sizes[blocks.groups[owners]]
    owners, tried = owners[is_inside], tried[is_inside]
    others = np.array([owners, blocks.order[blocks.starts[blocks.groups[owners]] + tried]])
    is_zero = ~(contains(network.ties, *others) | contains(network.unobserved, *others))
    others = others[:, network.pairs.exist(*others) & is_zero]
    places, partners = entries(network.ties[nodes])
    chance = 1.0 if tries == n else 1 - (1 - 1 / n) ** tries
    stands_for = np.repeat([1, 1 / chance], [len(partners), others.shape[1]])
    return Dyads(
        np.append(nodes[places], others[0]), np.append(partners, others[1]), stands_for, are_all
    )


def arcs_of(model: Specification, dyads: Dyads) -> Array:
    """The first ends and the second. Each has a row of arcs, and one of any reverses."""
    ends = np.array([dyads.owners, dyads.partners])
    return ends[:, None] if model.pairs.mirrored else np.stack([ends, ends[::-1]], axis=1)


def scores_of(
    model: Specification, estimate: Estimate, dyads: Dyads, rng: np.random.Generator
) -> Array:
    """And the information, which is minus their slope. Both are at the mean of η."""
    network, family, (owners, partners) = model.network, model.family, dyads[:2]
    y = weights_at(network, owners, partners)
    pairs = ScoredPairs(owners, partners, y[y != 0], dyads.stands_for)
    score = scorer(model, pairs, by_dyad=not model.pairs.mirrored)
    eta = np.mean([score.predictor(x).copy() for x in estimate.each_draw(DRAWS, rng)], axis=0)
    means = family_means(model, estimate)
    unit = (
        family.standard(listed_ties(network).y, n_observed(network)).unit
        if family.is_measured
        else 1
    )
    here, result = score(eta, means), []
    for arc in np.eye(1 if model.pairs.mirrored else 2):
        nudge = np.repeat(_NUDGE * unit * arc, len(owners))
        above, below = score(eta + nudge, means), score(eta - nudge, means)
        result.append(
            [(above - below) / (2 * _NUDGE), np.maximum(2 * here - above - below, 0) / _NUDGE**2]
        )
    return np.swapaxes(result, 0, 1)


def covariates_of(model: Specification, estimate: Estimate, dyads: Dyads) -> Array:
    """What one unit of each coefficient adds to η. One draw fills in any gaps."""
    draw = next(estimate.each_draw(1, np.random.default_rng(0)))
    arcs, result = arcs_of(model, dyads), []
    for term in (each for each in model.terms if each.parameters()):
        add, rows = term.at(model.pairs, *arcs.reshape(2, -1)), term.rows(model.pairs)
        for own in term.parameters():
            result.append(np.zeros(arcs[0].size))
            add(draw | {row: own.unit * (row == own.row) for row in rows}, result[-1])
    return np.reshape(result, (-1, *arcs[0].shape))


def own_parts(x: Array, information: Array, dyads: Dyads) -> Array:
    """Each covariate less its weighted regression on the effects and on the others.

    A sample has too few dyads of each partner to take out the partners' effects.
    """
    groups = [dyads.owners, dyads.partners] * _CENTRING_ROUNDS if dyads.are_all else [dyads.owners]
    for nodes in groups:
        for arc, weights in enumerate(information):
            totals = np.maximum(np.bincount(nodes, weights), 1e-300)
            for values in x[:, arc]:
                values -= (np.bincount(nodes, weights * values) / totals)[nodes]
    flat = x.reshape(len(x), -1)
    inverse = np.linalg.pinv(flat * information.ravel() @ flat.T)
    own = inverse @ flat / np.maximum(np.diag(inverse), 1e-300)[:, None]
    return own.reshape(x.shape)
