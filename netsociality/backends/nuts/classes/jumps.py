"""Proposals that merge two classes, split one, or do both (Jain and Neal, 2004).

Where every class is in use, a split needs a merge to make room. So a *double* jump merges two
classes and then splits one, which may be their union.

A split keeps two random *anchors* apart. It guesses the other members' sides, improves them by a
few Gibbs scans, and makes the proposal with one more. A merge needs the chance of the split that
would undo it, which is that of the last scan giving the two classes that there were.
"""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array
from netsociality.backends.nuts.classes.rough_blocks import (
    Rough,
    fit_densities,
    fit_of,
    lift,
    log_posterior,
    put,
    start_from,
)
from netsociality.backends.partitions.restaurant import pick, pick_but
from netsociality.numerics.compiler.jit import as_int, bare_kernel, inlined, subroutine

_ANCHORS, _EARLY_SCANS = 2, 3
_DOUBLE, _SPLIT_UNION = 0.6, 0.4


@subroutine
def _move(rough: Rough, i: int, k: int) -> None:
    lift(rough, i)
    put(rough, i, k)


@subroutine
def _shuffled_members(rng: np.random.Generator, rough: Rough, k: int) -> int:
    """Into `rough.members`. Returns their number."""
    count = 0
    for i in range(len(rough.classes)):
        if rough.classes[i] == k:
            place = pick(rng, count + 1)
            rough.members[count] = rough.members[place]
            rough.members[place], count = i, count + 1
    return count


@subroutine
def _guess_sides(rng: np.random.Generator, rough: Rough, members: Array, k: int, new: int) -> None:
    """The new class is a ball around the second anchor, or a random half."""
    _move(rough, members[1], new)
    if rng.random() < 0.3:
        for i in members[_ANCHORS:]:
            if rng.random() < 0.5:
                _move(rough, i, new)
        return
    queue, ties, room = rough.queue, rough.ties, 1 + 0.6 * len(members) * rng.random()
    queue[0], done, placed = members[1], 0, 1
    while done < placed < room:
        i, done = queue[done], done + 1
        for place in range(ties.starts[i], ties.starts[i + 1]):
            partner = as_int(ties.partners[place])
            if rough.classes[partner] == k and partner != members[0] and placed < room:
                _move(rough, partner, new)
                queue[placed], placed = partner, placed + 1


@subroutine
def _bisect(
    rng: np.random.Generator, rough: Rough, members: Array, k: int, new: int, target: Array
) -> float:
    """Split class k, to the classes in `target` if that is not empty. Returns the log chance.

    It includes that of the anchors, relative to a merge's chance of picking the same two.
    """
    _guess_sides(rng, rough, members, k, new)
    log_chance = 0.0
    for scan in range(_EARLY_SCANS + 1):
        fit_densities(rough, k)
        fit_densities(rough, new)
        for i in members[_ANCHORS:]:
            lift(rough, i)
            log_ratio = min(max(fit_of(rough, i, new) - fit_of(rough, i, k), -30.0), 30.0)
            odds = rough.sizes[new] / rough.sizes[k] * math.exp(log_ratio)
            leaves = rng.random() * (1 + odds) > 1
            if scan == _EARLY_SCANS:
                leaves = target[i] == new if len(target) else leaves
                log_chance += math.log((odds if leaves else 1.0) / (1 + odds))
            put(rough, i, new if leaves else k)
    pairs = len(members) * (len(members) - 1)
    return log_chance + math.log(rough.sizes[k] * rough.sizes[new] / pairs)


@subroutine
def merge(rough: Rough, k: int, other: int) -> None:
    for i in range(len(rough.classes)):
        if rough.classes[i] == other:
            _move(rough, i, k)


@subroutine
def split(rng: np.random.Generator, rough: Rough, k: int, new: int) -> float:
    """Move some of class k to `new`. Returns the log chance, or NaN if it is too small."""
    members = rough.members[: _shuffled_members(rng, rough, k)]
    if len(members) < _ANCHORS:
        return np.nan
    return _bisect(rng, rough, members, k, new, rough.classes[:0])


@subroutine
def _undo_merge(rng: np.random.Generator, rough: Rough, k: int, other: int, before: Array) -> float:
    """Returns the log chance of that split."""
    members = rough.members[: _shuffled_members(rng, rough, k)]
    # Taking the first of each class as its anchor would bias the order of the rest.
    for place, side in enumerate((k, other)):
        found = place + pick(rng, len(members) - place)
        while before[members[found]] != side:
            found = place + pick(rng, len(members) - place)
        members[place], members[found] = members[found], members[place]
    return _bisect(rng, rough, members, k, other, before)


@subroutine
def set_classes(rough: Rough, classes: Array) -> None:
    for i in range(len(classes)):
        if rough.classes[i] != classes[i]:
            _move(rough, i, as_int(classes[i]))


@subroutine
def _jump(rng: np.random.Generator, rough: Rough, before: Array) -> float:
    """Returns log (the chance of the way back / that of the way there), or NaN for no jump."""
    size = len(rough.sizes)
    k = pick(rng, size)
    other, is_double = pick_but(rng, size, k), rng.random() < _DOUBLE
    if not rough.sizes[k] or (is_double and not rough.sizes[other]):
        return np.nan
    if not rough.sizes[other]:
        return -split(rng, rough, k, other)
    merge(rough, k, other)
    back = _undo_merge(rng, rough, k, other, before)
    merge(rough, k, other)
    if not is_double:
        return back
    parted = k if rng.random() < _SPLIT_UNION else pick_but(rng, size, other)
    return back - split(rng, rough, parted, other)


@inlined
def first_test(
    rng: np.random.Generator, gain: float, log_proposal_ratio: float, margin: float
) -> float:
    """Refuse most hopeless proposals by the stand-in's `gain` alone (Christen and Fox, 2005).

    `margin` comes off the size of the log ratio. Returns NaN to refuse, and otherwise what the
    chain's own test must add to its log posterior ratio, so that the two together are exact.
    """
    estimate = gain + log_proposal_ratio
    tested = estimate - min(max(estimate, -margin), margin)
    return log_proposal_ratio - tested if tested > -rng.standard_exponential() else np.nan


@bare_kernel
def propose(
    rng: np.random.Generator, rough: Rough, current: Array, share: float, margin: float, tries: int
) -> tuple[int, float]:
    """Try jumps until one passes `first_test`, and leave it in `rough.classes`.

    Returns the tries left, and that test's result.
    """
    start_from(rough, current)
    height = log_posterior(rough, share)
    for done in range(1, tries + 1):
        log_proposal_ratio = _jump(rng, rough, current)
        gain = log_posterior(rough, share) - height
        log_ratio = first_test(rng, gain, log_proposal_ratio, margin)
        if not math.isnan(log_ratio):
            return tries - done, log_ratio
        set_classes(rough, current)
    return 0, np.nan
