"""A whole ascent of the ELBO: with the quick quadrature, or again with the careful one."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

from netsociality.backends.collapsed.forms import Form
from netsociality.backends.collapsed.likelihood.layout import Layout
from netsociality.backends.collapsed.vi.quadrature import Quadrature

Climb: TypeAlias = Callable[[Quadrature], tuple[Any, Iterator[tuple[Any, float]]]]
"""Gives an objective, and ever higher points of it with the gain that a further step promises."""


class Effort(NamedTuple):
    threads: int
    tol: float
    """The gain for each effect at which to stop."""
    max_iter: int
    tick: Callable[[], object]


class Summit(NamedTuple):
    elbo: Any
    best: Any
    trace: list[float]
    converged: bool


def highest_point(form: Form, layout: Layout, climb: Climb, effort: Effort) -> Summit:
    summit = _climb_with(form.quick(layout, effort.threads), climb, effort)
    summit = summit or _climb_with(form.careful(layout, effort.threads), climb, effort)
    assert summit  # no factor outgrows the careful one
    return summit


def _climb_with(quadrature: Quadrature, climb: Climb, effort: Effort) -> Summit | None:
    """None, midway, if a factor outgrows the quadrature."""
    (elbo, steps), trace, size = climb(quadrature), [], quadrature.layout.size
    for best, gain in steps:
        if best.width > quadrature.widest_factor:
            return None
        trace.append(best.value)
        effort.tick()
        if gain < effort.tol * size or len(trace) == effort.max_iter:
            break
    # An ascent that stops of itself has reached rounding, which may lie above a tiny tol.
    least_gain = max(effort.tol, 1e-7 * (len(trace) < effort.max_iter))
    return Summit(elbo, best, trace, bool(gain < least_gain * size))
