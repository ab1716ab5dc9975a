"""Normal effects as unknowns of the general sampler, whatever couples them.

The members of one mode each have a vector of effects, with an entry for each role in each slice.
The entries are drawn one after another, each given those before it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.graphs.attributes import Covariates
from netsociality.graphs.pairs import Mode
from netsociality.numerics.covariances import Unstructured
from netsociality.numerics.grouping import Grouped
from netsociality.numerics.tape.steps import Variable
from netsociality.numerics.tape.tape import Operand, as_variable
from netsociality.numerics.variances import VarianceLaw
from netsociality.specification.density import Density

_START_VARIANCE = 0.2


class Conditionals(NamedTuple):
    """Entry k, given the earlier ones, has the mean Σ slopes[k][l] × the residual of entry l."""

    slopes: list[list[Variable]]
    log_variances: list[Variable]

    def root(self) -> Array:
        """The Cholesky factor of the covariance, as the tape was last run."""
        slopes = np.eye(len(self.slopes))
        for row, own in zip(slopes, self.slopes, strict=True):
            row[: len(own)] = [slope.value[0] for slope in own]
        return slopes * np.exp([x.value[0] / 2 for x in self.log_variances])


def unknown_covariance(
    density: Density, length: int, law: VarianceLaw, shape: float, rows: Sequence[str]
) -> Conditionals:
    """An `Unstructured` one, whose variances and then correlations are reported as `rows`.

    With z the partial correlation of entry k and an earlier l, l explains the share z² of the
    variance that k still has. So k's slope on it is z × √(that variance / l's residual variance).
    """
    tape, covariance = density.tape, Unstructured(length, law)
    log_variances = density.log_variances(np.full(length, _START_VARIANCE), law)
    scales, result = [log_variances], Conditionals([], [])
    for k in range(length):
        left, slopes = log_variances.part(k), []
        for earlier in range(k):
            scales.append(angle := tape.flat(density.near(0.0)))
            log_cosh = tape.log_cosh(angle)
            tape.add_to_density(log_cosh, earlier - length + 2 * (1 - shape))
            log_ratio = tape.multiply_add(-1.0, result.log_variances[earlier], left)
            sd_ratio = tape.exp(tape.multiply_add(0.5, log_ratio))
            slopes.append(tape.multiply_add(tape.tanh(angle), sd_ratio))
            left = tape.multiply_add(-2.0, log_cosh, left)
        result.slopes.append(slopes)
        result.log_variances.append(left)
    density.report(rows, tape.join(scales), covariance.parameters)
    return result


class Drawn(NamedTuple):
    """Some entries, as `correlated_effects` made them."""

    effects: Sequence[Variable]
    means: Sequence[Variable]
    log_shrinkage: Variable
    share: Variable
    """How much of xᵀβ is in the means."""


class ModePrior(NamedTuple):
    """That of one mode's effects on the tape. The step for gaps reads it, and writes `design`."""

    mode: Mode
    covariates: Covariates
    units: Array
    design: Array
    """A row for each covariate: centred, and in those units."""
    coefficients: list[list[Variable]]
    """Of those rows, for each entry."""
    means: list[Variable]
    covariance: Conditionals
    draws: list[Drawn]


def standardised(covariates: Covariates, groups: Grouped) -> tuple[Array, Array]:
    """The `units` and the `design`. A gap is zero until it is filled in."""
    columns = np.ascontiguousarray(covariates.within(groups).values.T)
    units = np.nanstd(columns, axis=1)
    return units, np.nan_to_num((columns - np.nanmean(columns, axis=1)[:, None]) / units[:, None])


def regression(
    density: Density, units: Array, design: Array, sd: float, rows: Sequence[str]
) -> tuple[list[Variable], Variable]:
    """The coefficients of the design, each N(0, sd²), and xᵀβ for each member."""
    tape, coefficients, result = density.tape, [], as_variable(np.zeros(design.shape[1]))
    for unit, column, row in zip(units, design, rows, strict=True):
        coefficients.append(standard := density.normal(0.0, 0.0, 2 * np.log(sd)))
        result = tape.multiply_add(standard, Variable(column, np.zeros(len(column))), result)
        density.report([row], tape.multiply_add(standard, 1 / unit))
    return coefficients, result


def correlated_effects(
    density: Density,
    prior: ModePrior,
    means: Sequence[Variable],
    log_shrinkage: Operand = 0.0,
    first_slice: int = 0,
    share: Operand = 1.0,
) -> list[Variable]:
    """For each entry, the effects of a mode's members. They sum to zero, as their means must.

    They are N(means, the covariance × exp(log_shrinkage)). The unknowns are δ + μ/2, since that is
    what the ties pin. In δ itself, μ could not move where most nodes are isolates.
    """
    tape, effects, residuals = density.tape, list[Variable](), list[Variable]()
    mode = prior.mode
    for k, (mean, slopes, log_variance) in enumerate(zip(means, *prior.covariance, strict=True)):
        level = density.half_level(first_slice + k // density.pairs.effects_per_node, mode.groups)
        mean = tape.multiply_add(1.0, level, mean)
        for slope, residual in zip(slopes, residuals, strict=True):
            mean = tape.multiply_add(slope, residual, mean)
        log_variance = tape.multiply_add(1.0, log_shrinkage, log_variance)
        start = np.full(mean.size, density.level / 2)
        if density.twin_slope is None or k % 2 == 0:
            x = density.centred_normal(start, mean, log_variance, mode.groups)
        else:  # the ties pin a receiver's effect less this part of the sender's
            carried = tape.multiply_add(density.twin_slope, effects[-1])
            of_rest = tape.multiply_add(-1.0, carried, mean)
            rest = density.centred_normal(start, of_rest, log_variance, mode.groups)
            x = tape.multiply_add(1.0, carried, rest)
        effects.append(tape.multiply_add(-1.0, level, x))
        if len(effects) < len(means):
            residuals.append(tape.multiply_add(-1.0, mean, x))
    prior.draws.append(Drawn([*effects], means, as_variable(log_shrinkage), as_variable(share)))
    return effects


def in_order_of_effects(density: Density, by_mode: Sequence[Sequence[Variable]]) -> Variable:
    """δ, from the entries of each mode: role by role, and in a stack slice by slice."""
    pairs, tape = density.pairs, density.tape
    effects = [
        pairs.effects_of(first + mode.members)
        for mode in pairs.member_modes()
        for first in range(0, pairs.n_nodes, pairs.n_members)
    ]
    entries = tape.join([entry for entries in by_mode for entry in entries])
    return tape.take(entries, np.argsort(np.concatenate(effects)))
