"""What a chain learns in warm-up: the scales of the unknowns, and the length of a step."""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array
from netsociality.numerics.tape.tape import Program

_FIRST_WINDOW, _GROWTH = 8, 1.5
_LAST_SHARE = 0.12  # of the warm-up, in which only the step still changes
_LEAST_INFORMATION, _CLIMBING_STEPS = 1e-8, 200
_FEWEST_TO_MIX = 40  # draws


def window_ends(warmup: int) -> set[int]:
    """After so many sweeps the scales are set afresh. The last window takes what is left."""
    last, ends, length = int(warmup * (1 - _LAST_SHARE)), [0], float(_FIRST_WINDOW)
    while ends[-1] + length * (1 + _GROWTH) <= last:
        ends.append(ends[-1] + int(length))
        length *= _GROWTH
    return {*ends[1:], last} if last >= _FIRST_WINDOW else set()


def climb(program: Program) -> None:
    """Go uphill from the start. A first path from so far down would fling it into any mode."""
    from scipy.optimize import minimize

    def depth_and_slope(z: Array) -> tuple[float, Array]:
        program.z.value[:] = z
        return np.nan_to_num(-program.evaluate(), nan=np.inf), -np.nan_to_num(program.z.slope)

    start, options = program.z.value.copy(), {"maxiter": _CLIMBING_STEPS}
    program.z.value[:] = minimize(
        depth_and_slope, start, jac=True, method="L-BFGS-B", options=options
    ).x


class Scales:
    """Learns the `information` and `pull` of `numerics.tape.normals`.

    If all that depends on x had just that normal form, its slope g = pull − information × x would
    have the variance information² / (information + p). That is solved for the information. Unlike
    x's own variance, g's does not grow as a set of factors or positions turns about.

    The errors of single arcs move mostly with their means, and hardly at all where p is huge. Their
    information is at most sd(g) / sd(x), and most of them start with none. Where p has no mean, its
    harmonic mean stands in.
    """

    def __init__(self, program: Program) -> None:
        self._program, self._sizes = program, [x.result.size for x in program.unknowns]
        self._sums, self._count = np.zeros((6, program.z.size)), 0
        self._are_errors = np.repeat([bool(x.follows_mean) for x in program.unknowns], self._sizes)
        self._may_collapse = np.repeat(
            [bool(x.may_collapse) for x in program.unknowns], self._sizes
        )
        self._shared: list[Array] = []

    def _current(self) -> tuple[Array, Array, Array]:
        """x, g and p, as the tape was last run."""
        unknowns = self._program.unknowns
        x, slopes = np.concatenate([each.result for each in unknowns], axis=1)
        log_variances = np.concatenate([each.log_variance.value for each in unknowns])
        return x, slopes, np.exp(-log_variances).repeat(self._sizes)

    def guess(self) -> None:
        """Before any draws: far from the mode, a slope is about the information × one unit."""
        x, slopes, _ = self._current()
        information = ~self._are_errors + np.nan_to_num(np.abs(slopes), posinf=0)
        self._set(information, information * x)

    def observe(self) -> None:
        x, slopes, precisions = self._current()
        variances = np.divide(1, precisions, out=np.ones(len(x)), where=self._may_collapse)
        self._sums += [x, x * x, slopes, slopes * slopes, precisions, variances]
        self._count += 1
        self._shared.append(np.array(self._program.mix.result))

    def update(self) -> None:
        """The old value counts as one more draw, which steadies a short window."""
        (x, x_square, slope, square, p, inverse), count = self._sums / self._count, self._count
        old, p = self._program.information, np.where(self._may_collapse, 1 / inverse, p)
        variance = (count * np.maximum(square - slope**2, 0) + old**2 / (old + p)) / count
        information = (variance + np.sqrt(variance * (variance + 4 * p))) / 2 + _LEAST_INFORMATION
        most = np.sqrt(variance / np.maximum(x_square - x**2, _LEAST_INFORMATION))
        information = np.where(self._are_errors, np.minimum(information, most), information)
        if count >= _FEWEST_TO_MIX and len(places := self._program.mix.places):
            growth = np.sqrt((information + p) / (old + p))[places]  # of each z
            z, slopes = np.swapaxes(self._shared, 0, 1)
            self._program.mix.matrix[:] = _mixing_matrix(z * growth, slopes / growth)
        self._set(information, slope + information * x)
        self._sums[:], self._count, self._shared = 0, 0, []

    def _set(self, information: Array, pull: Array) -> None:
        self._program.information[:], self._program.pull[:] = information, pull
        self._program.invert()


def _mixing_matrix(z: Array, slopes: Array) -> Array:
    """The root of the M for which M cov(slopes) M = cov(z), from a row of each for each draw.

    For a normal that is its covariance, however few the draws. nutpie does the same.
    """

    def power(matrix: Array, exponent: float) -> Array:
        values, vectors = np.linalg.eigh(matrix)
        return vectors * values**exponent @ vectors.T

    identity = np.eye(z.shape[1])
    if not np.isfinite([z, slopes]).all():
        return identity
    of_z, of_slopes = (np.cov(x.T) + identity / len(x) for x in (z, slopes))
    root = power(of_slopes, 0.5)
    result = np.linalg.solve(root, np.linalg.solve(root, power(root @ of_z @ root, 0.5)).T)
    return np.linalg.cholesky(result)


class StepSize:
    """A stochastic approximation (Robbins and Monro, 1951) to the step of the wanted acceptance."""

    def __init__(self, target: float, start: float) -> None:
        self._target, self._log_step = target, math.log(start)
        self.restart()

    def restart(self) -> None:
        self._count, self._mean_log_step = 0, self._log_step

    def observe(self, acceptance: float) -> None:
        self._count += 1
        self._log_step += 3 * (acceptance - self._target) / (self._count + 3) ** 0.6
        self._mean_log_step += 2 * (self._log_step - self._mean_log_step) / (self._count + 1)

    @property
    def trial(self) -> float:
        return math.exp(self._log_step)

    @property
    def settled(self) -> float:
        return math.exp(self._mean_log_step)
