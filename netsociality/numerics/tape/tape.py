"""The list of a model's steps: how it is written, and how it is run."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.calls import Calls, call
from netsociality.numerics.compiler.jit import bare_kernel, inlined
from netsociality.numerics.compiler.lanes import aligned_zeros
from netsociality.numerics.tape import steps
from netsociality.numerics.tape.normals import Normals
from netsociality.numerics.tape.steps import Step, Variable
from netsociality.numerics.variances import HalfCauchyLaw, InverseGammaLaw, VarianceLaw

Operand: TypeAlias = Variable | Array | float
_MOST_MIXED = 64
_FLAT = 1000.0  # a log variance whose precision is exactly zero


def blank(size: int) -> Variable:
    return Variable(aligned_zeros((size,)), aligned_zeros((size,)))


def as_variable(x: Operand) -> Variable:
    """A known number is a variable that no step writes, and whose slope nobody reads."""
    if isinstance(x, Variable):
        return x
    value = np.array(x, float).ravel()
    return Variable(value, np.zeros(len(value)))


class Tape:
    """Each method adds steps, and gives a variable that they will fill in when the tape is run."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._functions: list[Callable[[], float]] = []

    # Unknowns

    def normal(
        self, start: Any, mean: Operand, log_variance: Operand, sum_to_zero: bool = False
    ) -> Variable:
        """Normal unknowns, as many as there are values to start from."""
        return self._unknown(start, mean, log_variance, sum_to_zero, np.size(start) - sum_to_zero)

    def errors_about(self, mean: Variable, log_variance: Operand) -> Variable:
        """Normal unknowns that follow their means in any other kind of move.

        They start scattered about them, or their variance would rush to zero.
        """
        result = self.normal(np.zeros(mean.size), mean, log_variance)
        self.steps[-1] = self.steps[-1]._replace(
            follows_mean=1, residual=np.cos(np.arange(mean.size))
        )
        return result

    def allow_collapse(self) -> None:
        """Of the variance of the last unknowns."""
        self.steps[-1] = self.steps[-1]._replace(may_collapse=1)

    def flat(self, start: Any) -> Variable:
        """Unknowns without bounds, whose prior the caller adds."""
        return self._unknown(start, 0.0, _FLAT, False, 0)

    def flat_each(self, start: Array) -> Variable:
        """The same, for one of each node. Unlike those, they are too many to be mixed."""
        return self._unknown(start, 0.0, _FLAT, False, 1)

    def _unknown(
        self, start: Any, mean: Operand, log_variance: Operand, sum_to_zero: bool, freedom: int
    ) -> Variable:
        result = as_variable(start)
        prior = as_variable(mean), as_variable(log_variance), int(sum_to_zero), float(freedom)
        sd, residual = np.ones(result.size), np.zeros(result.size)
        # `Program` gives it its share of z and of the arrays that follow.
        self.steps.append(Normals(*prior, result, sd, residual, blank(0), *np.zeros((3, 0))))
        return result

    def log_variance(self, start: Any, law: VarianceLaw) -> Variable:
        """The logs of some variances that have this prior. `start` is not on the log scale."""
        result = self.flat(np.log(start))
        if isinstance(law, HalfCauchyLaw):
            log_sd_over_scale = self.multiply_add(0.5, result, -math.log(law.scale))
            self.add_to_density(self.log_cosh(log_sd_over_scale), -1)
        else:
            assert isinstance(law, InverseGammaLaw)
            self.add_to_density(result, -law.shape)
            self.add_to_density(self.exp(self.multiply_add(-1.0, result)), -law.scale)
        return result

    def add_to_density(self, x: Variable, weight: float) -> None:
        self.steps.append(steps.AddToDensity(x, float(weight)))

    def clear_slopes(self, x: Variable) -> None:
        self.steps.append(steps.ClearSlopes(x))

    def call(self, function: Callable[[], float]) -> None:
        """The log density gains what it returns. It is called for as long as this tape lives."""
        self._functions.append(function)
        self.steps.append(steps.CallPython(id(function)))

    # Arithmetic, in which a single number stands for every entry

    def multiply_add(self, a: Operand, b: Operand, c: Operand = 0.0) -> Variable:
        a, b, c = map(as_variable, (a, b, c))
        result = blank(*np.broadcast_shapes(a.size, b.size, c.size))
        self.steps.append(steps.MultiplyAdd(a, b, c, result))
        return result

    def exp(self, x: Variable) -> Variable:
        return self._apply(steps.EXP, x)

    def log(self, x: Variable) -> Variable:
        return self._apply(steps.LOG, x)

    def from_scale(self, scale: str, x: Variable) -> Variable:
        """As `numerics.scales` does, but a "log step" is left as a step."""
        if scale in ("linear", "artanh", "log", "log step"):
            return x if scale == "linear" else self.tanh(x) if scale == "artanh" else self.exp(x)
        x = self._apply(steps.EXPONENTIAL_QUANTILE, x)
        if scale == "uniform":
            return self.multiply_add(-2.0, self.exp(self.multiply_add(-1.0, x)), 1.0)
        return x if scale == "exponential" else self.multiply_add(x, x)

    def tanh(self, x: Variable) -> Variable:
        return self._apply(steps.TANH, x)

    def log_cosh(self, x: Variable) -> Variable:
        return self._apply(steps.LOG_COSH, x)

    def _apply(self, function: int, x: Variable) -> Variable:
        self.steps.append(steps.Apply(function, x, result := blank(x.size), np.zeros(x.size)))
        return result

    def take(self, x: Variable, places: Array) -> Variable:
        places = np.arange(x.size, dtype=np.uint32)[places.ravel()]  # which checks their range
        self.steps.append(steps.Take(x, places, result := blank(len(places))))
        return result

    def add_up(self, x: Variable, places: Array) -> Variable:
        """By place, the sum of the entries that have it."""
        result = blank(int(places.max()) + 1)
        self.steps.append(steps.AddUp(x, places.ravel().astype(np.uint32), result))
        return result

    def join(self, parts: Sequence[Operand]) -> Variable:
        """End to end."""
        variables = list(map(as_variable, parts))
        if len(variables) == 1:
            return variables[0]
        result, start = blank(sum(x.size for x in variables)), 0
        for x in variables:
            places = np.arange(x.size, dtype=np.uint32)
            self.steps.append(steps.Take(x, places, result.part(start, x.size)))
            start += x.size
        return result


