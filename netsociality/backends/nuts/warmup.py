"""What a chain learns in warm-up: the scale of each unknown, and the length of a step."""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array
from netsociality.numerics.tape.tape import Program

_FIRST_WINDOW, _GROWTH = 8, 1.5
_LAST_SHARE = 0.12  # of the warm-up, in which only the step still changes
_LEAST_INFORMATION = 1e-8


def window_ends(warmup: int) -> set[int]:
    """After so many sweeps the scales are set afresh. The last window takes what is left."""
    last, ends, length = int(warmup * (1 - _LAST_SHARE)), [0], float(_FIRST_WINDOW)
    while ends[-1] + length * (1 + _GROWTH) <= last:
        ends.append(ends[-1] + int(length))
        length *= _GROWTH
    return {*ends[1:], last} if last >= _FIRST_WINDOW else set()


class Scales:
    """Learns the `information` and `pull` of `numerics.tape.normals`.

    If all that depends on x had just that normal form, its slope g = pull − information × x would
    have the variance information² / (information + p). That is solved for the information. Unlike
    x's own variance, g's does not grow as a set of factors or positions turns about.
    """

    def __init__(self, program: Program) -> None:
        self._program, self._sizes = program, [x.result.size for x in program.unknowns]
        self._sums, self._count = np.zeros((4, program.z.size)), 0

    def _current(self) -> tuple[Array, Array, Array]:
        """x, g and p, as the tape was last run."""
        unknowns = self._program.unknowns
        x, slopes = np.concatenate([each.result for each in unknowns], axis=1)
        log_variances = np.concatenate([each.log_variance.value for each in unknowns])
        return x, slopes, np.exp(-log_variances).repeat(self._sizes)

    def guess(self) -> None:
        """Before any draws: far from the mode, a slope is about the information × one unit."""
        x, slopes, _ = self._current()
        information = 1 + np.nan_to_num(np.abs(slopes), posinf=0)
        self._set(information, information * x)

    def observe(self) -> None:
        x, slopes, precisions = self._current()
        self._sums += [x, slopes, slopes * slopes, precisions]
        self._count += 1

    def update(self) -> None:
        """The old value counts as one more draw, which steadies a short window."""
        (x, slope, square, p), count = self._sums / self._count, self._count
        old = self._program.information
        variance = (count * np.maximum(square - slope**2, 0) + old**2 / (old + p)) / count
        information = (variance + np.sqrt(variance * (variance + 4 * p))) / 2 + _LEAST_INFORMATION
        self._set(information, slope + information * x)
        self._sums[:], self._count = 0, 0

    def _set(self, information: Array, pull: Array) -> None:
        self._program.information[:], self._program.pull[:] = information, pull
        self._program.invert()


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
