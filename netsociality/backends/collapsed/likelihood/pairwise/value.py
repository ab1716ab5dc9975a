"""The sampler's view of this likelihood: its value, and its change when one effect moves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood import change
from netsociality.backends.collapsed.likelihood import value as generic
from netsociality.backends.collapsed.likelihood.layout import Cells
from netsociality.backends.collapsed.likelihood.pairwise.densities import (
    RECIPROCITY,
    Curves,
    fill_settings,
    log_density,
    observed_at,
)
from netsociality.backends.collapsed.likelihood.pairwise.layout import PairwiseLayout
from netsociality.backends.collapsed.likelihood.pairwise.pair_data import (
    EXCLUDED,
    VISITED,
    PairData,
    rest_of_eta,
    reverse_of,
)
from netsociality.backends.collapsed.likelihood.state import State
from netsociality.backends.limits import TOO_WIDE
from netsociality.numerics.compiler.jit import as_int, case_of, inlined, subroutine, view_of
from netsociality.numerics.compiler.lanes import WIDTH, first_lanes, load, splat, total
from netsociality.numerics.compiler.references import by_reference
from netsociality.numerics.expansion import NO_EXPANSION, Expansion, expand
from netsociality.numerics.lane_math import log
from netsociality.numerics.links import lookup
from netsociality.specification.families.base import OWN, SHIFT, STRETCH
from netsociality.specification.families.dyads.binary import arc_lanes, dyad_chance


@by_reference
class PairwiseLikelihood(NamedTuple):
    curves: Curves
    pair_data: PairData
    first_beta: int
    """Where the pair covariates' coefficients start among the parameters."""
    level: float
    constant: float
    mean_degree: int
    cells: Cells
    expansion: Expansion
    """Of the family's f before it is shifted, scaled and stretched."""


def likelihood_on(
    layout: PairwiseLayout, low: float, high: float, parameters: Array
) -> PairwiseLikelihood:
    """For effects, with and without their offsets, in [low, high], and parameters near these."""
    visit, expansion, half = layout.fewest_pairs, None, layout.common_offset(parameters) / 2
    if visit.excluded is not None and layout.pairs.count > generic.FEW_PAIRS:
        scale, stretch = layout.settings(parameters)[0][[OWN, STRETCH]]
        expansion = expand(layout.zero_link, stretch * (low + half), stretch * (high + half), scale)
    if expansion is None and not layout.can_visit_all:
        raise ValueError(TOO_WIDE)
    return PairwiseLikelihood(
        layout.curves,
        (layout.every_pair if expansion is None else visit).pair_data,
        layout.betas.start,
        layout.level,
        layout.constant,
        layout.mean_degree,
        layout.cells,
        expansion or NO_EXPANSION,
    )


@inlined
def common_offset(model: PairwiseLikelihood, state: State) -> float:
    return model.level - state.settings[SHIFT]


@view_of
def betas_of(model: PairwiseLikelihood, state: State) -> Array:
    return state.parameters[model.first_beta : model.first_beta + len(model.pair_data.covariates)]


@view_of
def shifted_expansion(model: PairwiseLikelihood, state: State) -> Expansion:
    """Moving the range by half the common offset gives each end of a pair its share of that."""
    low, high, floor, table, signs, steps = model.expansion
    half, stretch = common_offset(model, state) / 2, state.settings[STRETCH]
    low, high, floor = low / stretch - half, high / stretch - half, floor / stretch - half
    return Expansion(low, high, floor, table, signs, steps * stretch)


@inlined
def _of_listed_pairs(model: PairwiseLikelihood, state: State) -> float:
    pair_data, curves, settings, x = model.pair_data, model.curves, state.settings, state.x
    betas, common, result = betas_of(model, state), common_offset(model, state), splat(0.0)
    for part in range(len(pair_data.starts)):
        for e in range(len(x)):
            stop = pair_data.middles[part, e]
            for k in range(pair_data.starts[part, e], stop, WIDTH):
                eta = x[e] + common + rest_of_eta(pair_data, x, state.offsets, betas, k)
                observed = observed_at(curves, settings, pair_data, part, k)
                value = log_density(curves, settings, part, observed, eta)[0]
                result = result + first_lanes(value, stop - k)
    return total(result)


@inlined
def _change_of_list(
    model: PairwiseLikelihood, state: State, part: int, e: int, new: float
) -> float:
    pair_data, curves, settings, x = model.pair_data, model.curves, state.settings, state.x
    betas, common, result = betas_of(model, state), common_offset(model, state), splat(0.0)
    stop = pair_data.starts[part, e + 1]
    for k in range(pair_data.starts[part, e], stop, WIDTH):
        rest = common + rest_of_eta(pair_data, x, state.offsets, betas, k)
        observed = observed_at(curves, settings, pair_data, part, k)
        after = log_density(curves, settings, part, observed, new + rest)[0]
        before = log_density(curves, settings, part, observed, x[e] + rest)[0]
        result = result + first_lanes(after - before, stop - k)
    return total(result)


