"""The joint model of one mode's attributes, under which their gaps are integrated over.

It is the general location model (Olkin and Tate, 1961). The discrete attributes, and any groups,
form one table whose cells have Dirichlet chances. That prior counts for one node in an average
cell, and is centred on independence. Each continuous attribute, standardised, is then a normal
regression on the discrete ones and on those before it, with an intercept for each group.

Every normal part of the posterior that an attribute enters, δ's prior too, is a `Normals`. So a gap
is drawn alike from them all.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.graphs.attributes import combined
from netsociality.graphs.gaps import Attribute
from netsociality.numerics.grouping import Grouped

_SHAPE, _SCALE = 1.0, 0.1  # of each variance's inverse gamma. Coefficients are N(0, 1).


class Normals(NamedTuple):
    """Residuals that are standard normal, with a row for each node."""

    residuals: Array
    loadings: dict[int, Array]
    """By attribute: what one unit of it, or each category, takes off each column."""


class Column:
    """One attribute of the mode's nodes, with its gaps as they are now filled in."""

    def __init__(self, attribute: Attribute, members: Array, rng: np.random.Generator) -> None:
        self.is_discrete, self.values = attribute.is_discrete, attribute.values[members]
        self.gaps, known = (
            np.flatnonzero(np.isnan(self.values)),
            self.values[~np.isnan(self.values)],
        )
        self.values[self.gaps] = rng.choice(known, len(self.gaps))
        self.centre, self.unit = known.mean(), known.std() or 1.0
        counts = np.bincount(known.astype(int)) if self.is_discrete else np.ones(1)
        self.weights = counts * np.count_nonzero(counts) / counts.sum()
        """Of the categories in the prior. They average one."""

    @property
    def codes(self) -> Array:
        return self.values.astype(int)

    def design(self) -> Array:
        if self.is_discrete:
            return np.eye(len(self.weights))[self.codes]
        return (self.values[:, None] - self.centre) / self.unit

    def part_of(self, loading: Array, values: Array) -> Array:
        """What these values take off the residuals, but for a constant."""
        return loading[values.astype(int)] if self.is_discrete else np.outer(values, loading)


class _Regression:
    """The state of one continuous attribute's."""

    def __init__(self, groups: Grouped) -> None:
        self._groups, self._intercepts = groups, np.zeros(len(groups.sizes))
        self._variance = self._between = 1.0

    def draw(self, y: Array, design: Array, rng: np.random.Generator) -> tuple[Array, Array, float]:
        """New coefficients, and the residuals and their sd."""
        groups, variance = self._groups, self._variance
        root = np.linalg.cholesky(design.T @ design / variance + np.eye(design.shape[1]))
        pull = np.linalg.solve(root, (y - self._intercepts[groups.groups]) @ design / variance)
        coefficients = np.linalg.solve(root.T, pull + rng.standard_normal(len(pull)))
        residuals = y - design @ coefficients

        precisions = groups.sizes / variance + 1 / self._between
        noise = np.sqrt(precisions) * rng.standard_normal(len(precisions))
        self._intercepts = (groups.sums(residuals) / variance + noise) / precisions
        residuals -= self._intercepts[groups.groups]
        if len(precisions) > 1:
            self._between = _variance_of(self._intercepts, rng)
        self._variance = _variance_of(residuals, rng)
        return coefficients, residuals, self._variance**0.5


def _variance_of(values: Array, rng: np.random.Generator) -> float:
    return float(_SCALE + values @ values / 2) / rng.standard_gamma(_SHAPE + len(values) / 2)


class AttributeModel:
    def __init__(
        self,
        attributes: Sequence[Attribute],
        members: Array,
        groups: Grouped,
        rng: np.random.Generator,
    ) -> None:
        self._rng, self._groups = rng, groups
        own = {k: x for k, x in enumerate(attributes) if not np.isnan(x.values[members]).all()}
        order = sorted(own, key=lambda k: (not own[k].is_discrete, own[k].is_gap[members].any()))
        self.columns = {k: Column(own[k], members, rng) for k in order}
        """By their place among the attributes."""
        follow_a_gap = np.cumsum([len(x.gaps) for x in self.columns.values()]) > 0
        self._regressions = {
            k: _Regression(groups)
            for k, matters in zip(order, follow_a_gap, strict=True)
            if matters and not own[k].is_discrete
        }

    def normals(self) -> list[Normals]:
        """Those of the continuous attributes, after a new draw of their regressions."""
        result, designs = [], dict[int, Array]()
        for k, column in self.columns.items() if self._regressions else ():
            own = column.design()
            if k in self._regressions:
                design = np.hstack([own[:, :0], *designs.values()])
                coefficients, residuals, sd = self._regressions[k].draw(
                    own[:, 0], design, self._rng
                )
                loadings, start = {k: np.array([-1 / (sd * column.unit)])}, 0
                for other, x in designs.items():
                    part = coefficients[start : (start := start + x.shape[1])] / sd
                    earlier = self.columns[other]
                    loadings[other] = part[:, None] if earlier.is_discrete else part / earlier.unit
                result.append(Normals(residuals[:, None] / sd, loadings))
            designs[k] = own
        return result

    def propose(self, k: int, normals: Sequence[Normals]) -> Array:
        """For each gap of an attribute, a draw given all but the ties."""
        column, rng = self.columns[k], self._rng
        parts = [(x.residuals[column.gaps], x.loadings[k]) for x in normals if k in x.loadings]
        now = column.values[column.gaps]
        if not column.is_discrete:
            residuals, loading = (np.hstack(each) for each in zip(*parts, strict=True))
            precision = loading @ loading
            return (
                now
                + (residuals @ loading + precision**0.5 * rng.standard_normal(len(now))) / precision
            )
        logs = self._log_chances(k)
        for residuals, loading in parts:
            logs += (residuals + column.part_of(loading, now)) @ loading.T - np.sum(
                loading**2, axis=1
            ) / 2
        return np.argmax(logs + rng.gumbel(size=logs.shape), axis=1).astype(float)

    def fill(self, k: int, values: Array, normals: Sequence[Normals]) -> None:
        column = self.columns[k]
        for residuals, loadings in normals:
            if k in loadings:
                old, new = (
                    column.part_of(loadings[k], x) for x in (column.values[column.gaps], values)
                )
                residuals[column.gaps] += old - new
        column.values[column.gaps] = values

    def _log_chances(self, k: int) -> Array:
        """Of each category at each gap, from a new draw of the table."""
        column = self.columns[k]
        others = [x for other, x in self.columns.items() if x.is_discrete and other != k]
        cells, size = (
            combined(np.array([self._groups.groups, *(x.codes for x in others)])),
            len(column.weights),
        )
        counts = np.bincount(cells * size + column.codes, minlength=(cells.max() + 1) * size)
        prior = np.ones(cells.max() + 1)
        prior[cells] = np.prod([x.weights[x.codes] for x in others], axis=0)
        chances = self._rng.standard_gamma(
            counts.reshape(-1, size) + np.outer(prior, column.weights)
        )
        with np.errstate(divide="ignore"):  # a category that this mode lacks
            return np.log(chances[cells[column.gaps]])
