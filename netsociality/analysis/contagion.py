"""The final state of an epidemic in which each tie transmits with a fixed chance.

Who is reached in the end does not depend on the order of events (Newman, 2002). So a run is a
search from the seeds, which tosses a coin for each tie as it comes to it.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netsociality._common import Array, Draw
from netsociality.analysis.replicates import replicate
from netsociality.graphs.network import kernel_indices, pattern
from netsociality.numerics.compiler.jit import as_int, kernel
from netsociality.specification.model import Specification


class Runs(NamedTuple):
    reached: Array
    """For each node, the number of runs that reached it."""
    sizes: Array
    """For each run, the number of nodes that it reached."""
    lengths: Array
    """For each run, the number of its generations, of which the seeds are the first."""
    totals: Array
    """Run after run, the number of nodes that had been reached by the end of each generation."""


def by_generation(lengths: Array, totals: Array) -> Iterator[Array]:
    """How many nodes each run had reached, generation by generation. One that has ended stays."""
    firsts = np.cumsum(lengths) - lengths
    for generation in range(lengths.max()):
        yield totals[firsts + np.minimum(generation, lengths - 1)]


def on_network(
    ties: sparse.csr_array, seeds: Array, transmission: float, count: int, rng: np.random.Generator
) -> Runs:
    """Row i of `ties` holds the nodes to which i can pass it. No seed may be listed twice."""
    n, (sizes, lengths) = ties.shape[0], np.zeros((2, count), np.int64)
    runs = Runs(np.zeros(n, np.int64), sizes, lengths, np.empty(count * n, np.uint32))
    starts, partners = kernel_indices(ties)
    _search(rng, starts, partners, seeds.astype(np.uint32), transmission, *runs)
    return runs._replace(totals=runs.totals[: lengths.sum()].copy())


def on_replicate(
    model: Specification, draw: Draw, seeds: Array, transmission: float, rng: np.random.Generator
) -> Runs:
    """One run. Tossing the coins first leaves fewer ties to sort into a matrix."""
    ties = replicate(model, draw, rng)
    rows, cols, _ = ties.where(rng.random(len(ties.rows)) < transmission)
    transmitting = pattern(model.pairs.n_nodes, rows, cols, mirror=model.pairs.mirrored)
    return on_network(transmitting, seeds, 1.0, 1, rng)


@kernel
def _search(
    rng: np.random.Generator,
    starts: Array,
    partners: Array,
    seeds: Array,
    transmission: float,
    reached: Array,
    sizes: Array,
    lengths: Array,
    totals: Array,
) -> None:
    """A breadth-first search for each entry of `sizes`, which adds to `reached`.

    Tossing a coin for every try would take most of the time. So the search draws the lengths of the
    streaks of successes and of failures, and leaps over the failures.
    """
    is_reached = np.zeros(len(reached), np.bool_)
    queue = np.empty(len(reached) + 1, np.uint32)  # the last place is written, but never kept
    log_failure, log_success = np.log1p(-transmission), np.log(transmission)

    def streak(log_chance: float) -> int:
        """How many tries in a row have an outcome of this chance: ⌊E / −log chance⌋, E ~ Exp(1)."""
        return int(min(len(partners), rng.standard_exponential() / abs(log_chance)))

    written = 0
    for run in range(len(sizes)):
        for size in range(len(seeds)):
            queue[size] = seeds[size]
            is_reached[seeds[size]] = True
        done, size, generation_end = 0, len(seeds), 0
        failures, successes = streak(log_failure), 1 + streak(log_success)
        while done < size:
            if done == generation_end:  # the queue now holds all of the next generation
                totals[written] = generation_end = size
                lengths[run] += 1
                written += 1
            node = queue[done]
            done += 1
            tie, stop = as_int(starts[node]) + failures, as_int(starts[node + 1])
            while tie < stop:
                partner = partners[tie]
                # Always writing and sometimes keeping is faster than a branch that none can guess.
                queue[size] = partner
                size += not is_reached[partner]
                is_reached[partner] = True
                tie += 1
                successes -= 1
                if not successes:
                    tie += 1 + streak(log_failure)
                    successes = 1 + streak(log_success)
            failures = tie - stop
        sizes[run] = size
        for node in queue[:size]:
            reached[node] += 1
            is_reached[node] = False
