"""Exact k-means on a line, by dynamic programming."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.jit import bare_kernel

MOST_CLUSTERS = 10


@bare_kernel
def _fill_costs(sums: Array, squares: Array, costs: Array, splits: Array) -> None:
    """costs[k, i] is the least sum of squares of the first i values in k + 1 clusters.

    costs[k, i] = min over j of costs[k − 1, j] + the sum of squares within values j to i

    The best j, `splits[k, i]`, never moves left as i grows. So each i is solved after two that lie
    a stride either side of it, and only the j between theirs are tried.
    """
    n = len(sums) - 1
    for i in range(1, n + 1):
        costs[0, i] = squares[i] - sums[i] ** 2 / i
    for k in range(1, len(costs)):
        stride = 1
        while 2 * stride <= n:
            stride *= 2
        while stride:
            for i in range(stride, n + 1, 2 * stride):
                latest = splits[k, i + stride] if i + stride <= n else n
                splits[k, i] = earliest = max(k, splits[k, i - stride])
                for j in range(earliest, min(latest, i - 1) + 1):
                    last_cost = squares[i] - squares[j] - (sums[i] - sums[j]) ** 2 / (i - j)
                    if costs[k - 1, j] + last_cost < costs[k, i]:
                        costs[k, i], splits[k, i] = costs[k - 1, j] + last_cost, j
            stride //= 2


class LineClustering:
    """The best clustering of some values into each of 1 to `most` clusters."""

    def __init__(self, values: Array, most: int) -> None:
        self._order = np.argsort(values)
        ordered = np.append(0.0, values[self._order] - values.mean())
        costs = np.full((most, len(ordered)), np.inf)
        self._splits = np.zeros(costs.shape, np.int64)
        _fill_costs(np.cumsum(ordered), np.cumsum(ordered**2), costs, self._splits)
        self.costs = costs[:, -1]

    def labels(self, clusters: int) -> Array:
        """Numbered from the lowest values up."""
        labels, stop = np.empty(len(self._order), np.int16), len(self._order)
        for k in reversed(range(clusters)):
            labels[self._order[self._splits[k, stop] : stop]] = k
            stop = self._splits[k, stop]
        return labels

    def elbow(self) -> int:
        """The k at which the log of the cost lies furthest below the chord of its two ends."""
        heights = np.log(np.maximum(self.costs, 1e-12 * self.costs[0] + 1e-300))
        if len(heights) < 3:
            return len(heights)
        return int(np.argmax(np.linspace(heights[0], heights[-1], len(heights)) - heights)) + 1


def cluster_line(values: Array, clusters: int | None) -> Array:
    """Labels for the given number of clusters, or for the elbow."""
    solved = LineClustering(values, clusters or min(MOST_CLUSTERS, (len(values) + 1) // 2))
    return solved.labels(clusters or solved.elbow())
