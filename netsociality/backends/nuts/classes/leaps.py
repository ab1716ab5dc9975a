"""A proposal that leaps from one of the modes that the searches found to another.

Two modes may differ in many classes at once, which no merge or split can bridge. A leap picks an
origin and a destination. It proposes one Gibbs scan from the destination, so the way back is one
scan from the origin. Chains then give each mode its due weight, wherever they started.
"""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from netsociality._common import Array
from netsociality.backends.nuts.classes.jumps import first_test
from netsociality.backends.nuts.classes.rough_blocks import Rough, log_posterior, relax, start_from
from netsociality.numerics.compiler.jit import bare_kernel


def names_in(mode: Array, classes: Array, size: int) -> Array:
    """For each class, the number of the mode's class that it matches, one to one."""
    overlaps = np.bincount(classes.astype(np.intp) * size + mode, minlength=size * size)
    return np.asarray(linear_sum_assignment(overlaps.reshape(size, size), True)[1], np.uint8)


@bare_kernel
def _scan_both(
    rng: np.random.Generator,
    rough: Rough,
    origin: Array,
    destination: Array,
    current: Array,
    share: float,
    margin: float,
) -> float:
    start_from(rough, origin)
    back = relax(rng, rough, share, 1.0, current)
    height = log_posterior(rough, share)
    start_from(rough, destination)
    there = relax(rng, rough, share, 1.0, current[:0])
    return first_test(rng, log_posterior(rough, share) - height, back - there, margin)


def leap(
    rng: np.random.Generator,
    rough: Rough,
    current: Array,
    share: float,
    margin: float,
    modes: Array,
) -> float:
    """Like `jumps.propose`, it leaves a proposal in `rough.classes`, or returns NaN.

    The chain numbers its classes as it likes. So they are renamed to match the origin, and the
    proposal is refused unless the way back would rename them alike.
    """
    size, (origin, destination) = len(rough.sizes), modes[rng.permutation(len(modes))[:2]]
    names = names_in(origin, current, size)
    log_ratio = _scan_both(rng, rough, origin, destination, names[current], share, margin)
    if math.isnan(log_ratio):
        return math.nan
    rough.classes[:] = np.argsort(names)[rough.classes]
    is_reversible = np.array_equal(names_in(destination, rough.classes, size), names)
    return log_ratio if is_reversible else math.nan
