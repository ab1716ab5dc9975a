"""What any dyads gain in log-likelihood if a strength is added to their η.

Some dyads are *chosen*, and copied side by side. The family's own step then scores the copies, so
nothing here knows the family, or the other terms.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.nuts.target import Target
from netsociality.graphs.pair_grid import PairGrid
from netsociality.numerics.compiler.calls import Calls, call
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import inlined, subroutine
from netsociality.numerics.compiler.lanes import WIDTH
from netsociality.numerics.compiler.references import by_reference
from netsociality.numerics.tape.steps import Step
from netsociality.numerics.tape.tape import blank
from netsociality.specification.families.base import Cells


class Partners(NamedTuple):
    """For each member, its observed dyads in all slices, and the member at their other end."""

    starts: Array
    dyads: Array
    members: Array

    @classmethod
    def of(cls, grid: PairGrid, n_members: int) -> Partners:
        dyads = np.flatnonzero(grid.is_observed.reshape(grid.arcs_in_a_dyad, -1).any(axis=0))
        ends = np.array([grid.rows[dyads], grid.cols[dyads]]) % n_members
        order = np.argsort(ends.ravel(), kind="stable")
        starts = np.append(0, np.cumsum(np.bincount(ends.ravel(), minlength=n_members)))
        listed = np.tile(dyads, 2)[order], ends[::-1].ravel()[order]
        return cls(starts, *(x.astype(np.uint32) for x in listed))


@by_reference
class Dyads(NamedTuple):
    partners: Partners
    arcs: int
    """In a dyad."""
    whole: Cells
    """The chain's own. During the step, their η leaves the groups out."""
    copies: Cells
    calls: Array
    """The steps that score the whole, and then as many for the copies."""
    chosen: Array
    added: Array
    """For each chosen dyad, the strength to try."""
    gains: Array


def dyads_of(
    target: Target, partners: Partners, steps: list[Step] | None = None
) -> tuple[Dyads, Calls]:
    """The calls must be kept while the dyads are used. By default `steps` are the family's."""
    steps = steps or [target.likelihood]
    grid, whole = target.density.grid, steps[0].cells
    known = np.zeros(1, np.int64), np.zeros(grid.size), np.zeros(whole.known.shape)
    copies, count = Cells(*known, blank(grid.size), np.zeros(grid.size)), grid.size
    calls = Calls(
        [(type(step).forward, step._replace(cells=x)) for x in (whole, copies) for step in steps]
    )
    scratch = np.zeros(count, np.uint32), np.zeros(count), np.zeros(count)
    return Dyads(partners, grid.arcs_in_a_dyad, whole, copies, calls.table, *scratch), calls


@inlined
def _call_each(calls: Array, first: int) -> None:
    for k in between(first, first + len(calls) // 2):
        call(calls[k, 0], calls[k, 1])


@inlined
def score_whole(dyads: Dyads) -> None:
    _call_each(dyads.calls, 0)


@inlined
def cell_of(dyads: Dyads, dyad: int, arc: int) -> int:
    return dyad + arc * (len(dyads.whole.log_p) // 2)


@subroutine
def copy_chosen(dyads: Dyads, count: int) -> None:
    """The first so many. The rest of a vector repeats the last, and nobody reads its score."""
    whole, copies, padded = dyads.whole, dyads.copies, count + -count % WIDTH
    copies.in_use[0] = dyads.arcs * padded
    for arc in between(0, dyads.arcs):
        for k in between(0, padded):
            cell = cell_of(dyads, dyads.chosen[min(k, count - 1)], arc)
            copies.is_observed[arc * padded + k] = whole.is_observed[cell]
            for row in between(0, len(whole.known)):
                copies.known[row, arc * padded + k] = whole.known[row, cell]


@subroutine
def choose_dyads_of(dyads: Dyads, member: int) -> int:
    """All of one member's, in the order of its partners. Returns their number."""
    first, stop = dyads.partners.starts[member], dyads.partners.starts[member + 1]
    for k in between(first, stop):
        dyads.chosen[k - first] = dyads.partners.dyads[k]
    copy_chosen(dyads, stop - first)
    return stop - first


@subroutine
def score_chosen(dyads: Dyads, count: int) -> tuple[float, float]:
    """Fill in the gain of each. Returns their sum, and its slope in a strength that all share."""
    whole, copies, padded = dyads.whole, dyads.copies, dyads.copies.in_use[0] // dyads.arcs
    for arc in between(0, dyads.arcs):
        for k in between(0, count):
            plain = whole.eta.value[cell_of(dyads, dyads.chosen[k], arc)]
            copies.eta.value[arc * padded + k] = plain + dyads.added[k]
    _call_each(dyads.calls, len(dyads.calls) // 2)
    total = slope = 0.0
    for k in between(0, count):
        gain = 0.0
        for arc in between(0, dyads.arcs):
            plain = whole.log_p[cell_of(dyads, dyads.chosen[k], arc)]
            gain += copies.log_p[arc * padded + k] - plain
            slope += copies.eta.slope[arc * padded + k]
        dyads.gains[k], total = gain, total + gain
    return total, slope


@subroutine
def gain_at(dyads: Dyads, count: int, strength: float) -> tuple[float, float]:
    """`score_chosen`, with one strength for all."""
    for k in between(0, count):
        dyads.added[k] = strength
    return score_chosen(dyads, count)
