"""Every node's likeliest new ties.

As in `shortlist`, trial draws propose a few times as many as are wanted, and only those are
averaged over the posterior. A trial visits every pair only in a model without blocks or a map.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from netsociality._common import Array, Draw
from netsociality._threads import stop_if_abandoned
from netsociality.analysis.blocks import PAIRS_AT_ONCE, Ends, SortedBlock, sorted_blocks
from netsociality.analysis.leaders import Leaders
from netsociality.analysis.nearby import Forest, follows_a_map, offer_nearest
from netsociality.analysis.predictor import tie_probabilities, under_a_draw
from netsociality.analysis.trials import SCORED_IN_FULL, Ranking, has_sorted_chances, trial_draws
from netsociality.estimates.base import Estimate
from netsociality.graphs.network import closed_pairs, contains, entries
from netsociality.numerics.grouping import Grouped
from netsociality.specification.assembly import with_typical_effort
from netsociality.specification.model import Specification
from netsociality.specification.predictor import Predictor

_PROPOSING_DRAWS, _SIFTING_DRAWS = 12, 96
_TIMES_THE_ANSWER, _SPARE = 2, 10
_ROUNDING = 1e-9  # of the values, so that a search ends among partners of equal η


def recommendations(model: Specification, estimate: Estimate, top: int, end: int) -> Ranking:
    """The likeliest untied pairs of each node that can stand at one end of a pair, 0 or 1.

    They come node by node, with the likeliest first.
    """
    if not model.pairs.count:
        return np.zeros(0, int), np.zeros(0, int), np.zeros(0)
    search = _Search(with_typical_effort(model), estimate, end)
    if model.network.n_pairs <= SCORED_IN_FULL:
        nodes, partners = np.hstack(list(search.every_pair()))
    else:
        nodes, partners = search.sifted(search.proposed(top), _TIMES_THE_ANSWER * top + _SPARE)
    ends = search.as_ends(nodes, partners)
    best = Leaders.empty(model.pairs.n_nodes, top)
    best.offer(
        nodes, partners, tie_probabilities(search.model, estimate, *ends, given_reverse=True)
    )
    nodes, partners, chances = best.listed()
    return *search.as_ends(nodes, partners), chances


class _Search:
    """Its pairs are a node and a partner, whichever end the node is at."""

    def __init__(self, model: Specification, estimate: Estimate, end: int) -> None:
        self.model, self.estimate, self.end, self.n = model, estimate, end, model.pairs.n_nodes
        sides = [side for side in model.pairs.sides() if side is not None]
        self.askers, self.others = self.as_ends(sides[0], sides[-1])
        self.closed = closed_pairs(model.network)

    def as_ends(self, nodes: Array, partners: Array) -> Ends:
        return (partners, nodes) if self.end else (nodes, partners)

    def _open(self, nodes: Array, partners: Array) -> Ends:
        """Those that are pairs, and could gain a tie."""
        ends = self.as_ends(nodes, partners)
        kept = self.model.pairs.exist(*ends) & ~contains(self.closed, *ends)
        return nodes[kept], partners[kept]

    def every_pair(self) -> Iterator[Ends]:
        groups = self.model.pairs.node_groups()
        others = Grouped(groups[self.others], self.model.pairs.n_groups)
        step = max(1, PAIRS_AT_ONCE // others.sizes.max())
        for start in range(0, len(self.askers), step):
            some = self.askers[start : start + step]
            partners = self.others[others.members_of(groups[some])]
            yield self._open(some.repeat(others.sizes[groups[some]]), partners)

    def proposed(self, top: int) -> Iterator[Ends]:
        """In batches, each of which has all the pairs of its nodes."""
        trials = trial_draws(self.model, self.estimate, _PROPOSING_DRAWS)
        if not has_sorted_chances(self.model, trials[0]):
            yield from self.every_pair()
            return
        proposals = np.hstack([self._leaders_in(draw, top).partners for draw in trials])
        proposals.sort(axis=1)
        is_new = np.diff(proposals, prepend=-1) > 0
        yield np.nonzero(is_new)[0], proposals[is_new]

    def sifted(self, batches: Iterable[Ends], length: int) -> Ends:
        """Each node's best, by their mean chance over a few draws."""
        leaders = Leaders.empty(self.n, min(length, len(self.others)))
        for nodes, partners in batches:
            if np.bincount(nodes).max(initial=0) <= length:
                leaders.offer(nodes, partners, np.zeros(len(nodes)))
                continue
            ends, total = self.as_ends(nodes, partners), np.zeros(len(nodes))
            chance = under_a_draw("tie_chance", self.model, *ends, given_reverse=True)
            for draw in self.estimate.each_draw(_SIFTING_DRAWS, np.random.default_rng(1)):
                total += chance(draw)
            leaders.offer(nodes, partners, total)
        return leaders.listed()[:2]

    def _leaders_in(self, draw: Draw, top: int) -> Leaders:
        """Each node's partners of the highest η, exactly."""
        model, leaders = self.model, Leaders.empty(self.n, top)
        if follows_a_map(model):
            trees = Forest.of(model, draw)
            barred = self.closed.T.tocsr() if self.end else self.closed
            offer_nearest(trees[self.end], trees[1 - self.end], barred, leaders)
            return leaders
        assert model.exceptions is not None
        self._offer(leaders, *self.as_ends(*entries(model.exceptions)), draw)
        for block in sorted_blocks(model, draw, self.end) or ():
            self._offer_heads(leaders, block, draw)
        return leaders

    def _offer(self, leaders: Leaders, nodes: Array, partners: Array, draw: Draw) -> None:
        is_asked = np.isin(nodes, self.askers, kind="table")
        nodes, partners = self._open(nodes[is_asked], partners[is_asked])
        leaders.offer(nodes, partners, Predictor(self.model, *self.as_ends(nodes, partners))(draw))

    def _offer_heads(self, leaders: Leaders, block: SortedBlock, draw: Draw) -> None:
        """Each row goes on along its columns, until the next cannot beat its last leader."""
        next_column, width = block.starts.copy(), leaders.scores.shape[1]
        rows, rounding = (
            np.arange(len(next_column)),
            _ROUNDING * np.abs(block.row_values).max(initial=0),
        )
        while len(rows := rows[next_column[rows] < block.stops[rows]]):
            stop_if_abandoned()
            coming = block.row_values[rows] + block.column_values[next_column[rows]]
            rows = rows[coming - rounding > leaders.scores[block.row_nodes[rows], -1]]
            width = min(width, 1 + PAIRS_AT_ONCE // (1 + len(rows)))
            columns = next_column[rows, None] + np.arange(width)
            is_inside = columns < block.stops[rows, None]
            nodes = block.row_nodes[rows].repeat(is_inside.sum(axis=1))
            self._offer(leaders, nodes, block.column_nodes[columns[is_inside]], draw)
            next_column[rows] += width
            width += width // 2 + 1
