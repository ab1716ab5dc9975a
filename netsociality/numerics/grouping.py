"""Sums and means within groups, which are numbered from zero."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse

from netsociality._common import Array


class Grouped:
    """Some items, each in one group. Values have a row for each item, and a group may be empty."""

    def __init__(self, groups: Array, count: int = 0) -> None:
        self.groups, self.sizes = groups, np.bincount(groups, minlength=count)

    @cached_property
    def order(self) -> Array:
        """The items, group by group."""
        return np.argsort(self.groups, kind="stable")

    @cached_property
    def starts(self) -> Array:
        """Of each group, in that order."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def places(self) -> Array:
        """Of each item within its group."""
        places = np.empty(len(self.groups), np.intp)
        places[self.order] = np.arange(len(places)) - self.starts.repeat(self.sizes)
        return places

    def members(self) -> list[Array]:
        return np.split(self.order, self.starts[1:])

    def members_of(self, groups: Array) -> Array:
        """Those of some groups, end to end."""
        sizes = self.sizes[groups]
        skipped = self.starts[groups] - (np.cumsum(sizes) - sizes)
        return self.order[np.arange(sizes.sum()) + skipped.repeat(sizes)]

    @cached_property
    def _membership(self) -> sparse.csc_array:
        n = len(self.groups)
        return sparse.csc_array((np.ones(n), self.groups, np.arange(n + 1)), (len(self.sizes), n))

    def sums(self, values: Array) -> Array:
        if len(self.sizes) == 1:
            return values.sum(axis=0, keepdims=True)
        sums = self._membership @ values.reshape(len(values), values[0].size)
        return sums.reshape(len(self.sizes), *values.shape[1:])

    def means(self, values: Array) -> Array:
        return (self.sums(values).T / np.maximum(self.sizes, 1)).T

    def centred(self, values: Array) -> Array:
        return values - self.means(values)[self.groups]
