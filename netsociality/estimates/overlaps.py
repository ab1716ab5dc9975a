"""How the groups in many draws of a partition meet those of one partition, the *reference*.

A reference gives each node its group's number from 0, or `NO_GROUP`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import bare_kernel

NO_GROUP, UNMATCHED = -1, -2
"""What a node matches in a draw that has it in no group, or in one that the reference lacks."""
PIECE = 0.5
"""The credit of a group that is only a piece of the reference's, beside 1 for its match."""


class Labellings(NamedTuple):
    """Draws of a partition, with their groups numbered through. 0 stands for no group."""

    groups: Array
    """A row for each node, and a column for each draw."""
    draw_of: Array
    sizes: Array
    """These two are by group."""

    @classmethod
    def of(cls, labels: Array) -> Labellings:
        """From a row for each draw, however each numbers its groups."""
        counts = labels.max(axis=1).astype(np.int32) + 1
        firsts = np.cumsum(counts, dtype=np.int32) - counts + 1
        groups = np.ascontiguousarray(labels.T + firsts, np.int32)
        draw_of = np.repeat(np.arange(-1, len(labels)), np.append(1, counts))
        return cls(groups, draw_of, np.zeros(0)).with_groups(groups)

    def with_groups(self, groups: Array) -> Labellings:
        sizes = np.bincount(groups.ravel(), minlength=len(self.draw_of))
        return self._replace(groups=groups, sizes=sizes)

    @property
    def size(self) -> int:
        return int(self.groups.shape[1])

    def some(self, draws: Array) -> Labellings:
        return self._replace(groups=self.groups.take(draws, axis=1))

    def as_reference(self, draw: int) -> Array:
        return renumbered(self.groups[:, draw] - 1)

    def overlaps(self, reference: Array) -> Overlaps:
        order = np.argsort(reference, kind="stable")
        starts = np.searchsorted(reference[order], np.arange(reference.max() + 2))
        table, counts = np.empty((3, self.groups.size), np.int32), np.zeros_like(self.draw_of)
        drawn, own, shared = table[:, : _tabulate(self.groups, order, starts, counts, table)]
        return Overlaps(self, drawn, own, shared, len(starts) - 1)

    def vote(self, matches: Matches) -> Votes:
        """For each node, the group that gives it most credit over the draws, and the next."""
        votes = Votes(*np.zeros((2, len(self.groups)), np.int64))
        _vote(self.groups, *matches, np.zeros(max(matches.own.max(), 0) + 1 - UNMATCHED), *votes)
        return votes

    def credit(self, matches: Matches, reference: Array) -> Array:
        """What each draw gives each node for its place in the reference."""
        credit = np.empty(self.groups.shape, np.float32)
        _credit(self.groups, *matches, reference, credit)
        return credit


class Matches(NamedTuple):
    """For each group of the draws."""

    own: Array
    """The reference's group that stands for it."""
    credit: Array


class Votes(NamedTuple):
    winner: Array
    """It is never `UNMATCHED`."""
    runner_up: Array


class Overlaps(NamedTuple):
    """An entry for each group of a draw and group of the reference that share any nodes."""

    labellings: Labellings
    drawn: Array
    own: Array
    shared: Array
    own_groups: int

    def matches(self) -> Matches:
        """Within a draw the groups are paired one to one, from the largest overlap down.

        One that is left over, and lies mostly in some group of the reference, is a piece of that.
        """
        _, draw_of, sizes = self.labellings
        own, credit = np.full(len(draw_of), UNMATCHED), np.ones(len(draw_of))
        rivals = draw_of[self.drawn] * self.own_groups + self.own
        best = np.zeros(len(draw_of), int), np.zeros((draw_of[-1] + 1) * self.own_groups, int)
        _match(self.drawn, rivals, self.own, self.shared, *best, own)
        is_piece = (own[self.drawn] == UNMATCHED) & (2 * self.shared > sizes[self.drawn])
        own[self.drawn[is_piece]], credit[self.drawn[is_piece]] = self.own[is_piece], PIECE
        own[0] = NO_GROUP
        return Matches(own, credit)

    def distinctness(self) -> Array:
        """For each group of the reference, (inside − outside) / (1 − outside).

        `inside` is the chance that two of its nodes share a group in a draw, and `outside` the
        chance that one of them shares a group with some given other node. So it is 1 for a group
        that every draw has, and 0 for one that the draws know nothing of. For a group of one node
        it is the chance of being alone. No draw may leave a node without a group.
        """
        (n, draws), shared = self.labellings.groups.shape, self.shared.astype(float)
        others = self.labellings.sizes[self.drawn] - shared

        def mean(values: Array) -> Array:
            return np.bincount(self.own, values) / draws

        sizes = mean(shared)
        inside = mean(shared * (shared - 1)) / np.maximum(sizes * (sizes - 1), 1)
        outside = mean(shared * others) / np.maximum(sizes * (n - sizes), 1)
        contrast = (inside - outside) / np.maximum(1 - outside, 1e-12)
        return np.where(sizes > 1, contrast, mean(others == 0))


