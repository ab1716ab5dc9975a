"""The pairs with the highest or the lowest posterior chance of a tie.

Averaging every pair over every draw is too dear on a large network. So a few *trial* draws pick a
shortlist that is many times as long as the answer, and only that is averaged over the posterior.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Iterator

import numpy as np

from netsociality._common import Array, Draw
from netsociality.analysis.blocks import Ends, SortedBlock, in_batches, sorted_blocks
from netsociality.analysis.leaders import Leaders
from netsociality.analysis.nearby import Forest, follows_a_map, offer_nearest
from netsociality.analysis.predictor import tie_probabilities, under_a_draw
from netsociality.analysis.trials import (
    SCORED_IN_FULL,
    Ranking,
    has_short_cut,
    has_sorted_chances,
    trial_draws,
)
from netsociality.estimates.base import Estimate
from netsociality.graphs.network import Network, closed_pairs, contains, listed_once
from netsociality.numerics.compiler.jit import kernel
from netsociality.specification.assembly import with_typical_effort
from netsociality.specification.model import Specification

_SHORTEST, _TIMES_THE_ANSWER = 1000, 5
_TRIAL_DRAWS = 32
# Factors vary more from draw to draw, and these trials cost far less than the fit did.
_TRIAL_DRAWS_WITHOUT_SHORT_CUT = 128
_HIGHEST, _LOWEST = -1, 1  # the sign that sorts them first
_NO_PAIRS = np.zeros(0, int), np.zeros(0, int)
_FIRST_PARTNERS, _MOST_LISTED = 2, 40_000_000


def likely_ties(model: Specification, estimate: Estimate, top: int, among: Ends | None) -> Ranking:
    """The likeliest pairs that are not tied, among some pairs or all."""
    model = with_typical_effort(model)
    search, network = _Search(model, estimate, top, _HIGHEST), model.network
    if among is not None:
        return search.among([_untied(network, among)])
    if network.n_pairs <= SCORED_IN_FULL or not has_sorted_chances(model, search.trials[0]):
        return search.among(_untied(network, ends) for ends in in_batches(model.pairs))
    if follows_a_map(model):
        return search.best_of([search.head_of_map(draw) for draw in search.trials])
    exceptions = _untied(network, listed_once(network, model.exceptions))
    return search.best_of([search.shortlist(exceptions), *search.heads_of_blocks()])


def surprising_ties(
    model: Specification, estimate: Estimate, top: int, among: Ends | None
) -> Ranking:
    """The unlikeliest ties, among some pairs or all."""
    network = model.network
    rows, cols = listed_once(network, network.ties) if among is None else among
    tied = contains(network.ties, rows, cols)
    return _Search(model, estimate, top, _LOWEST).among([(rows[tied], cols[tied])])


def _untied(network: Network, ends: Ends) -> Ends:
    untied = ~contains(closed_pairs(network), *ends)
    return ends[0][untied], ends[1][untied]


class _Search:
    def __init__(self, model: Specification, estimate: Estimate, top: int, sign: int) -> None:
        self.model, self.estimate, self.top, self.sign = model, estimate, top, sign
        self.length = max(_SHORTEST, _TIMES_THE_ANSWER * top)
        self.trials = trial_draws(model, estimate, _TRIAL_DRAWS)
        if not has_short_cut(model, self.trials[0]):
            self.trials = trial_draws(model, estimate, _TRIAL_DRAWS_WITHOUT_SHORT_CUT)

    def among(self, batches: Iterable[Ends]) -> Ranking:
        return self.best_of([self.shortlist(ends) for ends in batches] or [_NO_PAIRS])

    def shortlist(self, ends: Ends) -> Ends:
        """The best of some listed pairs, by their mean chance over the trials."""
        length = 4 * self.length  # about as many as the trials find between them in a block
        if len(ends[0]) <= max(SCORED_IN_FULL, length):
            return ends
        chance = under_a_draw("tie_chance", self.model, *ends, given_reverse=True)
        total = sum((chance(draw) for draw in self.trials), np.zeros(len(ends[0])))
        best = np.argpartition(self.sign * total, length)[:length]
        return ends[0][best], ends[1][best]

    def head_of_map(self, draw: Draw) -> Ends:
        """The untied pairs of the highest η. Each node lists more, until none could add to them."""
        trees, n = Forest.of(self.model, draw), self.model.pairs.n_nodes
        floor, partners = -np.inf, _FIRST_PARTNERS
        while True:
            leaders = Leaders.empty(n, partners)
            leaders.scores[:] = floor
            offer_nearest(*trees, closed_pairs(self.model.network), leaders)
            rows, cols, eta = leaders.listed()
            best = np.argsort(-eta)[: 2 * self.length]  # a pair may be there from both its ends
            if len(best) == 2 * self.length:
                floor = np.nextafter(eta[best[-1]], -np.inf)
            if not np.any((leaders.partners[:, -1] >= 0) & (leaders.scores[:, -1] > floor)):
                return rows[best], cols[best]
            if 4 * partners * n > _MOST_LISTED:
                return rows[best], cols[best]
            partners *= 4

    def heads_of_blocks(self) -> Iterator[Ends]:
        """For each trial and block, the untied pairs of the highest η."""
        for draw in self.trials:
            for block in sorted_blocks(self.model, draw) or ():
                yield self._head_of(block)

    def _head_of(self, block: SortedBlock) -> Ends:
        model, wanted = self.model, 2 * self.length
        while True:  # until enough are left once the ties are taken out
            cells = _highest_cells(
                block.row_values, block.starts, block.stops, block.column_values, wanted
            )
            rows, cols = _untied(model.network, block.pairs_at(cells))
            ordinary = np.flatnonzero(~contains(model.exceptions, rows, cols))[: self.length]
            if len(ordinary) == self.length or len(cells) < wanted:
                return rows[ordinary], cols[ordinary]
            wanted *= 4

    def best_of(self, lists: list[Ends]) -> Ranking:
        ends = np.hstack([np.array(each, np.int64) for each in lists])
        if self.model.pairs.mirrored:
            ends = np.sort(ends, axis=0)
        n = self.model.pairs.n_nodes
        rows, cols = np.divmod(np.unique(ends[0] * n + ends[1]), n)
        chances = tie_probabilities(self.model, self.estimate, rows, cols, given_reverse=True)
        best = np.argsort(self.sign * chances, kind="stable")[: self.top]
        return rows[best], cols[best], chances[best]


@kernel
def _highest_cells(
    row_values: Array, starts: Array, stops: Array, column_values: Array, count: int
) -> Array:
    """Up to `count` cells of the highest row value + column value, as row × columns + column.

    A heap holds each row's best cell that is not yet taken, since the values fall along a row.
    """
    heap = [
        (-row_values[row] - column_values[starts[row]], row, starts[row])
        for row in range(len(row_values))
        if starts[row] < stops[row]
    ]
    heapq.heapify(heap)
    cells, found = np.empty(count, np.int64), 0
    while found < count and len(heap):
        _, row, column = heapq.heappop(heap)
        cells[found] = row * len(column_values) + column
        found += 1
        if column + 1 < stops[row]:
            heapq.heappush(heap, (-row_values[row] - column_values[column + 1], row, column + 1))
    return cells[:found]
