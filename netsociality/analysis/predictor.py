"""Predictions at some pairs, averaged over a posterior."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from netsociality._common import Array, Draw, check_choice
from netsociality.estimates.base import Estimate
from netsociality.estimates.chains import Chains
from netsociality.estimates.variational import Variational
from netsociality.graphs.network import (
    both_ways,
    contains,
    listed_ties,
    n_observed,
    weights_at,
)
from netsociality.numerics.scales import from_scales
from netsociality.priors import Prior, draw_eta
from netsociality.specification.assembly import for_one_unit, with_typical_effort
from netsociality.specification.families.base import Family
from netsociality.specification.families.dyads.base import Dyadic
from netsociality.specification.model import Specification
from netsociality.specification.predictor import Predictor

_FEWEST_DRAWS, _MOST_DRAWS = 400, 4000
_DRAWS_FOR_DOUBT, _PRIOR_DRAWS = 8, 100_000
_VISITS = 1e9
NEGLIGIBLE_CENTRING = 5000


def affordable_draws(estimate: Estimate, visits_per_draw: float) -> int:
    """How many draws to average over: all there are, unless that would take minutes."""
    size = int(np.clip(_VISITS / visits_per_draw, _FEWEST_DRAWS, _MOST_DRAWS))
    return int(min(size, estimate.most_draws))


def predictions(
    model: Specification,
    estimate: Estimate,
    rows: Array,
    cols: Array,
    kind: str,
    given_reverse: bool,
) -> Array:
    """As `Posterior.predict` describes them."""
    check_choice("kind", kind, ("mean", "tie", "rate"))
    check_choice("given_reverse", given_reverse, (True, False))
    if kind == "tie":
        return tie_probabilities(with_typical_effort(model), estimate, rows, cols, given_reverse)
    model = for_one_unit(model) if kind == "rate" else model
    return _posterior_mean("mean", model, estimate, rows, cols, given_reverse)


def tie_probabilities(
    model: Specification,
    estimate: Estimate,
    rows: Array,
    cols: Array,
    given_reverse: bool = False,
    most_draws: int = _MOST_DRAWS,
) -> Array:
    """The posterior probability that each pair's y is not zero."""
    return _posterior_mean("tie_chance", model, estimate, rows, cols, given_reverse, most_draws)


def tie_chances_by_draw(
    model: Specification, estimate: Estimate, rows: Array, cols: Array, size: int
) -> Iterator[Array]:
    """What `predictions` of the kind "tie" would average, in at most `size` draws."""
    model = with_typical_effort(model)
    chance = under_a_draw("tie_chance", model, rows, cols, given_reverse=False)
    return map(chance, _draws_for(model, estimate, rows, cols, size))


def family_means(specification: Specification, estimate: Estimate) -> Draw:
    """The posterior means of all that the family needs beside η."""
    family = specification.family
    means: Draw = {row: estimate.mean_and_sd(row)[0] for row in family.rows(specification.pairs)}
    for name in family.reads:
        assert isinstance(estimate, Chains)
        means[name] = estimate.arrays[name].mean(axis=(0, 1), dtype=float)
    return means


def family_doubt(specification: Specification, estimate: Estimate) -> str:
    """Why the family does not suit the weights, or nothing."""
    if not (specification.family.has_weights and specification.network.n_ties):
        return ""
    ties = listed_ties(specification.network)

    def draws() -> Iterator[tuple[Array, Draw]]:
        predictor = Predictor(specification, ties.rows, ties.cols)
        for draw in estimate.each_draw(_DRAWS_FOR_DOUBT, np.random.default_rng(0)):
            yield predictor(draw), draw

    return specification.family.doubt(ties.y, draws(), n_observed(specification.network))


def _posterior_mean(
    method: str,
    model: Specification,
    estimate: Estimate,
    rows: Array,
    cols: Array,
    given_reverse: bool,
    most_draws: int = _MOST_DRAWS,
) -> Array:
    quantity = under_a_draw(method, model, rows, cols, given_reverse)
    total, count = np.zeros(len(rows)), 0
    for draw in _draws_for(model, estimate, rows, cols, most_draws):
        total += quantity(draw)
        count += 1
    return total / count


def under_a_draw(
    method: str, specification: Specification, rows: Array, cols: Array, given_reverse: bool
) -> Callable[[Draw], Array]:
    """What a method of the family gives at the pairs."""
    if not isinstance(family := specification.family, Dyadic):
        own, eta = family.at(rows, cols), Predictor(specification, rows, cols)
        return lambda draw: getattr(own, method)(eta(draw), draw)
    # An unobserved arc always follows from its reverse. An observed one may be drawn with it.
    network, ends = specification.network, both_ways(rows, cols)
    uses_reverse = contains(network.unobserved, rows, cols) | given_reverse
    back_y = np.where(uses_reverse, weights_at(network, cols, rows), np.nan)
    dyads, eta = family.at(*ends), Predictor(specification, *ends)
    return lambda draw: dyads.given(method, back_y, eta(draw).reshape(2, -1), draw)


def _draws_for(
    specification: Specification,
    estimate: Estimate,
    rows: Array,
    cols: Array,
    most: int,
) -> Iterator[Draw]:
    """The same draws whenever the pairs are the same. Of a large δ, VI draws only their ends."""
    pairs, rng = specification.pairs, np.random.default_rng(0)

    def size(nodes: int) -> int:
        visits = 4 * (specification.family.cost * len(rows) + 4 * nodes)
        return min(most, affordable_draws(estimate, visits))

    if isinstance(estimate, Variational) and pairs.n_nodes > NEGLIGIBLE_CENTRING and len(rows):
        nodes = np.unique(np.concatenate([rows, cols]))
        effects = pairs.effects_of(nodes)
        arrays = specification.arrays().items()
        whole = {name: np.full(x.shape, np.nan) for name, x in arrays if "node" in x.axes}
        for draw in estimate.of_effects(effects).each_draw(size(len(nodes)), rng):
            for name, array in whole.items():
                array[effects if name == "delta" else nodes] = draw[name]
            yield draw | whole
    else:
        yield from estimate.each_draw(size(pairs.n_nodes), rng)


def prior_tie_chances(prior: Prior, family: Family, rng: np.random.Generator) -> Array:
    """Prior draws of a pair's chance of a tie, in one trial or at the mean exposure."""
    family.require_zeros(
        "The prior's chance of a tie", "Its priors are for the standardised weights."
    )
    eta, own = draw_eta(prior, _PRIOR_DRAWS, rng), family.parameters()
    values = [rng.normal(each.mean, each.unit * each.sd, len(eta)) for each in own]
    rows = from_scales((each.scale for each in own), values)
    draw = {each.row: row for each, row in zip(own, rows, strict=True)}
    with np.errstate(over="ignore"):  # a heavy-tailed prior reaches rates past any float
        return family.for_one_trial().tie_chance(eta, draw)
