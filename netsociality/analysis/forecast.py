"""Predictions past the last snapshot: each posterior draw is carried forward by the model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from netsociality._common import Array, Draw, warn
from netsociality.analysis.predictor import affordable_draws
from netsociality.estimates.base import Estimate
from netsociality.estimates.coupled import NEGLIGIBLE_CENTRING
from netsociality.graphs.network import contains
from netsociality.graphs.slices import stacked_pairs, ties_by_slice
from netsociality.numerics.grouping import Grouped
from netsociality.specification.assembly import with_typical_effort
from netsociality.specification.effect_priors.coupled import SeriesPrior
from netsociality.specification.families.dyads.base import Dyadic
from netsociality.specification.model import Specification
from netsociality.specification.predictor import Predictor
from netsociality.specification.stacks import lasting_terms
from netsociality.specification.terms.gaps import Gaps
from netsociality.specification.terms.levels import STEP_VARIANCE, Levels
from netsociality.specification.terms.node_effects import NodeEffects
from netsociality.specification.terms.persistence import History, Persistence

MAX_STEPS = 1000
_GREATEST_SHARE, _FEWEST_JUDGED = 0.2, 100  # one draw's share of a forecast, among so many
Quantity: TypeAlias = Callable[[Array, Draw], Array]
"""Of the pairs, from their η and a draw."""


def forecast(
    specification: Specification,
    estimate: Estimate,
    ends: tuple[Array, Array],
    steps: int,
    quantity: Quantity | str,
    values_from: int | None = None,
) -> Array:
    """The posterior mean of a quantity at pairs of members. The same pairs get the same draws.

    The quantity may be the name of a method of the family. The pair values are those of the
    snapshot `values_from`, by default the last.
    """
    if not len(ends[0]):
        return np.zeros(0)
    future = _Future(with_typical_effort(specification), ends, values_from)
    pairs = stacked_pairs(specification.network)
    rng = np.random.default_rng(0)
    effects = pairs.effects_of(pairs.nodes_in(pairs.n_slices - 1, future.members))
    last = estimate.of_slice(effects, future.members, ())
    leaps = steps if future.persistence else 1
    size = affordable_draws(
        estimate, 16 * len(future.members) * pairs.n_slices + 8 * len(ends[0]) * leaps
    )
    total, greatest = np.zeros(len(ends[0])), 0.0
    for draw in last.each_draw(size, rng):
        total += (values := future.measure(quantity, future.eta(draw, steps, rng), draw))
        greatest = max(greatest, values.sum())
    if size > _FEWEST_JUDGED and not greatest <= _GREATEST_SHARE * total.sum():
        warn(
            "This forecast is unsteady: μ moves so freely that a few draws make up much of it. Use "
            "kind='tie' for counts, or fewer steps."
        )
    return total / size


class _Future:
    """Of some pairs. Each array has a row of them, and for arcs one of their reverses."""

    def __init__(
        self, specification: Specification, ends: tuple[Array, Array], values_from: int | None
    ) -> None:
        self.pairs = pairs = stacked_pairs(specification.network)
        prior = specification.term(NodeEffects).prior
        assert isinstance(prior, SeriesPrior)
        self.last_mu = specification.term(Levels).mu_rows[-1]
        self.is_whole = pairs.n_members <= NEGLIGIBLE_CENTRING or pairs.n_groups > 1
        self.groups = Grouped(pairs.of_members.node_groups())
        self.members = np.arange(pairs.n_members) if self.is_whole else np.unique(ends)
        self.series = prior.series(pairs, self.members, specification.find(Gaps))
        self.persistence = specification.find_all(Persistence)

        orders = np.array([ends] if pairs.mirrored else [ends, ends[::-1]]).swapaxes(0, 1)
        self.firsts, self.seconds = self.members.searchsorted(orders)
        nodes = pairs.nodes_in(pairs.n_slices - 1 if values_from is None else values_from, orders)
        lasting = replace(specification, terms=lasting_terms(specification))
        self.lasting = Predictor(lasting, *nodes.reshape(2, -1))
        self.families = [specification.family.at(*each) for each in nodes.swapaxes(0, 1)]
        self.of_dyads = specification.family.at(*nodes.reshape(2, -1))
        self.history = History(*np.zeros((2, *self.firsts.shape), bool))
        for ties in ties_by_slice(specification.network) if self.persistence else ():
            tied = contains(ties, *orders.reshape(2, -1))
            self.history = self.history.after(tied.reshape(self.firsts.shape))

    def eta(self, draw: Draw, steps: int, rng: np.random.Generator) -> Array:
        """With persistence, the ties on the way are drawn too. Without it, one leap will do."""
        delta = draw["delta"].reshape(self.pairs.effects_per_node, -1)
        mu = draw[self.last_mu]
        history, lasting = self.history, self.lasting(draw).reshape(self.firsts.shape)
        leaps = [1] * steps if self.persistence else [steps]
        for done, leap in enumerate(leaps, 1):
            delta = self.series(delta, draw, leap, rng)
            if self.is_whole:
                delta = self.groups.centred(delta.T).T
            mu += math.sqrt(leap * draw[STEP_VARIANCE]) * rng.standard_normal()
            eta = mu + delta[0, self.firsts] + delta[-1, self.seconds] + lasting
            for term in self.persistence:
                eta += draw[term.row] * history.covariate(term.name)
            if done < len(leaps):
                history = history.after(self._ties(eta, draw, rng))
        return eta

    def _ties(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        if isinstance(self.of_dyads, Dyadic):
            return self.of_dyads.sample_dyads(eta, draw, rng) != 0
        levels = rng.random(eta.shape)
        return levels < [x.tie_chance(own, draw) for x, own in zip(self.families, eta, strict=True)]

    def measure(self, quantity: Quantity | str, eta: Array, draw: Draw) -> Array:
        if not isinstance(quantity, str):
            return quantity(eta[0], draw)
        if isinstance(self.of_dyads, Dyadic):
            return self.of_dyads.given(quantity, np.full(eta.shape[1], np.nan), eta, draw)
        return getattr(self.families[0], quantity)(eta[0], draw)