@inlined
def _arcs(model: PairwiseLikelihood, state: State, k: int, own: float) -> tuple:
    """The `arc_lanes` of the arcs from k on, if the effect that lists them is `own`."""
    pair_data = model.pair_data
    eta = own + rest_of_eta(pair_data, state.x, state.offsets, betas_of(model, state), k)
    return arc_lanes(model.curves.chance, load(pair_data.outcomes, k), eta)


@inlined
def _of_dyads(model: PairwiseLikelihood, state: State) -> float:
    pair_data, x, c, result = model.pair_data, state.x, state.settings[OWN], splat(0.0)
    for e in range(len(x)):
        (twin, away), stop = reverse_of(pair_data, e), pair_data.middles[VISITED, e]
        for k in range(pair_data.starts[VISITED, e], stop, WIDTH):
            arc, back = _arcs(model, state, k, x[e]), _arcs(model, state, k + away, x[twin])
            result = result + first_lanes(log(dyad_chance(c, arc, back)), stop - k)
    return total(result)


@subroutine
def change_of_dyads(
    model: PairwiseLikelihood, state: State, e: int, new: float, twin_new: float
) -> float:
    """Of log L, when an effect and its twin both move."""
    pair_data, x, c, result = model.pair_data, state.x, state.settings[OWN], splat(0.0)
    (twin, away), stop = reverse_of(pair_data, e), pair_data.starts[VISITED, e + 1]
    for k in range(pair_data.starts[VISITED, e], stop, WIDTH):
        after = dyad_chance(c, _arcs(model, state, k, new), _arcs(model, state, k + away, twin_new))
        before = dyad_chance(
            c, _arcs(model, state, k, x[e]), _arcs(model, state, k + away, x[twin])
        )
        result = result + first_lanes(log(after / before), stop - k)
    return total(result)


@subroutine
def refresh_settings(model: PairwiseLikelihood, state: State) -> float:
    own_parameters = state.parameters[model.first_beta + len(model.pair_data.covariates) :]
    return fill_settings(model.curves, own_parameters, state.settings)


@case_of(generic.log_likelihood, PairwiseLikelihood)
def _log_likelihood(model: PairwiseLikelihood, state: State) -> float:
    result = model.constant + refresh_settings(model, state)
    if model.curves.kind == RECIPROCITY:
        return _of_dyads(model, state)
    result += _of_listed_pairs(model, state)
    if len(model.expansion.signs) == 0:
        return result
    x, offsets, cells = state.x, state.offsets, model.cells
    of_all = generic.expanded_sum(shifted_expansion(model, state), cells, x, offsets, state.moments)
    if cells.flip == 0:  # no effect forms a pair with itself
        rest = offsets[-1] + common_offset(model, state)
        for e in range(len(x)):
            of_all -= (
                lookup(model.curves.log_non_tie, state.settings[STRETCH] * (2 * x[e] + rest)) / 2
            )
    return result + state.settings[OWN] * of_all


@case_of(generic.refresh_moments, PairwiseLikelihood)
def _refresh_moments(model: PairwiseLikelihood, state: State) -> bool:
    refresh_settings(model, state)
    return generic.fill_kept_moments(shifted_expansion(model, state), model.cells, state)


@case_of(change.range_of, PairwiseLikelihood, inlined)
def _range_of(model: PairwiseLikelihood, state: State) -> tuple[float, float]:
    expansion = shifted_expansion(model, state)
    return expansion.floor, expansion.high


@case_of(change.change_in_range, PairwiseLikelihood, inlined)
def _change_in_range(
    model: PairwiseLikelihood, state: State, e: np.uint32, new: float, basis_change: Array
) -> float:
    row = as_int(e)
    if model.curves.kind == RECIPROCITY:  # a dyad's term holds its ties
        twin, _ = reverse_of(model.pair_data, row)
        return change_of_dyads(model, state, row, new, state.x[twin])
    expansion = shifted_expansion(model, state)
    of_all_pairs = change.expanded_change(expansion, model.cells, state, e, new, basis_change)
    result = state.settings[OWN] * of_all_pairs
    for part in range(EXCLUDED + 1):
        if model.pair_data.starts[part, row] < model.pair_data.starts[part, row + 1]:
            result += _change_of_list(model, state, part, row, new)
    return result


@case_of(change.joins_twins, PairwiseLikelihood, inlined)
def _joins_twins(model: PairwiseLikelihood) -> bool:
    return model.curves.kind == RECIPROCITY