def renumbered(labels: Array) -> Array:
    """As 0, 1, ... in order of first appearance, so that the old numbers leave no trace.

    A negative one becomes `NO_GROUP`.
    """
    result, grouped = np.full(len(labels), NO_GROUP), labels >= 0
    _, first, inverse = np.unique(labels[grouped], return_index=True, return_inverse=True)
    result[grouped] = np.argsort(np.argsort(first))[inverse]
    return result


@bare_kernel
def _tabulate(groups: Array, order: Array, starts: Array, counts: Array, table: Array) -> int:
    """Fill the table's columns with the `Overlaps`, and return their number."""
    size = 0
    for own in between(0, len(starts) - 1):
        first = size
        for place in between(starts[own], starts[own + 1]):
            for draw in between(0, groups.shape[1]):
                group = groups[order[place], draw]
                if group and not counts[group]:
                    table[0, size], table[1, size], size = group, own, size + 1
                counts[group] += 1
        for k in between(first, size):
            table[2, k], counts[table[0, k]] = counts[table[0, k]], 0
    return size


@bare_kernel
def _match(
    drawn: Array,
    rivals: Array,
    own: Array,
    shared: Array,
    best_of_drawn: Array,
    best_of_own: Array,
    matches: Array,
) -> None:
    """Round by round, pair the groups that are each other's best. Once taken, a best is −1."""
    size, has_paired = len(drawn), True
    while has_paired:
        for k in between(0, size):
            if min(best_of_drawn[drawn[k]], best_of_own[rivals[k]]) >= 0:
                merit = shared[k] * size + (size - k)  # the earlier of two equals is better
                best_of_drawn[drawn[k]] = max(best_of_drawn[drawn[k]], merit)
                best_of_own[rivals[k]] = max(best_of_own[rivals[k]], merit)
        has_paired = False
        for k in between(0, size):
            if best_of_drawn[drawn[k]] == best_of_own[rivals[k]] == shared[k] * size + (size - k):
                best_of_drawn[drawn[k]] = best_of_own[rivals[k]] = -1
                matches[drawn[k]], has_paired = own[k], True
        for k in between(0, size):
            best_of_drawn[drawn[k]] = min(best_of_drawn[drawn[k]], 0)
            best_of_own[rivals[k]] = min(best_of_own[rivals[k]], 0)


@bare_kernel
def _vote(
    groups: Array, own: Array, credit: Array, tally: Array, winner: Array, runner_up: Array
) -> None:
    for node in between(0, groups.shape[0]):
        for draw in between(0, groups.shape[1]):
            tally[own[groups[node, draw]] - UNMATCHED] += credit[groups[node, draw]]
        first, second, most, next_most = NO_GROUP, UNMATCHED, 0.0, tally[0]
        tally[0] = 0.0
        for draw in between(0, groups.shape[1]):
            match = own[groups[node, draw]]
            votes, tally[match - UNMATCHED] = tally[match - UNMATCHED], 0.0
            if votes > most:
                first, most, match, votes = match, votes, first, most
            if votes > next_most:
                second, next_most = match, votes
        winner[node], runner_up[node] = first, second


@bare_kernel
def _credit(groups: Array, own: Array, credit: Array, reference: Array, result: Array) -> None:
    for node in between(0, groups.shape[0]):
        for draw in between(0, groups.shape[1]):
            group = groups[node, draw]
            result[node, draw] = credit[group] * (own[group] == reference[node])
