"""Exact replicates of a network, given one draw of the parameters.

With nodes sorted by effect, the tie probability falls along each row. Geometric skips with
thinning (Miller and Hagberg, 2011) then visit little more than the ties.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from netsociality._common import Array, Draw
from netsociality.analysis.predictor import Predictor, homophily_offsets
from netsociality.backends.problem import Problem
from netsociality.graphs.attributes import combined, pattern_members, shared_pattern
from netsociality.graphs.network import Ties
from netsociality.numerics.jit import kernel
from netsociality.numerics.links import LINKS, Link, lookup

MAX_GENERATED = 50_000_000
MAX_REPLICATES = 10_000_000
Pairs = tuple[Array, Array]


@kernel
def _skip(
    rng: np.random.Generator,
    log_tie: Array,
    log_non_tie: Array,
    row_values: Array,
    starts: Array,
    stops: Array,
    column_values: Array,
) -> list[np.int64]:
    """Each tie as row × columns + column. Values must fall within each row's range of columns."""
    found = [np.int64(k) for k in range(0)]
    for row in range(len(row_values)):
        column = starts[row]
        while column < stops[row]:
            ceiling = row_values[row] + column_values[column]
            gap = rng.standard_exponential() / abs(lookup(log_non_tie, ceiling))
            if not gap < stops[row] - column:
                break
            column += int(gap)
            eta = row_values[row] + column_values[column]
            if lookup(log_tie, ceiling) - lookup(log_tie, eta) <= rng.standard_exponential():
                found.append(row * len(column_values) + column)
            column += 1
    return found


def ties_within(
    rng: np.random.Generator, link: Link, first: Array, second: Array | None, groups: Array
) -> Pairs:
    """Ties with η = first[i] + second[j] inside each group; among `first` alone, for None.

    `groups` lists the group of each entry of `first`, then of `second`.
    """
    columns = first if second is None else second
    column_groups = groups[len(groups) - len(columns) :]
    order = np.lexsort((-columns, column_groups))
    bounds = np.searchsorted(column_groups[order], np.arange(groups.max(initial=0) + 2))
    rows = order if second is None else np.arange(len(first))
    starts = np.arange(1, len(rows) + 1) if second is None else bounds[groups[rows]]
    stops = bounds[groups[rows] + 1]
    found = _skip(rng, link.log_tie, link.log_non_tie, first[rows], starts, stops, columns[order])
    i, j = np.divmod(np.array(found, np.int64), max(1, len(columns)))
    return rows[i], order[j]


def _sociality(problem: Problem, draw: Draw, rng: np.random.Generator) -> Iterator[Pairs]:
    network, codes = problem.network, problem.homophily.codes
    first, second = network.pairs.ends(draw["delta"] + draw["mu"] / 2)
    senders, second_side = network.pairs.sides()
    receivers = senders if second_side is None else second_side
    members = pattern_members(len(codes))
    # Each pattern is drawn among the pairs that share at least it, and kept where it is exact.
    for pattern, offset in enumerate(homophily_offsets(problem, draw)):
        groups = combined(codes[members[pattern] > 0]) if pattern else np.zeros(len(first), int)
        left, right = first[senders] + offset / 2, None
        if second_side is not None:
            right = second[receivers] + offset / 2
            groups = np.concatenate([groups[senders], groups[receivers]])
        i, j = ties_within(rng, LINKS[problem.link], left, right, groups)
        i, j = senders[i], receivers[j]
        keep = (i != j) & (shared_pattern(codes, i, j) == pattern)
        yield i[keep], j[keep]


def _class(problem: Problem, draw: Draw, rng: np.random.Generator) -> Iterator[Pairs]:
    link, classes, blocks = LINKS[problem.link], draw["classes"].astype(int), draw["blocks"]
    delta = draw.get("delta", np.zeros(len(classes)))
    yield ties_within(rng, link, delta + blocks[classes, classes] / 2, None, classes)
    # A node gets a row for each later class.
    nodes, later = np.nonzero(classes[:, None] < np.arange(len(blocks)))
    left = delta[nodes] + blocks[classes[nodes], later]
    i, j = ties_within(rng, link, left, delta, np.concatenate([later, classes]))
    yield nodes[i], j


def _pair_by_pair(problem: Problem, draw: Draw, rng: np.random.Generator) -> Iterator[Pairs]:
    rows, cols = problem.network.pairs.at(np.arange(problem.network.n_pairs))
    chance = LINKS[problem.link].cdf(Predictor(problem, rows, cols)(draw))
    tied = rng.random(len(rows)) < chance
    yield rows[tied], cols[tied]


def replicate(problem: Problem, draw: Draw, rng: np.random.Generator) -> Ties:
    """The ties of one replicate, each listed once. Unobserved pairs are drawn like any other."""
    method = {"sociality": _sociality, "class": _class}.get(problem.model, _pair_by_pair)
    rows, cols = zip(*method(problem, draw, rng), strict=True)
    return Ties(np.concatenate(rows), np.concatenate(cols))


def from_prior(rng: np.random.Generator, n: int, mu: float, tau2: float) -> tuple[Array, Pairs]:
    expected = n * (n - 1) / 2 * math.erfc(-mu / math.sqrt(2 + 4 * tau2)) / 2
    if max(n, expected) > MAX_GENERATED:
        raise ValueError(
            f"That is {n:,} nodes and about {expected:,.0f} ties, and the limit for each is "
            f"{MAX_GENERATED:,}. Lower n or mu."
        )
    delta = rng.normal(0, math.sqrt(tau2), n)
    delta -= delta.mean()
    return delta, ties_within(rng, LINKS["probit"], delta + mu / 2, None, np.zeros(n, int))
