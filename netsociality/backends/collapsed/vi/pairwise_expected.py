"""Kernels for the expected log-likelihood of listed pairs, under the variational factors.

Each cumulant of η is the sum of its two ends'. For a standard normal z, η is taken to be

    mean + scale × z + lean × (z² − 1),

with lean = third / (6 variance) and scale² = variance − 2 lean². That matches the mean and the
variance, and the third cumulant to first order. A kernel visits each pair once, for a range of
them, and adds its slopes to both ends.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.pairwise.densities import (
    Curves,
    has_own_settings,
    log_density,
    observed_at,
)
from netsociality.backends.collapsed.likelihood.pairwise.pair_data import (
    EXCLUDED,
    VISITED,
    PairData,
    rest_of_eta,
    reverse_of,
)
from netsociality.backends.collapsed.vi.expected import Rule
from netsociality.numerics.compiler.jit import as_int, bare_kernel, inlined, subroutine
from netsociality.numerics.compiler.lanes import (
    WIDTH,
    first_lanes,
    gather,
    load,
    prefetch,
    splat,
    sqrt,
    store,
    total,
)
from netsociality.numerics.compiler.references import by_reference
from netsociality.numerics.lane_math import log
from netsociality.specification.families.base import OWN
from netsociality.specification.families.dyads.binary import arc_lanes, dyad_chance, dyad_slopes

_AHEAD = 16


@by_reference
class Inputs(NamedTuple):
    rule: Rule
    curves: Curves
    pair_data: PairData
    owners: Array
    """The effect that lists each pair, where the data have no rows. Otherwise empty."""
    settings: Array
    betas: Array
    offsets: Array
    common_offset: float
    cumulants: Array
    """By effect: the mean, the variance and the third cumulant."""


@by_reference
class Sums(NamedTuple):
    """The slopes that one task adds up."""

    by_cumulant: Array
    """By pattern, effect and cumulant."""
    by_beta: Array
    by_setting: Array
    twin_information: Array
    scratch: Array
    """Three rows of lanes."""


@inlined
def _of_owners(inputs: Inputs, cumulant: int, e: int, k: int) -> Any:
    if len(inputs.owners):
        return gather(inputs.cumulants[:, cumulant], inputs.owners, k)
    return splat(inputs.cumulants[e, cumulant])


@inlined
def _eta(inputs: Inputs, e: int, k: int) -> tuple[Any, Any, Any, Any]:
    """Lanes of its mean, scale, lean and variance, for the pairs from k on, in e's row if any."""
    pair_data, cumulants = inputs.pair_data, inputs.cumulants
    rest = rest_of_eta(pair_data, cumulants[:, 0], inputs.offsets, inputs.betas, k)
    mean = _of_owners(inputs, as_int(0), e, k) + inputs.common_offset + rest
    variance = _of_owners(inputs, as_int(1), e, k) + gather(cumulants[:, 1], pair_data.partners, k)
    third = _of_owners(inputs, as_int(2), e, k) + gather(cumulants[:, 2], pair_data.partners, k)
    lean = third / (6.0 * variance)
    scale = sqrt(variance - 2.0 * lean * lean)
    return mean, scale, lean, variance


@inlined
def _at_point(eta: Any, z: Any) -> Any:
    return eta[0] + z * eta[1] + (z * z - 1.0) * eta[2]


@inlined
def _with_point(slopes: Any, z: Any, slope: Any) -> tuple[Any, Any, Any]:
    """The slopes in the mean, scale and lean, after a point whose weighted slope in η is given."""
    return slopes[0] + slope, slopes[1] + z * slope, slopes[2] + (z * z - 1.0) * slope


@inlined
def _add_to_ends(
    inputs: Inputs, e: int, k: int, count: int, eta: Any, slopes: Any, more: Any, sums: Sums
) -> None:
    """The chain rule, from the mean, scale and lean to the cumulants. `more` is by the variance."""
    (_, scale, lean, variance), (by_mean, by_scale, by_lean) = eta, slopes
    pair_data, by_square = inputs.pair_data, by_scale / (2.0 * scale)
    by_lean = (by_lean - 4.0 * lean * by_square) / variance
    store(sums.scratch, 0, by_mean)
    store(sums.scratch, WIDTH, by_square - lean * by_lean + more)
    store(sums.scratch, 2 * WIDTH, by_lean * (1 / 6))
    for lane in range(count):
        pattern = pair_data.patterns[k + lane] if len(pair_data.patterns) else 0
        own = as_int(inputs.owners[k + lane]) if len(inputs.owners) else e
        for cumulant in range(3):
            slope = sums.scratch[cumulant, lane]
            sums.by_cumulant[pattern, own, cumulant] += slope
            sums.by_cumulant[pattern, pair_data.partners[k + lane], cumulant] += slope
    for c in range(len(sums.by_beta)):
        covariate = load(pair_data.covariates, c * len(pair_data.partners) + k)
        sums.by_beta[c] += total(first_lanes(by_mean * covariate, count))


