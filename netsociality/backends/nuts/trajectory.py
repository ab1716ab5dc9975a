"""One move of the no-U-turn sampler (Hoffman and Gelman, 2014; Betancourt, 2017).

A particle at z gets a random momentum, and moves under the force of the log density's gradient. Its
path is doubled, forwards or backwards in time, until it starts to turn back on itself. The next z
is one of the path's points, chosen in proportion to exp(−energy).

A *span* is a stretch of the path. It is known by the momenta at its two ends, and their sum over
all its points, which is the way that it has gone.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.indexing import between, copy_into
from netsociality.numerics.compiler.jit import as_int, bare_kernel, inlined, subroutine
from netsociality.numerics.compiler.references import by_reference
from netsociality.numerics.tape.tape import Program, sum_of_calls

MOST_DOUBLINGS = 10
_DIVERGENT = 1000.0  # a rise in energy that shows the steps to have lost the path
_OLDEST, _NEWEST, _SUM = range(3)
_POSITION, _MOMENTUM, _FORCE = range(3)


@by_reference
class Particle(NamedTuple):
    calls: Array
    """Those of the tape, which reads z and fills in the force."""
    z: Array
    force: Array
    momentum: Array
    spans: Array
    """A stack: the path so far, and then the unfinished spans of its new half."""
    ends: Array
    """The position, momentum and force at each end of the path."""
    chosen: Array
    """A point of the path so far, and one of its new half."""

    @classmethod
    def of(cls, program: Program) -> Particle:
        size = program.z.size
        scratch = ((size,), (MOST_DOUBLINGS + 2, 3, size), (2, 3, size), (2, size))
        return cls(program.calls.table, *program.z, *(np.zeros(shape) for shape in scratch))


class Move(NamedTuple):
    acceptance: float
    """The mean over the path of min(1, exp(−the rise in energy))."""
    has_diverged: bool


@subroutine
def _leap(particle: Particle, step: float) -> float:
    """One leapfrog step. Returns the energy, |momentum|² / 2 − log density."""
    z, force, momentum = particle.z, particle.force, particle.momentum
    for k in between(0, len(z)):
        momentum[k] += step / 2 * force[k]
        z[k] += step * momentum[k]
    energy = -sum_of_calls(particle.calls)
    for k in between(0, len(z)):
        momentum[k] += step / 2 * force[k]
        energy += momentum[k] * momentum[k] / 2
    return energy


@subroutine
def _join(old: Array, new: Array) -> bool:
    """Make one span of two, in place of the old. Returns whether it turns back.

    A span turns back if the momentum at either end points against the way that it has gone. A turn
    can hide at the seam, so each half is tested too, with the nearest point of the other.
    """
    whole_start = whole_end = old_start = old_end = new_start = new_end = 0.0
    for k in between(0, old.shape[1]):
        first, before, after, last = (
            old[_OLDEST, k],
            old[_NEWEST, k],
            new[_OLDEST, k],
            new[_NEWEST, k],
        )
        whole, of_old, of_new = (
            old[_SUM, k] + new[_SUM, k],
            old[_SUM, k] + after,
            new[_SUM, k] + before,
        )
        whole_start, whole_end = whole_start + whole * first, whole_end + whole * last
        old_start, old_end = old_start + of_old * first, old_end + of_old * after
        new_start, new_end = new_start + of_new * before, new_end + of_new * last
        old[_NEWEST, k], old[_SUM, k] = last, whole
    return min(whole_start, whole_end, old_start, old_end, new_start, new_end) <= 0


@subroutine
def _start_span(particle: Particle, place: int) -> None:
    for part in range(3):
        copy_into(particle.momentum, particle.spans[place, part])


@subroutine
def _keep_end(particle: Particle, side: int) -> None:
    copy_into(particle.z, particle.ends[side, _POSITION])
    copy_into(particle.momentum, particle.ends[side, _MOMENTUM])
    copy_into(particle.force, particle.ends[side, _FORCE])


@subroutine
def _go_to_end(particle: Particle, side: int) -> None:
    copy_into(particle.ends[side, _POSITION], particle.z)
    copy_into(particle.ends[side, _MOMENTUM], particle.momentum)
    copy_into(particle.ends[side, _FORCE], particle.force)
    copy_into(particle.ends[side, _MOMENTUM], particle.spans[0, _NEWEST])
    copy_into(particle.ends[1 - side, _MOMENTUM], particle.spans[0, _OLDEST])


@inlined
def _log_sum(a: float, b: float) -> float:
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))


@bare_kernel
def move(
    rng: np.random.Generator, particle: Particle, log_density: float, step: float, doublings: int
) -> tuple[float, bool]:
    """From a z at which the tape was last run, to the next. Returns the fields of a `Move`."""
    first_energy = -log_density
    for k in between(0, len(particle.z)):
        particle.momentum[k] = rng.standard_normal()
        first_energy += particle.momentum[k] ** 2 / 2
    _start_span(particle, as_int(0))
    for side in range(2):
        _keep_end(particle, side)
    copy_into(particle.z, particle.chosen[0])

    log_weight, acceptance, leaps, has_diverged, has_turned = 0.0, 0.0, 0, False, False
    for doubling in range(doublings):
        side, new_log_weight, spans = as_int(rng.random() < 0.5), -np.inf, 1
        _go_to_end(particle, side)
        for point in range(1, (1 << doubling) + 1):
            fall = first_energy - _leap(particle, step if side else -step)
            leaps, has_diverged = leaps + 1, not abs(fall) < np.inf or fall < -_DIVERGENT
            if has_diverged:
                break
            acceptance += math.exp(min(fall, 0.0))
            new_log_weight = _log_sum(new_log_weight, fall)
            if rng.random() < math.exp(fall - new_log_weight):
                copy_into(particle.z, particle.chosen[1])
            # As in counting in binary, two spans of equal length become one.
            _start_span(particle, spans)
            spans, carry = spans + 1, point
            while carry % 2 == 0 and not has_turned:
                has_turned = _join(particle.spans[spans - 2], particle.spans[spans - 1])
                spans, carry = spans - 1, carry // 2
            if has_turned:
                break
        if (
            has_diverged or has_turned
        ):  # the new half could not have led back here, so it is dropped
            break
        if rng.random() < math.exp(new_log_weight - log_weight):
            copy_into(particle.chosen[1], particle.chosen[0])
        log_weight = _log_sum(log_weight, new_log_weight)
        _keep_end(particle, side)
        if _join(particle.spans[0], particle.spans[1]):
            break
    copy_into(particle.chosen[0], particle.z)
    return acceptance / leaps, has_diverged
