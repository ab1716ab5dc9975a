"""Normal variables, in coordinates that a sampler finds easy. Every unknown of a model is one.

Let x have the prior N(m, 1/p), and let all else that depends on x have about the log density
pull × x − information × x² / 2. Then x's conditional is about normal, with

    sd = 1 / √(p + information),    centre = (p m + pull) × sd².

The sampler moves z = (x − centre) / sd, which is near N(0, 1) whatever m and p are. With no
information that is the non-centred form of a hierarchical model, and with much it is the centred
one. So there is no funnel at either extreme, and no mass matrix is needed. The two numbers are
learnt in warm-up. Any values are exact: poor ones only slow the sampler.

Values that must sum to zero are x less its mean. That frees one direction of z, so Σ z / √n gets
a standard normal density of its own.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from netsociality._common import Array
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import step_kernel
from netsociality.numerics.tape.steps import Variable, stride_of

_FACTORS_IN_A_LOG = 8  # a product of so many sds stays within a float's range


class Normals(NamedTuple):
    """result ~ N(mean, exp(log_variance)), independently but for any constraint on their sum."""

    mean: Variable
    log_variance: Variable
    sum_to_zero: int
    freedom: float
    """The power of 1/sd in the density: their number, less one if they sum to zero."""
    result: Variable
    sd: Array
    residual: Array
    z: Variable
    information: Array
    pull: Array
    log_jacobian: Array
    """One number: log |∂ result / ∂ z|."""

    @step_kernel
    def forward(self) -> float:
        """The log density of z: the prior's at the result, plus the log of the Jacobian."""
        x, z, n, step = self.result.value, self.z.value, len(self.sd), stride_of(self.mean)
        p = math.exp(-self.log_variance.value[0])
        sum_x = sum_residual = sum_z = sum_inverse_sd = 0.0
        for k in between(0, n):
            mean, inverse_sd = self.mean.value[k * step], math.sqrt(p + self.information[k])
            self.sd[k] = sd = 1 / inverse_sd
            x[k] = ((p * mean + self.pull[k]) * sd + z[k]) * sd
            self.residual[k], self.result.slope[k] = x[k] - mean, 0.0
            sum_x, sum_residual = sum_x + x[k], sum_residual + x[k] - mean
            sum_z, sum_inverse_sd = sum_z + z[k], sum_inverse_sd + inverse_sd

        density, product = -self.freedom * self.log_variance.value[0] / 2, 1.0
        self.log_jacobian[0] = math.log(sum_inverse_sd) if self.sum_to_zero else 0.0
        for k in between(0, n):
            x[k] -= self.sum_to_zero * sum_x / n
            self.residual[k] -= self.sum_to_zero * sum_residual / n
            density -= p * self.residual[k] * self.residual[k] / 2
            product *= self.sd[k]
            if (n - 1 - k) % _FACTORS_IN_A_LOG == 0:
                self.log_jacobian[0] += math.log(product)
                product = 1.0
        return density + self.log_jacobian[0] - self.sum_to_zero * sum_z * sum_z / n / 2

    @step_kernel
    def backward(self) -> None:
        z, n, step = self.z.value, len(self.sd), stride_of(self.mean)
        p = math.exp(-self.log_variance.value[0])
        mean_slope = mean_z = by_p = 0.0
        if self.sum_to_zero:
            sum_sd = sum_inverse_sd = 0.0
            for k in between(0, n):
                mean_slope, mean_z = mean_slope + self.result.slope[k] / n, mean_z + z[k] / n
                sum_sd, sum_inverse_sd = sum_sd + self.sd[k], sum_inverse_sd + 1 / self.sd[k]
            by_p = sum_sd / sum_inverse_sd / 2
        for k in between(0, n):
            mean, sd, residual = self.mean.value[k * step], self.sd[k], self.residual[k]
            by_x, variance = self.result.slope[k] - mean_slope - p * residual, sd * sd
            centre = (p * mean + self.pull[k]) * variance
            self.z.slope[k] = by_x * sd - mean_z
            self.mean.slope[k * step] += p * (residual + by_x * variance)
            by_p += by_x * variance * (mean - centre - z[k] * sd / 2)
            by_p -= (residual * residual + variance) / 2
        self.log_variance.slope[0] -= p * by_p + self.freedom / 2

    @step_kernel
    def invert(self) -> None:
        """Set z so that `forward` gives the result as it stands. Any constraint keeps Σ z."""
        x, z, step = self.result.value, self.z.value, stride_of(self.mean)
        p = math.exp(-self.log_variance.value[0])
        lost = sum_inverse_sd = 0.0
        for k in between(0, len(z)):
            self.sd[k] = sd = 1 / math.sqrt(p + self.information[k])
            new = x[k] / sd - (p * self.mean.value[k * step] + self.pull[k]) * sd
            z[k], lost, sum_inverse_sd = new, lost + z[k] - new, sum_inverse_sd + 1 / sd
        for k in between(0, len(z) * self.sum_to_zero):
            z[k] += lost / sum_inverse_sd / self.sd[k]
