"""The one place where the kernels tell the families apart.

They branch as they run, so that one compiled sampler serves every family. To add one, give its
module the kernels that differ from the defaults, and a branch here.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.pairwise.pair_data import EXCLUDED, TIES, PairData
from netsociality.numerics.compiler.jit import bare_kernel, inlined
from netsociality.numerics.compiler.lanes import WIDTH, gather, load, splat
from netsociality.numerics.compiler.references import by_reference
from netsociality.numerics.links import lookup_lanes
from netsociality.specification.families import (
    binomial,
    measured,
    negative_binomial,
    ordinal,
    poisson,
)
from netsociality.specification.families.base import OWN, SHIFT, STRETCH, Family
from netsociality.specification.families.bernoulli import Bernoulli
from netsociality.specification.families.dyads.binary import Reciprocity

_FAMILIES = (
    *(Bernoulli, poisson.Poisson, negative_binomial.NegativeBinomial),
    *(binomial.Binomial, ordinal.Ordinal, Reciprocity, measured.Normal, measured.Tobit),
)
BERNOULLI, POISSON, NEGATIVE_BINOMIAL, BINOMIAL, ORDINAL, RECIPROCITY, NORMAL, TOBIT = range(8)


@by_reference
class Curves(NamedTuple):
    """A family as the kernels see it."""

    kind: int
    log_non_tie: Array
    log_odds: Array
    chance: Array
    """Tables of the link. The log and the identity have only the first."""
    values: Array
    counts: Array
    """How many pairs have each number of trials, or else the family's `tally`."""


def curves_of(family: Family, tally: tuple[Array, Array]) -> Curves:
    link = family.zero_link
    tables = [getattr(link, name, link.log_non_tie) for name in Curves._fields[1:4]]
    padded = [np.pad(x.astype(float), (0, -len(x) % WIDTH)) for x in tally]
    return Curves(_FAMILIES.index(type(family)), *tables, *padded)


@bare_kernel
def fill_settings(curves: Curves, parameters: Array, settings: Array) -> float:
    """From the family's parameters. Returns the part of log L that depends on them alone."""
    settings[SHIFT], settings[OWN], settings[STRETCH] = 0.0, 1.0, 1.0
    if curves.kind in (NORMAL, TOBIT):
        precision, rest = measured.precision_and_rest(
            parameters[0], curves.values[0], curves.counts[0]
        )
        if curves.kind == NORMAL:
            settings[OWN] = precision
        else:
            settings[STRETCH] = math.sqrt(precision)
        return rest
    if curves.kind == NEGATIVE_BINOMIAL:
        return negative_binomial.fill_settings(
            parameters[0], curves.values, curves.counts, settings
        )
    if curves.kind == BINOMIAL:
        return binomial.fill_settings(parameters[0], curves.values, curves.counts, settings)
    if curves.kind == ORDINAL:
        ordinal.fill_settings(parameters, settings)
    if curves.kind == RECIPROCITY:
        settings[OWN] = math.expm1(parameters[0])
    return 0.0


@inlined
def observed_at(
    curves: Curves, settings: Array, pair_data: PairData, part: int, k: int
) -> tuple[Any, Any]:
    """Lanes of y and the trials, or for a level of its two cuts. What is not needed is zero."""
    if has_own_settings(curves, part):
        return gather(settings, pair_data.outcomes, k), gather(settings[1:], pair_data.outcomes, k)
    y = load(pair_data.outcomes, k) if part == TIES else splat(0.0)
    return y, load(pair_data.trials, k) if curves.kind == BINOMIAL else splat(0.0)


@inlined
def log_density(
    curves: Curves, settings: Array, part: int, observed: tuple[Any, Any], eta: Any
) -> tuple[Any, Any, Any, Any]:
    """Lanes of g for ties, f for visited pairs or −f for excluded ones, where η is shifted.

    Then its slopes: in η, in the pair's setting, and in the setting after that.
    """
    kind, own, (first, second), zero = curves.kind, settings[OWN], observed, splat(0.0)
    if kind == BINOMIAL:
        if part == TIES:
            value, slope, by_own = binomial.tie_lanes(curves.chance, own, first, second, eta)
        else:
            value, slope, by_own = binomial.zero_lanes(curves.chance, own, second, eta)
        return value, slope, by_own, zero
    if part != TIES:  # every other family's f is a table, scaled or stretched
        value, slope = lookup_lanes(curves.log_non_tie, settings[STRETCH] * eta)
        sign = -1.0 if part == EXCLUDED else 1.0
        slope = slope * (sign * own)
        return value * (sign * own), slope * settings[STRETCH], value * sign, slope * eta
    if kind == NORMAL:
        return own * first * eta, own * first, first * eta, zero
    if kind == TOBIT:
        value, slope, by_stretch = measured.tobit_tie_lanes(
            curves.log_non_tie, settings[STRETCH], first, eta
        )
        return value, slope, zero, by_stretch
    if kind == ORDINAL:
        return ordinal.tie_lanes(curves.chance, curves.log_non_tie, first, second, eta)
    if kind == NEGATIVE_BINOMIAL:
        value, slope = negative_binomial.tie_lanes(curves.log_non_tie, first, eta)
    elif kind == POISSON:
        value, slope = poisson.tie_lanes(first, eta)
    else:
        value, slope = lookup_lanes(curves.log_odds, eta)
    return value, slope, zero, zero


@inlined
def has_own_settings(curves: Curves, part: int) -> bool:
    """Whether each pair's outcome is the place of its setting, which otherwise is `OWN`."""
    return part == TIES and curves.kind == ORDINAL
