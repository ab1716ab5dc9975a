"""The weights of a network's ties, read from its edges and checked."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from netsociality._common import Array, warn
from netsociality.graphs.merging import added_up, first_pair, one_value_each
from netsociality.graphs.network import Network, Ties, contains, entries, hide, pattern
from netsociality.graphs.pair_rows import Observed, PairRows
from netsociality.graphs.raw import (
    DROPPED_ZEROS_KEY,
    MERGED_ARCS_KEY,
    MERGED_ROWS_KEY,
    Added,
    EdgeValues,
    RawGraph,
    as_numbers,
    as_numbers_or_nan,
)

MAX_COUNT = 10**12
_LARGEST_MEASUREMENT = 1e30  # which draws in single precision can still hold
_CONTINUOUS = (
    "For measurements, pass family='tobit' if they stop at zero and many pairs have none, as "
    "durations and indices do. Pass family='normal' if zero is a value like any other, as it is "
    "for logs and signed scores. If they came from counts, fit those, with exposure= or trials=."
)
_LOSSES = {
    MERGED_ARCS_KEY: (
        "This graph was read without direction, and kept one weight for pairs that were listed in "
        "both orders. Read it with directed=True. To add up the two, then pass directed=False to "
        "the model."
    ),
    MERGED_ROWS_KEY: (
        "This graph kept one weight for pairs that had several rows. To add them up, read it with "
        "multigraph=True, or give the model the table itself."
    ),
    DROPPED_ZEROS_KEY: (
        "This graph was read without its rows of weight 0, and so lacks their exposure or trials. "
        "Read it with weight=False and multigraph=True, or give the model the table itself."
    ),
}


@dataclass(frozen=True)
class Weighting:
    """Where a model's weights are, and what they may be."""

    name: Any
    """The edge attribute or column, or True for the usual one."""
    are_counts: bool = True
    """Whole numbers, which add up over a pair's rows. Otherwise ratings or measurements."""
    effort: str | None = None
    """The edge attribute or column that gives each row's exposure or trials, if one does."""
    has_trials: bool = False
    adds_orders: bool = False
    """Whether (i, j) and (j, i) are known to be counts of their own, even if they are all equal."""
    are_measured: bool = False
    are_signed: bool = False

    def read(self, raw: RawGraph) -> Observed:
        """Every edge that is listed, and every unobserved pair."""
        edges = raw.edge_values(self.name)
        if edges.values is None:
            edges = edges._replace(values=self._repeats_as_counts(raw, edges))
        raw.source.weight = str(edges.name)
        remedy = "Give every edge a number, 0 for no tie, or NaN for an unobserved pair."
        weights = as_numbers(edges, raw.source, "weight", remedy)
        rows = Observed(np.array([edges.rows, edges.cols]), weights, self._read_effort(raw))
        return _with_unobserved(rows, raw) if raw.unobserved.nnz else rows

    def _repeats_as_counts(self, raw: RawGraph, edges: EdgeValues) -> Array:
        counts = np.ones(len(edges.rows)) if edges.counts is None else edges.counts
        ties = np.array([edges.rows, edges.cols])[:, counts == 1]
        has_repeats = len(PairRows(ties, raw.directed).first_rows) < ties.shape[1]
        if not (self.name is True and self.are_counts and has_repeats):
            raise ValueError(
                f"weight={self.name!r} names no column or edge attribute. {edges.describe_names()} "
                "Name one, or leave weight out for binary ties."
            )
        if (note := "The edges have no weights, so each counts once.") not in raw.source.notes:
            raw.source.notes.append(note)
        return counts

    def _read_effort(self, raw: RawGraph) -> Array | None:
        """A name that the edges lack is reported where the exposure or the trials are read."""
        edges = None if self.effort is None else raw.edge_values(self.effort)
        if edges is None or edges.values is None or edges.name != self.effort:
            return None
        return as_numbers_or_nan(edges, raw.source, "trials" if self.has_trials else "exposure")

    def lists_both_ends(self, raw: RawGraph) -> bool:
        rows = self.read(raw)
        return PairRows(rows.ends, ordered=False).second_listings(rows.weights) is not None

    def weigh(
        self, network: Network, raw: RawGraph, rows: Observed, missing: tuple[Array, Array]
    ) -> tuple[Network, Added]:
        """The network as its rows have it, with weights. `rows` are from `read`."""
        n, is_ordered = network.n_nodes, raw.directed and network.directed
        self._report_losses(raw)
        rows = rows.where(network.pairs.exist(*rows.ends))
        hidden = pattern(n, *missing, mirror=not network.directed)
        rows.weights[contains(hidden if is_ordered else hidden * hidden.T, *rows.ends)] = np.nan
        self._check(raw, rows)
        pairs, added = (
            added_up(raw, rows, is_ordered, self.has_trials, self.adds_orders)
            if self.are_counts
            else (one_value_each(raw, rows, is_ordered, self.are_measured), Added())
        )

        ties = pairs.where(np.abs(pairs.weights) > 0)
        is_whole = not self.are_measured and (ties.weights == ties.weights.round()).all()
        y = ties.weights.astype(np.int64) if is_whole else ties.weights
        weights = sparse.csr_array((y, tuple(ties.ends.astype(np.int32))), shape=(n, n))
        weights = weights if is_ordered else weights + weights.T
        unobserved = pattern(n, *pairs.ends[:, np.isnan(pairs.weights)], mirror=not is_ordered)
        network = replace(network, ties=weights != 0, unobserved=unobserved, weights=weights)
        return hide(network, *missing) if hidden.nnz else network, added

    def _report_losses(self, raw: RawGraph) -> None:
        for key, message in _LOSSES.items():
            if key in raw.losses and (self.effort or key != DROPPED_ZEROS_KEY):
                warn(message)

    def _check(self, raw: RawGraph, rows: Observed) -> None:
        y, most = rows.weights, _LARGEST_MEASUREMENT if self.are_measured else MAX_COUNT
        negative = (
            "For signed values, pass family='normal'. In any other family weights start at 0, "
            "which is no tie. Shift a scale of ratings so that its lowest is 0, or count the "
            "negative ones as 0, or list those pairs in missing=."
        )
        sizes = np.nan_to_num(np.abs(y), posinf=np.inf)
        are_tiny = self.are_measured and sizes.max(initial=0) < 1 / most
        for is_wrong, problem, remedy in (
            ((y < 0) & (not self.are_signed), "negative", negative),
            (sizes > most, f"over {most:.0e}", "Count in larger units."),
            (
                (sizes > 0) & are_tiny,
                f"under {1 / most:.0e}, like all the rest",
                "Use smaller units.",
            ),
            (self.are_counts & (y > np.floor(y)), "not a whole number", _CONTINUOUS),
        ):
            if is_wrong.any():
                raise ValueError(
                    f"The weight of {first_pair(raw, rows, is_wrong)} is {y[is_wrong][0]:.12g}, "
                    f"which is {problem}. {remedy}"
                )