@bare_kernel
def add_pairs(inputs: Inputs, sums: Sums, start: int, stop: int) -> float:
    """Σ E g over the ties, and Σ E f over the visited pairs, from data without rows."""
    rule, curves, pair_data, settings = (
        inputs.rule,
        inputs.curves,
        inputs.pair_data,
        inputs.settings,
    )
    result = zero = splat(0.0)
    no_row = as_int(0)
    for part in range(EXCLUDED):
        last = min(stop, pair_data.middles[part, 0])
        for k in range(max(start, pair_data.starts[part, 0]), last, WIDTH):
            for ahead in range(k + _AHEAD, min(k + _AHEAD + WIDTH, last)):
                prefetch(inputs.cumulants, 3 * as_int(pair_data.partners[ahead]))
                prefetch(sums.by_cumulant, 3 * as_int(pair_data.partners[ahead]))
            eta, observed = (
                _eta(inputs, no_row, k),
                observed_at(curves, settings, pair_data, part, k),
            )
            value, by_setting, by_next, slopes = zero, zero, zero, (zero, zero, zero)
            for q in range(len(rule.points)):
                z, weight = rule.points[q], rule.weights[q]
                terms = log_density(curves, settings, part, observed, _at_point(eta, z))
                value, slopes = (
                    value + weight * terms[0],
                    _with_point(slopes, z, weight * terms[1]),
                )
                by_setting, by_next = (
                    by_setting + weight * terms[2],
                    by_next + weight * terms[3],
                )

            count = min(WIDTH, last - k)
            result = result + first_lanes(value, count)
            _add_to_ends(inputs, no_row, k, count, eta, slopes, zero, sums)
            if not has_own_settings(curves, part):
                sums.by_setting[OWN] += total(first_lanes(by_setting, count))
                sums.by_setting[OWN + 1] += total(first_lanes(by_next, count))
                continue
            store(sums.scratch, 0, by_setting)
            store(sums.scratch, WIDTH, by_next)
            for lane in range(count):
                setting = int(pair_data.outcomes[k + lane])
                sums.by_setting[setting] += sums.scratch[0, lane]
                sums.by_setting[setting + 1] += sums.scratch[1, lane]
    return total(result)


@subroutine
def _add_lanes_of_dyads(
    inputs: Inputs, covariance: Array, sums: Sums, e: int, k: int, count: int
) -> float:
    rule, pair_data, chance = inputs.rule, inputs.pair_data, inputs.curves.chance
    (twin, away), c = reverse_of(pair_data, e), inputs.settings[OWN]
    eta, back_eta = _eta(inputs, e, k), _eta(inputs, twin, k + away)
    y, back_y = load(pair_data.outcomes, k), load(pair_data.outcomes, k + away)
    inverse_sds = 1.0 / sqrt(eta[3] * back_eta[3])
    correlation = (covariance[e] + gather(covariance, pair_data.partners, k)) * inverse_sds
    unshared = sqrt(1.0 - correlation * correlation)

    value = by_correlation = by_c = zero = splat(0.0)
    slopes = back_slopes = (zero, zero, zero)
    for a in range(len(rule.points)):
        z = rule.points[a]
        arc = arc_lanes(chance, y, _at_point(eta, z))
        for b in range(len(rule.points)):
            own_z, weight = rule.points[b], rule.weights[a] * rule.weights[b]
            back_z = correlation * z + unshared * own_z
            back = arc_lanes(chance, back_y, _at_point(back_eta, back_z))
            slope, slope_in_c = dyad_slopes(c, y, arc, back)
            back_slope = weight * dyad_slopes(c, back_y, back, arc)[0]
            value, by_c = (
                value + weight * log(dyad_chance(c, arc, back)),
                by_c + weight * slope_in_c,
            )
            slopes = _with_point(slopes, z, weight * slope)
            back_slopes = _with_point(back_slopes, back_z, back_slope)
            by_back_z = back_slope * (back_eta[1] + 2.0 * back_z * back_eta[2])
            by_correlation = by_correlation + by_back_z * (z - own_z * correlation / unshared)

    # A wider η has a smaller correlation for the same covariance.
    lost = -0.5 * correlation * by_correlation
    _add_to_ends(inputs, e, k, count, eta, slopes, lost / eta[3], sums)
    _add_to_ends(inputs, twin, k + away, count, back_eta, back_slopes, lost / back_eta[3], sums)
    sums.by_setting[OWN] += total(first_lanes(by_c, count))
    store(sums.scratch, 0, by_correlation * inverse_sds)
    for lane in range(count):
        sums.twin_information[e] -= sums.scratch[0, lane]
        sums.twin_information[pair_data.partners[k + away + lane]] -= sums.scratch[0, lane]
    return total(first_lanes(value, count))


@bare_kernel
def add_dyads(inputs: Inputs, covariance: Array, sums: Sums, start: int, stop: int) -> float:
    """Σ E log P(y, y′), given for each effect its `covariance` with its twin.

    The η of an arc and of its reverse have the sum of their two nodes' covariances. Minus the
    slope in a node's covariance is its *twin information*.
    """
    pair_data, result = inputs.pair_data, 0.0
    for e in range(start, stop):
        middle = pair_data.middles[VISITED, e]
        for k in range(pair_data.starts[VISITED, e], middle, WIDTH):
            result += _add_lanes_of_dyads(inputs, covariance, sums, e, k, min(WIDTH, middle - k))
    return result


@bare_kernel
def add_factor_slopes(factors: Array, by_cumulant: Array, slopes: Array) -> None:
    """The chain rule, from the cumulants to each factor's mean, scale and skewing."""
    for p in range(len(slopes)):
        for e in range(factors.shape[1]):
            scale, skewing = factors[1, e], factors[2, e]
            by_variance = 2 * scale * by_cumulant[p, e, 1]
            by_third = 6 * scale * scale * by_cumulant[p, e, 2]
            slopes[p, 0, e] += by_cumulant[p, e, 0]
            slopes[p, 1, e] += by_variance * (1 + 2 * skewing**2) + by_third * skewing * (
                3 + 4 * skewing**2
            )
            slopes[p, 2, e] += scale * (2 * skewing * by_variance + by_third * (1 + 4 * skewing**2))
