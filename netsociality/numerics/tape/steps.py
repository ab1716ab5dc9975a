"""What a step is, and those of plain arithmetic.

A step is a named tuple of what it reads and writes, with two kernels as its methods.

forward    works out its outputs, and returns what it adds to the log density, if anything
backward   the chain rule: adds to the slope of each input, given the slopes of the outputs
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.calls import call_python
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import inlined, step_kernel
from netsociality.numerics.scales import exponential_quantile

Step: TypeAlias = Any
EXP, LOG, TANH, LOG_COSH, EXPONENTIAL_QUANTILE = range(5)


class Variable(NamedTuple):
    """Some numbers, and the slope of the log density in each."""

    value: Array
    slope: Array

    @property
    def size(self) -> int:
        return len(self.value)

    def part(self, start: int, size: int = 1) -> Variable:
        return Variable(self.value[start : start + size], self.slope[start : start + size])


@inlined
def entry(values: Array, first: float, k: int) -> float:
    """values[k], where a single number stands for every entry. Given `first`, a loop vectorises."""
    return first if len(values) == 1 else values[k]


@inlined
def _add_products(slopes: Array, factors: Array, target: Array) -> None:
    """target += slopes × factors. A single number gets their sum, which stays in a register."""
    first, total = factors[0], 0.0
    for k in between(0, len(slopes) if len(target) > 1 else 0):
        target[k] += slopes[k] * entry(factors, first, k)
    for k in between(0, 0 if len(target) > 1 else len(slopes)):
        total += slopes[k] * entry(factors, first, k)
    target[0] += total


class MultiplyAdd(NamedTuple):
    """result = a × b + c"""

    a: Variable
    b: Variable
    c: Variable
    result: Variable
    one: Array = np.ones(1)

    @step_kernel
    def forward(self) -> None:
        a, b, c, (values, slopes) = self.a.value, self.b.value, self.c.value, self.result
        firsts = a[0], b[0], c[0]
        for k in between(0, len(values)):
            values[k] = entry(a, firsts[0], k) * entry(b, firsts[1], k) + entry(c, firsts[2], k)
            slopes[k] = 0.0

    @step_kernel
    def backward(self) -> None:
        _add_products(self.result.slope, self.b.value, self.a.slope)
        _add_products(self.result.slope, self.a.value, self.b.slope)
        _add_products(self.result.slope, self.one, self.c.slope)


class Apply(NamedTuple):
    """result = function(x), for one of the functions that are numbered above."""

    function: int
    x: Variable
    result: Variable
    derivative: Array

    @step_kernel
    def forward(self) -> None:
        for k in between(0, len(self.derivative)):
            x = self.x.value[k]
            if self.function == EXP:
                value = derivative = math.exp(x)
            elif self.function == LOG:
                value, derivative = math.log(x), 1 / x
            elif self.function == EXPONENTIAL_QUANTILE:
                value = exponential_quantile(x)
                derivative = math.exp(value - x * x / 2) / math.sqrt(2 * math.pi)
            elif self.function == TANH:
                value = math.tanh(x)
                derivative = 1 - value * value
            else:
                value = abs(x) + math.log((1 + math.exp(-2 * abs(x))) / 2)
                derivative = math.tanh(x)
            self.result.value[k], self.result.slope[k], self.derivative[k] = value, 0.0, derivative

    @step_kernel
    def backward(self) -> None:
        for k in between(0, len(self.derivative)):
            self.x.slope[k] += self.result.slope[k] * self.derivative[k]


class Take(NamedTuple):
    """result = x[places]"""

    x: Variable
    places: Array
    result: Variable

    @step_kernel
    def forward(self) -> None:
        for k in between(0, len(self.places)):
            self.result.value[k], self.result.slope[k] = self.x.value[self.places[k]], 0.0

    @step_kernel
    def backward(self) -> None:
        for k in between(0, len(self.places)):
            self.x.slope[self.places[k]] += self.result.slope[k]


class AddUp(NamedTuple):
    """result[k] = the sum of the x whose place is k"""

    x: Variable
    places: Array
    result: Variable

    @step_kernel
    def forward(self) -> None:
        for k in between(0, len(self.result.value)):
            self.result.value[k] = self.result.slope[k] = 0.0
        for k in between(0, len(self.places)):
            self.result.value[self.places[k]] += self.x.value[k]

    @step_kernel
    def backward(self) -> None:
        for k in between(0, len(self.places)):
            self.x.slope[k] += self.result.slope[self.places[k]]


class Mix(NamedTuple):
    """result = matrix × z[places]. It comes first, and is the only step to read those entries."""

    z: Variable
    places: Array
    matrix: Array
    result: Variable

    @step_kernel
    def forward(self) -> None:
        for i in between(0, len(self.places)):
            total = 0.0
            for j in between(0, i + 1):  # the matrix is lower triangular
                total += self.matrix[i, j] * self.z.value[self.places[j]]
            self.result.value[i] = total

    @step_kernel
    def backward(self) -> None:
        for j in between(0, len(self.places)):
            total = 0.0
            for i in between(j, len(self.places)):
                total += self.matrix[i, j] * self.result.slope[i]
            self.z.slope[self.places[j]] = total

    @step_kernel
    def invert(self) -> None:
        for i in between(0, len(self.places)):
            total = self.result.value[i]
            for j in between(0, i):
                total -= self.matrix[i, j] * self.z.value[self.places[j]]
            self.z.value[self.places[i]] = total / self.matrix[i, i]


class ClearSlopes(NamedTuple):
    """For a variable whose own step leaves that to the likelihood, which overwrites them."""

    x: Variable

    @step_kernel
    def forward(self) -> None:
        for k in between(0, len(self.x.slope)):
            self.x.slope[k] = 0.0


class AddToDensity(NamedTuple):
    """The log density gains weight × Σ x."""

    x: Variable
    weight: float

    @step_kernel
    def forward(self) -> float:
        total = 0.0
        for k in between(0, len(self.x.value)):
            total += self.x.value[k]
        return self.weight * total

    @step_kernel
    def backward(self) -> None:
        for k in between(0, len(self.x.value)):
            self.x.slope[k] += self.weight


class CallPython(NamedTuple):
    """A last step that is a Python function. It adds to the slopes of its inputs at once."""

    function: int
    """Its `id`."""

    @step_kernel
    def forward(self) -> float:
        return call_python(self.function)