def _with_unobserved(rows: Observed, raw: RawGraph) -> Observed:
    """A graph lists these in an attribute, where a table has rows of unknown weight."""
    n, unknown = len(raw.source.labels), rows.ends[:, np.isnan(rows.weights)]
    unlisted = raw.unobserved > pattern(n, *unknown, mirror=not raw.directed)
    weights = np.where(contains(unlisted, *rows.ends), np.nan, rows.weights)
    blanks = np.full(unlisted.nnz, np.nan)
    effort = None if rows.effort is None else np.append(rows.effort, blanks)
    return Observed(np.hstack([rows.ends, entries(unlisted)]), np.append(weights, blanks), effort)


def without_zeros(raw: RawGraph, edges: Ties) -> RawGraph:
    """An edge of weight 0 is no tie, and one of weight NaN is an unobserved pair."""
    if (edges.y > 0).all():
        return replace(raw, parallel=0)
    n, is_pair = len(raw.source.labels), edges.rows != edges.cols

    def where(chosen: Array) -> sparse.csr_array:
        chosen = chosen & is_pair
        return pattern(n, edges.rows[chosen], edges.cols[chosen], mirror=not raw.directed)

    arcs = where(np.nan_to_num(edges.y) != 0) > raw.unobserved
    unobserved = (raw.unobserved + where(np.isnan(edges.y))) > arcs
    loops = int(np.count_nonzero(np.nan_to_num(edges.y[~is_pair])))
    return replace(raw, arcs=arcs, unobserved=unobserved, loops=loops, parallel=0)