class Program:
    """A finished tape, as a function of one vector: the z of all its unknowns.

    The few unknowns that all pairs share are often correlated, so their z pass through `mix`.
    """

    def __init__(self, tape: Tape) -> None:
        places = [k for k, step in enumerate(tape.steps) if isinstance(step, Normals)]
        bounds = np.cumsum([0, *(tape.steps[k].result.size for k in places)]).tolist()
        self.z, self.log_jacobians = blank(bounds[-1]), np.zeros(len(places))
        self.information, self.pull = np.ones(self.z.size), np.zeros(self.z.size)
        self._tape, self._steps = tape, list(tape.steps)  # the tape keeps its functions alive
        shared = [k for k in places if tape.steps[k].result.size == 1 or not tape.steps[k].freedom]
        if sum(tape.steps[k].result.size for k in shared) > _MOST_MIXED:
            shared = []
        is_mixed = np.repeat(np.isin(places, shared), np.diff(bounds))
        count = int(is_mixed.sum())
        self.mix = steps.Mix(self.z, np.flatnonzero(is_mixed), np.eye(count), blank(count))
        for number, (k, (start, stop)) in enumerate(zip(places, pairwise(bounds), strict=True)):
            own = (self.mix.result, is_mixed[:start].sum()) if k in shared else (self.z, start)
            self._steps[k] = self._steps[k]._replace(
                z=own[0].part(own[1], stop - start),
                information=self.information[start:stop],
                pull=self.pull[start:stop],
                log_jacobian=self.log_jacobians[number : number + 1],
            )
        self.unknowns = [self._steps[k] for k in places]

    @cached_property
    def calls(self) -> Calls:
        """Every step forwards, and then backwards."""
        forwards = [self.mix, *self._steps]
        backwards = [step for step in reversed(forwards) if hasattr(step, "backward")]
        return Calls(
            [(type(step).forward, step) for step in forwards]
            + [(type(step).backward, step) for step in backwards]
        )

    def evaluate(self) -> float:
        """The log density at `z.value`, but for a constant. Fills in every value and slope."""
        return _run(self.calls.table)

    def invert(self) -> None:
        """Set z from the unknowns' values, after those or the meaning of z have been changed."""
        _run(self._inverse.table)

    @cached_property
    def _inverse(self) -> Calls:
        last = max(k for k, step in enumerate(self._steps) if isinstance(step, Normals))
        return Calls(
            [
                (Normals.invert if isinstance(step, Normals) else type(step).forward, step)
                for step in self._steps[: last + 1]
            ]
            + [(steps.Mix.invert, self.mix)]
        )


@inlined
def sum_of_calls(table: Array) -> float:
    total = 0.0
    for k in range(len(table)):
        total += call(table[k, 0], table[k, 1])
    return total


@bare_kernel
def _run(table: Array) -> float:
    return sum_of_calls(table)
