"""Monotone quasi-Newton ascent.

SciPy's L-BFGS cannot take a preconditioner that changes with each step. With one, the ELBO's
Hessian is close to the identity, and a few steps suffice at any size.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from typing import Protocol, TypeVar

import numpy as np
from scipy.linalg.blas import daxpy

from netsociality._common import Array

_MEMORY_VALUES = 6_000_000
_LONGEST_STEP = 1.0
_HALVINGS = 12


class Point(Protocol):
    x: Array
    value: float
    gradient: Array


P = TypeVar("P", bound=Point)
_History = deque[tuple[Array, Array, float]]


def greatest_entry(point: Point, step: Array) -> float:
    return float(max(step.max(), -step.min()))


def ascend(
    evaluate: Callable[[Array], P],
    precondition: Callable[[P, Array], Array],
    point: P,
    length: Callable[[P, Array], float] = greatest_entry,
) -> Iterator[tuple[P, float]]:
    """Yield ever higher points, each with the gain that a further step promises.

    `precondition` applies a positive guess at the inverse Hessian, and freezes any coordinate
    that it zeroes. No step has a `length` above one. The ascent ends only when rounding
    hides any further gain.
    """
    history: _History = deque(maxlen=int(np.clip(_MEMORY_VALUES // len(point.x), 1, 8)))
    while True:
        direction = point.gradient.copy()
        weights = []
        for step, change, curvature in reversed(history):
            weights.append(step @ direction / curvature)
            daxpy(change, direction, a=-weights[-1])
        direction = precondition(point, direction)
        for (step, change, curvature), weight in zip(history, reversed(weights), strict=True):
            daxpy(step, direction, a=weight - change @ direction / curvature)
        slope = float(direction @ point.gradient)
        yield point, slope / 2

        if (longest := length(point, direction)) > _LONGEST_STEP:
            direction *= _LONGEST_STEP / longest
            slope *= _LONGEST_STEP / longest
        higher = _search(evaluate, point, direction, slope)
        if higher is None:
            if not history:
                return
            history.clear()
            continue
        change = point.gradient - higher.gradient
        if (curvature := float(direction @ change)) > 0:
            history.append((direction, change, curvature))
        point = higher


def _search(evaluate: Callable[[Array], P], point: P, step: Array, slope: float) -> P | None:
    """Shorten `step` in place until it gains. `slope` is its product with the gradient."""
    for _ in range(_HALVINGS):
        candidate = evaluate(point.x + step)
        if candidate.value > point.value + 1e-4 * max(slope, 0):
            return candidate
        step /= 2
        slope /= 2
    return None
