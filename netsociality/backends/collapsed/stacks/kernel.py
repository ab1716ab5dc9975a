"""The one kernel of a stack's sampler: accept or refuse moves of several effects at once."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.change import effect_change, move_effect
from netsociality.backends.collapsed.likelihood.state import State
from netsociality.numerics.compiler.jit import bare_kernel, subroutine
from netsociality.numerics.compiler.references import by_reference


@by_reference
class Proposals(NamedTuple):
    """A move takes one run of the rows, and one group of the members, to their new values."""

    rows: Array
    run_starts: Array
    """Where each run starts among `rows`, and where the last ends."""
    values: Array
    """By entry of `rows`, and member."""
    thresholds: Array
    """By run and group: what the log-likelihood and the prior of the rows' means must gain."""
    accepted: Array


@by_reference
class Effects(NamedTuple):
    """By row and member, but for `cells`."""

    x: Array
    places: Array
    cells: Array
    """That of each row's moments, or −1 if no member is present."""


@by_reference
class MeanPrior(NamedTuple):
    """A normal prior on the means of the rows."""

    precision: Array
    reach: int
    pull: Array
    """Minus the slope of its log density, kept up to date."""
    change: Array
    """Of each mean, in the move that is being tried."""


@subroutine
def _copy_cell(source: Array, target: Array, cell: int) -> None:
    for r in range(source.shape[2] if cell >= 0 else 0):
        target[0, cell, r] = source[0, cell, r]


@subroutine
def _cost_of_means(prior: MeanPrior, first: int, stop: int) -> float:
    """How far the log density falls when the means of these rows change."""
    cost = 0.0
    for row in range(first, stop):
        pull = prior.pull[row]
        for other in range(max(first, row - prior.reach), min(stop, row + prior.reach + 1)):
            pull += prior.precision[row, other] * prior.change[other] / 2
        cost += prior.change[row] * pull
    return cost


@subroutine
def _move_means(prior: MeanPrior, first: int, stop: int) -> None:
    for row in range(first, stop):
        for other in range(max(0, row - prior.reach), min(len(prior.pull), row + prior.reach + 1)):
            prior.pull[other] += prior.precision[row, other] * prior.change[row]


@bare_kernel
def try_moves(
    model: Any,
    state: State,
    saved_moments: Array,
    basis_change: Array,
    effects: Effects,
    prior: MeanPrior,
    proposals: Proposals,
    first_move: int,
) -> int:
    """Returns the number of a move that would leave the range, or −1 once all have been tried.

    A move is made one effect at a time, adding up the changes, and is undone if it falls short.
    """
    x, places, values = effects.x, effects.places, proposals.values
    n, groups = x.shape[1], proposals.thresholds.shape[1]
    for move in range(first_move, proposals.thresholds.size):
        run, group = divmod(move, groups)
        members = range(group * (n // groups), (group + 1) * (n // groups))
        start, stop = proposals.run_starts[run], proposals.run_starts[run + 1]
        first, last = proposals.rows[start], proposals.rows[stop - 1] + 1

        gain = 0.0
        for row in range(first, last):
            _copy_cell(state.moments, saved_moments, effects.cells[row])
            prior.change[row] = 0.0
            for i in members:
                e, new = np.uint32(places[row, i]), values[start + row - first, i]
                prior.change[row] += (new - x[row, i]) / n
                if e < len(state.x):
                    gain += effect_change(model, state, e, new, basis_change)
                    move_effect(model, state, e, new, basis_change)

        accepted = gain - _cost_of_means(prior, first, last) > proposals.thresholds[run, group]
        proposals.accepted[run, group] = accepted
        for row in range(first, last):
            for i in members:
                if accepted:
                    x[row, i] = values[start + row - first, i]
                elif places[row, i] < len(state.x):
                    state.x[places[row, i]] = x[row, i]
            if not accepted:
                _copy_cell(saved_moments, state.moments, effects.cells[row])
        if accepted:
            _move_means(prior, first, last)
        if math.isnan(gain):
            return move
    return -1
