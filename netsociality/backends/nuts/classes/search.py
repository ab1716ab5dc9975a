"""Where the class model's chains start: the best classes that a few independent searches find.

The posterior has many modes, and nearly all of them have no weight to speak of. No exact move is
bold enough to leave them, so a search tries merges and splits without the need to be reversible.
"""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality._threads import in_threads
from netsociality.backends.nuts.classes.jumps import merge, set_classes, split
from netsociality.backends.nuts.classes.leaps import names_in
from netsociality.backends.nuts.classes.relabel import Rows
from netsociality.backends.nuts.classes.rough_blocks import Rough, log_posterior, relax, start_from
from netsociality.backends.run import Run
from netsociality.graphs.embeddings import spectrum
from netsociality.graphs.network import Network
from netsociality.numerics.compiler.jit import bare_kernel

_IN_A_ROUND, _MOST_ROUNDS = 4, 3
_FAR_BELOW = 10.0  # in log posterior. A chain in such a mode would only spoil the average
_SAME = 0.9  # the share of the nodes on which two ends of one mode agree
_SHARPNESS = (0.5, 0.7, 1.0, 1.0, 2.0)  # of the sweeps after a jump: first shake, then settle
_TOLERATED_LOSS = 4.0  # the mean fall in log posterior that a search accepts, to cross a valley
_MERGE_FIRST, _PROGRESS = 0.6, 2.0
_PATIENCE_BY_NODE, _FEWEST_TRIES, _MOST_WORK = 2, 20, 6e8
_TRIES_AT_A_TIME = 10


class Mode(NamedTuple):
    height: float
    """The stand-in's log posterior."""
    classes: Array


@bare_kernel
def _explore(
    rng: np.random.Generator, rough: Rough, current: Array, best: Array, heights: Array
) -> None:
    """`heights` are those of `current` and `best`."""
    size, n = len(rough.sizes), len(current)
    share = 1 / size
    start_from(rough, current)
    for _ in range(_TRIES_AT_A_TIME):
        freed, joined = int(rng.random() * size), int(rng.random() * size)
        if rng.random() < _MERGE_FIRST:  # otherwise a part of one class joins another
            merge(rough, joined, freed)
        parted = int(rough.classes[int(rng.random() * n)])
        if parted != freed:
            split(rng, rough, parted, freed)
        for sharpness in _SHARPNESS:
            relax(rng, rough, share, sharpness, current[:0])
        height = log_posterior(rough, share)
        if height < heights[0] - _TOLERATED_LOSS * rng.standard_exponential():
            set_classes(rough, current)
            continue
        for i in range(n):
            current[i] = rough.classes[i]
            best[i] = current[i] if height > heights[1] else best[i]
        heights[0], heights[1] = height, max(height, heights[1])


def _work(ties: Rows, size: int) -> int:
    """Of one try."""
    return len(_SHARPNESS) * (len(ties.partners) + (len(ties.starts) + 10 * size) * size * size)


def _search(rng: np.random.Generator, rough: Rough, start: Array) -> Mode:
    """It stops when it has long made no progress, or has used up its work."""
    most = max(_MOST_WORK / _work(rough.ties, len(rough.sizes)), _FEWEST_TRIES)
    patience = _PATIENCE_BY_NODE * len(start)
    current, best, heights = start.copy(), start.copy(), np.full(2, -np.inf)
    tries, last_progress, milestone = 0, 0, -np.inf
    while tries < min(most, last_progress + patience):
        _explore(rng, rough, current, best, heights)
        tries += _TRIES_AT_A_TIME
        if heights[1] > milestone + _PROGRESS:
            last_progress, milestone = tries, heights[1]
    return Mode(float(heights[1]), best)


def _k_means(points: Array, size: int, rng: np.random.Generator) -> Array:
    """A few of Lloyd's steps from random nodes: a start that differs from search to search."""
    centres = points[rng.choice(len(points), size, replace=size > len(points))]
    for _ in range(5):
        classes = np.argmin(np.sum(centres**2, axis=1) - 2 * points @ centres.T, axis=1)
        for k in np.unique(classes):
            centres[k] = points[classes == k].mean(axis=0)
    return classes.astype(np.uint8)


class Searches:
    """Independent searches of one network, in rounds."""

    def __init__(self, network: Network, weights: Array, size: int, run: Run) -> None:
        values, vectors = spectrum(network, size)
        self._embedding, self._ties = vectors.T * np.abs(values), Rows.of(network.ties)
        self._weights, self._size, self._run = weights, size, run
        self.ends: list[Mode] = []
        """Where each ended, from the highest down, with classes numbered to match that one's."""

    def _search(self, seed: np.random.SeedSequence) -> Mode:
        rng, size = np.random.Generator(np.random.SFC64(seed)), self._size
        rough = Rough.of(self._ties, self._weights, size)
        return _search(rng, rough, _k_means(self._embedding, size, rng))

    def run_round(self) -> None:
        seeds = zip(self._run.seed.spawn(_IN_A_ROUND))
        found = self.ends + in_threads(self._run.threads, self._search, seeds)
        found.sort(key=lambda mode: -mode.height)
        self.ends = [
            Mode(height, names_in(found[0].classes, classes, self._size)[classes])
            for height, classes in found
        ]

    def run_until_confirmed(self) -> None:
        is_dear = _FEWEST_TRIES * _work(self._ties, self._size) > _MOST_WORK
        for _ in range(1 if is_dear else _MOST_ROUNDS):
            self.run_round()
            if self.is_confirmed():
                break

    def highest(self) -> Array:
        """The classes of the modes that are high enough to have any weight."""
        least = self.ends[0].height - _FAR_BELOW
        return np.array([mode.classes for mode in self.ends if mode.height > least])

    def is_confirmed(self) -> bool:
        """Whether two searches ended in the same one of those, or the top is simply flat."""
        modes = self.highest()
        is_repeated = any(np.mean(a == b) >= _SAME for a, b in combinations(modes, 2))
        return is_repeated or 2 * len(modes) > _IN_A_ROUND * _MOST_ROUNDS
