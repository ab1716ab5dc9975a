"""Normal effects as unknowns of the general sampler, whatever couples them.

The members of one mode each have a vector of effects, with an entry for each role in each slice.
The entries are drawn one after another, each given those before it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.numerics.covariances import Unstructured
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


def regression(density: Density, values: Array, sd: float, rows: Sequence[str]) -> Variable:
    """xᵀβ for each row of values, less its mean. The effect of one sd of x is N(0, sd²)."""
    tape, result = density.tape, as_variable(np.zeros(len(values)))
    for column, row in zip(values.T, rows, strict=True):
        standard = density.normal(0.0, 0.0, 2 * np.log(sd))
        result = tape.multiply_add(standard, (column - column.mean()) / column.std(), result)
        density.report([row], tape.multiply_add(standard, 1 / column.std()))
    return result


def correlated_effects(
    density: Density,
    means: Sequence[Variable],
    covariance: Conditionals,
    log_shrinkage: Operand = 0.0,
    first_slice: int = 0,
) -> list[Variable]:
    """For each entry, the effects of all members. They sum to zero, as their means must.

    They are N(means, the covariance × exp(log_shrinkage)). The unknowns are δ + μ/2, since that is
    what the ties pin. In δ itself, μ could not move where most nodes are isolates.
    """
    tape, effects, residuals = density.tape, list[Variable](), list[Variable]()
    for k, (mean, slopes, log_variance) in enumerate(zip(means, *covariance, strict=True)):
        level = density.half_levels.part(first_slice + k // density.pairs.effects_per_node)
        mean = tape.multiply_add(1.0, level, mean)
        for slope, residual in zip(slopes, residuals, strict=True):
            mean = tape.multiply_add(slope, residual, mean)
        log_variance = tape.multiply_add(1.0, log_shrinkage, log_variance)
        start = np.full(mean.size, density.level / 2)
        if density.twin_slope is None or k % 2 == 0:
            x = density.normal(start, mean, log_variance, sum_to_zero=True)
        else:  # the ties pin a receiver's effect less this part of the sender's
            carried = tape.multiply_add(density.twin_slope, effects[-1])
            rest = density.normal(
                start, tape.multiply_add(-1.0, carried, mean), log_variance, sum_to_zero=True
            )
            x = tape.multiply_add(1.0, carried, rest)
        effects.append(tape.multiply_add(-1.0, level, x))
        if len(effects) < len(means):
            residuals.append(tape.multiply_add(-1.0, mean, x))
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
