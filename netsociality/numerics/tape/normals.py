"""Normal variables, in coordinates that a sampler finds easy. Every unknown of a model is one.

Let x have the prior N(m, 1/p), and let all else that depends on x have about the log density
pull × x − information × x² / 2. Then x's conditional is about normal, with

    sd = 1 / √(p + information),    centre = (p m + pull) × sd².

The sampler moves z = (x − centre) / sd, which is near N(0, 1) whatever m and p are. With no
information that is the non-centred form of a hierarchical model, and with much it is the centred
one. So there is no funnel at either extreme, and no mass matrix is needed. The two numbers are
learnt in warm-up. Any values are exact: poor ones only slow the sampler.

The residuals x − m of some sets must sum to zero. Each then gives back a share of their sum in
proportion to its sd², as a normal vector does when it is conditioned on that sum. So loose values
take up the slack, and those that the data pin stay put. That frees one direction of z, whose
coordinate Σ sd z / √(Σ sd²) gets a standard normal density of its own.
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
    """Whether their residuals do."""
    freedom: float
    """The power of 1/sd in the density: their number, less one for that constraint."""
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
        z, n, step = self.z.value, len(self.sd), stride_of(self.mean)
        p = math.exp(-self.log_variance.value[0])
        sum_residual = sum_variance = sum_noise = 0.0
        for k in between(0, n):
            self.sd[k] = sd = 1 / math.sqrt(p + self.information[k])
            pull = self.pull[k] - self.information[k] * self.mean.value[k * step]
            self.residual[k] = (pull * sd + z[k]) * sd
            sum_residual, sum_variance = sum_residual + self.residual[k], sum_variance + sd * sd
            sum_noise += sd * z[k]

        density, product = -self.freedom * self.log_variance.value[0] / 2, 1.0
        self.log_jacobian[0] = slack = 0.0
        if self.sum_to_zero:
            self.log_jacobian[0], slack = -math.log(sum_variance) / 2, sum_residual / sum_variance
            density -= sum_noise * sum_noise / sum_variance / 2
        for k in between(0, n):
            self.residual[k] -= slack * self.sd[k] * self.sd[k]
            self.result.value[k] = self.mean.value[k * step] + self.residual[k]
            self.result.slope[k] = 0.0
            density -= p * self.residual[k] * self.residual[k] / 2
            product *= self.sd[k]
            if (n - 1 - k) % _FACTORS_IN_A_LOG == 0:
                self.log_jacobian[0] += math.log(product)
                product = 1.0
        return density + self.log_jacobian[0]

    @step_kernel
    def backward(self) -> None:
        z, n, step = self.z.value, len(self.sd), stride_of(self.mean)
        p = math.exp(-self.log_variance.value[0])
        # Of the constraint, each over Σ sd²: the slopes' weighted sum, Σ sd z, and one.
        common = free = weight = by_p = 0.0
        if self.sum_to_zero:
            for k in between(0, n):
                variance = self.sd[k] * self.sd[k]
                common += variance * (self.result.slope[k] - p * self.residual[k])
                free, weight = free + self.sd[k] * z[k], weight + variance
            common, free, weight = common / weight, free / weight, 1 / weight
        for k in between(0, n):
            sd, residual, variance = self.sd[k], self.residual[k], self.sd[k] * self.sd[k]
            by_residual, noise = self.result.slope[k] - p * residual - common, z[k] * sd
            self.z.slope[k] = (by_residual - free) * sd
            held_back = by_residual * self.information[k] * variance
            self.mean.slope[k * step] += self.result.slope[k] - held_back
            by_p += by_residual * variance * (noise / 2 - residual)
            by_p -= (residual * residual + variance) / 2
            by_p += variance * (free * noise + (weight - free * free) * variance) / 2
        self.log_variance.slope[0] -= p * by_p + self.freedom / 2

    @step_kernel
    def invert(self) -> None:
        """Set z so that `forward` gives the result as it stands. Any free coordinate is kept."""
        x, z, step = self.result.value, self.z.value, stride_of(self.mean)
        p = math.exp(-self.log_variance.value[0])
        old_noise = old_variance = noise = variance = 0.0
        for k in between(0, len(z)):
            old_noise, old_variance = old_noise + self.sd[k] * z[k], old_variance + self.sd[k] ** 2
            self.sd[k] = sd = 1 / math.sqrt(p + self.information[k])
            z[k] = x[k] / sd - (p * self.mean.value[k * step] + self.pull[k]) * sd
            noise, variance = noise + sd * z[k], variance + sd * sd
        lost = (old_noise * math.sqrt(variance / old_variance) - noise) / variance
        for k in between(0, len(z) * self.sum_to_zero):
            z[k] += lost * self.sd[k]
