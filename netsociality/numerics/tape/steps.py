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

Step: TypeAlias = Any
EXP, TANH, LOG_COSH = range(3)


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
def stride_of(x: Variable) -> int:
    """Zero for a single number, which then stands for every entry."""
    return 1 if len(x.value) > 1 else 0


@inlined
def _add_products(slopes: Array, factors: Array, target: Array) -> None:
    """target += slopes × factors. A single number gets their sum, which stays in a register."""
    step, total = 1 if len(factors) > 1 else 0, 0.0
    for k in between(0, len(slopes) if len(target) > 1 else 0):
        target[k] += slopes[k] * factors[k * step]
    for k in between(0, 0 if len(target) > 1 else len(slopes)):
        total += slopes[k] * factors[k * step]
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
        a, b, c, result = self.a, self.b, self.c, self.result
        in_a, in_b, in_c = stride_of(a), stride_of(b), stride_of(c)
        for k in between(0, len(result.value)):
            result.value[k] = a.value[k * in_a] * b.value[k * in_b] + c.value[k * in_c]
            result.slope[k] = 0.0

    @step_kernel
    def backward(self) -> None:
        _add_products(self.result.slope, self.b.value, self.a.slope)
        _add_products(self.result.slope, self.a.value, self.b.slope)
        _add_products(self.result.slope, self.one, self.c.slope)


class Apply(NamedTuple):
    """result = function(x), for one of EXP, TANH and LOG_COSH."""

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
