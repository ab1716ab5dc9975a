"""One weight for each pair of a weighted model: the sum of its counts, or its one value."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array, plural, warn
from netsociality.graphs.pair_rows import Observed, PairRows, agree
from netsociality.graphs.raw import Added, EdgeValues, RawGraph


def added_up(
    raw: RawGraph, rows: Observed, is_ordered: bool, has_trials: bool, adds_orders: bool
) -> tuple[Observed, Added]:
    """`adds_orders` says that (i, j) and (j, i) are counts of their own, even if all are equal."""
    pairs, copies = PairRows(rows.ends, is_ordered), None
    if not (is_ordered or adds_orders):
        copies = pairs.second_listings(rows.weights, rows.effort)
    counted = np.ones(len(rows.weights), bool) if copies is None else ~copies
    has_both_orders = pairs.is_listed.all(axis=0)
    adds_orders = not is_ordered and copies is None and bool(raw.directed or has_both_orders.any())
    if rows.effort is None:
        weights, effort = pairs.totals(np.where(counted, rows.weights, 0)), None
        is_tie = counted & (rows.weights > 0)
        is_added, subject = pairs.totals(is_tie) > 1, "weights"
        _report_unknown_parts(raw, rows, is_tie & np.isnan(weights)[pairs.pair_of])
    else:
        is_added, noun = pairs.totals(counted) > 1, "trials" if has_trials else "exposure"
        _check_effort(raw, rows.where(counted & is_added[pairs.pair_of]), noun, has_trials)
        weights, totals = _known_totals(rows.weights, rows.effort, pairs, counted)
        # A pair that was watched for an hour had that one hour for both its arcs.
        is_shared = has_both_orders.all() and agree(*pairs.by_order(rows.effort)).all()
        totals /= 2 if adds_orders and is_shared and not has_trials else 1
        effort = EdgeValues(pairs.ends[0], pairs.ends[1], totals)
        subject = f"weights and the {noun}"
    if count := int(is_added.sum()):
        warn(
            f"Added up the {subject} of {plural(count, 'pair')} with several edges or rows. Drop "
            "any duplicates first."
        )
    return Observed(pairs.ends, weights), Added(count > 0, adds_orders, effort)


def _known_totals(
    weights: Array, effort: Array, pairs: PairRows, counted: Array
) -> tuple[Array, Array]:
    """A row of unknown weight is left out, with its effort, unless its pair has no other."""
    is_known = counted & ~np.isnan(weights)
    has_none = pairs.totals(is_known) == 0
    is_summed = (is_known | (counted & has_none[pairs.pair_of])) & ~np.isnan(effort)
    totals = np.where(has_none, np.nan, pairs.totals(np.where(is_known, weights, 0)))
    return totals, pairs.totals(np.where(is_summed, effort, 0))


def _check_effort(raw: RawGraph, rows: Observed, noun: str, is_a_ceiling: bool) -> None:
    """Of rows whose faults their pair's total would hide."""
    assert rows.effort is not None
    y, effort = rows.weights, np.nan_to_num(rows.effort)
    is_wrong = ((y > 0) & (effort == 0)) | (effort < (y if is_a_ceiling else 0))
    if is_wrong.any():
        raise ValueError(
            f"A row of {first_pair(raw, rows, is_wrong)} has a count of {y[is_wrong][0]:,.0f}, but "
            f"{rows.effort[is_wrong][0]:g} for {noun}. Correct it, or list the pair in missing=."
        )


def _report_unknown_parts(raw: RawGraph, rows: Observed, is_lost: Array) -> None:
    if is_lost.any():
        warn(
            f"Pairs such as {first_pair(raw, rows, is_lost)} have a count and also an unknown "
            "one, so their sum is unknown, and they are unobserved. Fill it in, or drop it."
        )


def one_value_each(raw: RawGraph, rows: Observed, is_ordered: bool, may_add_up: bool) -> Observed:
    """A pair's other order may have 0, as one triangle of a matrix does.

    Of values that `may_add_up`, as durations do, even two equal rows are ambiguous.
    """
    y, is_tie = rows.weights, np.abs(rows.weights) > 0
    if may_add_up:
        pairs = PairRows(rows.where(~np.isnan(y)).ends, ordered=True)
        if (repeats := np.bincount(pairs.pair_of) > 1).any():
            raise ValueError(
                f"{raw.source.some_pairs(*pairs.ends[:, repeats][:, :1])} has several edges or "
                "rows. Give each pair one: their sum for amounts such as durations, or their mean "
                "for indices. If they are its two arcs, pass a directed graph."
            )
    for chosen, ordered in ((~np.isnan(y), True), (is_tie, is_ordered)):
        rated = rows.where(chosen)
        pairs = PairRows(rated.ends, ordered)
        if (differs := pairs.totals(pairs.differing(rated.weights)) > 0).any():
            raise ValueError(
                f"{raw.source.some_pairs(*pairs.ends[:, differs][:, :1])} has several edges with "
                "different weights, and this family's do not add up. Keep one for each pair, or "
                "pass directed=True if they are its two arcs."
            )
    pairs = PairRows(rows.ends, is_ordered)
    values = pairs.totals(np.where(is_tie, 0, y))
    values[pairs.pair_of[is_tie]] = y[is_tie]
    return Observed(pairs.ends, values)


def first_pair(raw: RawGraph, rows: Observed, which: Array) -> str:
    return raw.source.some_pairs(*rows.ends[:, which][:, :1])
