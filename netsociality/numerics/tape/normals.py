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
from netsociality.numerics.compiler.indexing import between, in_lanes
from netsociality.numerics.compiler.jit import inlined, step_kernel
from netsociality.numerics.compiler.lanes import WIDTH, load, splat, sqrt, total
from netsociality.numerics.lane_math import log
from netsociality.numerics.tape.steps import Variable, entry


@inlined
def _sum_of_logs(x: Array) -> float:
    whole, lanes, product = len(x) - len(x) % WIDTH, splat(0.0), 1.0
    for k in in_lanes(whole):
        lanes = lanes + log(load(x, k))
    for k in between(whole, len(x)):
        product *= x[k]
    return total(lanes) + math.log(product)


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
    follows_mean: int = 0
    """Whether `invert` keeps the residuals as they stand, in place of the result."""
    may_collapse: int = 0
    """Whether the variance can come so near zero that its inverse has no mean."""

    @step_kernel
    def forward(self) -> float:
        """The log density of z: the prior's at the result, plus the log of the Jacobian."""
        z, n, means, first = self.z.value, len(self.sd), self.mean.value, self.mean.value[0]
        sds, residuals, information, pulls = self.sd, self.residual, self.information, self.pull
        p = math.exp(-self.log_variance.value[0])
        sum_residual = sum_variance = sum_noise = squares = 0.0
        for k in between(0, n):
            sds[k] = sd = 1 / sqrt(p + information[k])
            residual = ((pulls[k] - information[k] * entry(means, first, k)) * sd + z[k]) * sd
            residuals[k], sum_residual = residual, sum_residual + residual
            sum_variance, sum_noise = sum_variance + sd * sd, sum_noise + sd * z[k]

        density, (values, slopes) = -self.freedom * self.log_variance.value[0] / 2, self.result
        self.log_jacobian[0], slack = _sum_of_logs(sds), 0.0
        if self.sum_to_zero:
            self.log_jacobian[0] -= math.log(sum_variance) / 2
            slack = sum_residual / sum_variance
            density -= sum_noise * sum_noise / sum_variance / 2
        for k in between(0, n):
            residuals[k] = residual = residuals[k] - slack * sds[k] * sds[k]
            values[k], slopes[k] = entry(means, first, k) + residual, 0.0
            squares += residual * residual
        return density - p * squares / 2 + self.log_jacobian[0]

    @step_kernel
    def backward(self) -> None:
        z, n, slopes, by_z = self.z.value, len(self.sd), self.result.slope, self.z.slope
        sds, residuals, information = self.sd, self.residual, self.information
        p = math.exp(-self.log_variance.value[0])
        # Of the constraint, each over Σ sd²: the slopes' weighted sum, Σ sd z, and one.
        common = free = weight = by_p = by_single_mean = 0.0
        if self.sum_to_zero:
            for k in between(0, n):
                variance = sds[k] * sds[k]
                common += variance * (slopes[k] - p * residuals[k])
                free, weight = free + sds[k] * z[k], weight + variance
            common, free, weight = common / weight, free / weight, 1 / weight
        by_means = self.mean.slope
        for k in between(0, n):
            sd, residual, variance = sds[k], residuals[k], sds[k] * sds[k]
            by_residual, noise = slopes[k] - p * residual - common, z[k] * sd
            by_z[k] = (by_residual - free) * sd
            by_mean = slopes[k] - by_residual * information[k] * variance
            by_single_mean += by_mean
            if len(by_means) > 1:
                by_means[k] += by_mean
            by_p += by_residual * variance * (noise / 2 - residual)
            by_p -= (residual * residual + variance) / 2
            by_p += variance * (free * noise + (weight - free * free) * variance) / 2
        if len(by_means) == 1:
            by_means[0] += by_single_mean
        self.log_variance.slope[0] -= p * by_p + self.freedom / 2

    @step_kernel
    def invert(self) -> None:
        """Set z so that `forward` gives the result as it stands. Any free coordinate is kept."""
        x, z = self.result.value, self.z.value
        p = math.exp(-self.log_variance.value[0])
        old_noise = old_variance = noise = variance = 0.0
        for k in between(0, len(z)):
            old_noise, old_variance = old_noise + self.sd[k] * z[k], old_variance + self.sd[k] ** 2
            self.sd[k] = sd = 1 / math.sqrt(p + self.information[k])
            mean = entry(self.mean.value, self.mean.value[0], k)
            z[k] = x[k] / sd - (p * mean + self.pull[k]) * sd
            if self.follows_mean:
                x[k] = mean + self.residual[k]
                z[k] = self.residual[k] / sd - (self.pull[k] - self.information[k] * mean) * sd
            noise, variance = noise + sd * z[k], variance + sd * sd
        lost = (old_noise * math.sqrt(variance / old_variance) - noise) / variance
        for k in between(0, len(z) * self.sum_to_zero):
            z[k] += lost * self.sd[k]
