"""A tree of boxes around some points, which finds the pairs of a high η without visiting the rest.

A point is a position u and a value x, and two points have η = x + x′ − decay × log(1 + ‖u − u′‖²).
A *cell* is a run of points in the tree's order, with a box around their positions and the highest
of their values. Those give two cells a *ceiling*, which no η between them passes.

Level 0 has a cell for each point. A cell of any other level holds eight of the level below, so that
one vector instruction finds the ceilings of all its children. SciPy's trees know of no values.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.indexing import between
from netsociality.numerics.compiler.jit import bare_kernel, inlined, subroutine
from netsociality.numerics.compiler.lanes import WIDTH, aligned_zeros, load, splat, store
from netsociality.numerics.compiler.references import by_reference
from netsociality.numerics.lane_math import at_least, log
from netsociality.numerics.links import lookup_lanes

NO_VALUE = -1e4
"""Of the cells that only fill a vector up. It is far past the end of a link's table."""
_PROBED = 12  # points of a cell, which choose the axis that it is cut along
_NODE_BITS, _KEY_STEPS = 32, 4096.0
_NODE_MASK, _GREATEST_KEY = 2**_NODE_BITS - 1, 2.0**30


@by_reference
class Tree(NamedTuple):
    nodes: Array
    """The node of each point. They are floats, so that lanes can load them."""
    n_points: int
    level_starts: Array
    """Where the cells of each level start in the rows below. The last level is one vector."""
    low: Array
    high: Array
    """The corners of the boxes, with a row for each dimension."""
    top: Array
    decay: float


def tree_of(positions: Array, values: Array, nodes: Array, decay: float) -> Tree:
    """Of some nodes. The positions and values are those of all."""
    points, n = np.column_stack([positions, values]), len(nodes)
    keys, size = nodes.astype(np.int64), 2 ** math.ceil(math.log2(max(n, 1)))
    while size > WIDTH:  # halve every run of this size, about its median
        _write_keys(points, decay, size, keys)
        whole, half = n - n % size, size // 2
        keys[:whole].reshape(-1, size).partition(half)
        if n - whole > half:
            keys[whole:].partition(half)
        size = half

    lengths = [WIDTH * max(1, -(-n // WIDTH))]
    while lengths[-1] > WIDTH:
        lengths.append(WIDTH * -(-lengths[-1] // WIDTH**2))
    corners = (aligned_zeros((positions.shape[1], sum(lengths))) for _ in range(2))
    starts, top = np.cumsum([0, *lengths[:-1]]), np.full(sum(lengths), NO_VALUE)
    tree = Tree(np.zeros(lengths[0]), n, starts, next(corners), next(corners), top, float(decay))
    _fill_cells(points, keys, tree)
    return tree


@bare_kernel
def _write_keys(points: Array, decay: float, size: int, keys: Array) -> None:
    """A key holds a node in its low bits. Its high bits get the coordinate to cut its run along."""
    for start in range(0, len(keys), size):
        stop = min(start + size, len(keys))
        axis = _loosest_axis(points, decay, keys, start, stop)
        for k in between(start, stop):
            node = keys[k] & _NODE_MASK
            steps = min(max(points[node, axis] * _KEY_STEPS, -_GREATEST_KEY), _GREATEST_KEY)
            keys[k] = np.int64(steps) << _NODE_BITS | node


@subroutine
def _loosest_axis(points: Array, decay: float, keys: Array, start: int, stop: int) -> int:
    """The widest dimension of the positions, unless the values would lift the ceilings more."""
    values, stride = points.shape[1] - 1, max(1, (stop - start) // _PROBED)
    widest, greatest, extent = 0, 0.0, 0.0
    for axis in between(0, values + 1):
        low, high = math.inf, -math.inf
        for k in range(start, stop, stride):
            coordinate = points[keys[k] & _NODE_MASK, axis]
            low, high = min(low, coordinate), max(high, coordinate)
        extent = high - low
        if axis < values and extent > greatest:
            widest, greatest = axis, extent
    return values if extent > decay * greatest else widest


@bare_kernel
def _fill_cells(points: Array, keys: Array, tree: Tree) -> None:
    dimensions, count = len(tree.low), tree.n_points
    for k in between(0, count):
        tree.nodes[k] = node = keys[k] & _NODE_MASK
        tree.top[k] = points[node, dimensions]
        for d in between(0, dimensions):
            tree.low[d, k] = tree.high[d, k] = points[node, d]
    for level in between(1, len(tree.level_starts)):
        below, parents = tree.level_starts[level - 1], -(-count // WIDTH)
        for k in between(0, parents):
            cell, first = tree.level_starts[level] + k, below + k * WIDTH
            stop = min(first + WIDTH, below + count)
            for child in between(first, stop):
                tree.top[cell] = max(tree.top[cell], tree.top[child])
            for d in between(0, dimensions):
                low, high = math.inf, -math.inf
                for child in between(first, stop):
                    low, high = min(low, tree.low[d, child]), max(high, tree.high[d, child])
                tree.low[d, cell], tree.high[d, cell] = low, high
        count = parents


@inlined
def ceilings(askers: Tree, asker: int, tree: Tree, first: int) -> Any:
    """Between one cell of the askers and the eight cells from `first`. For points, η itself."""
    square, row = splat(1.0), len(tree.top)
    for d in between(0, len(tree.low)):
        above = at_least(load(tree.low, d * row + first) - askers.high[d, asker], 0.0)
        below = at_least(askers.low[d, asker] - load(tree.high, d * row + first), 0.0)
        square = square + (above + below) * (above + below)
    return load(tree.top, first) + askers.top[asker] - tree.decay * log(square)


@by_reference
class Cover(NamedTuple):
    """Runs of a tree's points, each with a *rate* that none of its pairs with an asker passes.

    The rate is −scale × table(ceiling − shift). With a family's `ZeroCurve`, that is about the
    chance of a tie. Each thread needs a cover of its own.
    """

    table: Array
    shift: float
    scale: float
    finest: float
    """A run is cut further if its rate × its length is above this."""
    starts: Array
    stops: Array
    rates: Array
    opened: Array
    """The cells of one level that were cut, and in a second row those of the next."""
    child_rates: Array


def cover_for(tree: Tree, curve: tuple[Array, float, float, float], finest: float) -> Cover:
    (table, shift, scale), size = curve[:3], len(tree.top) + 1
    runs = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    scratch = np.empty((2, size), np.int64), np.empty(size)
    return Cover(table, float(shift), float(scale), finest, *runs, *scratch)


@subroutine
def find_cover(askers: Tree, asker: int, tree: Tree, least: int, cover: Cover) -> int:
    """Runs that hold each point from `least` on once. Near ones are short. Returns their number."""
    count, n_opened, level = 0, 1, len(tree.level_starts) - 1
    cover.opened[level & 1, 0] = 0
    while level >= 0:
        row, length, n_next = level & 1, 1 << 3 * level, 0
        for k in between(0, n_opened):
            first = tree.level_starts[level] + cover.opened[row, k] * WIDTH
            eta = ceilings(askers, asker, tree, first) - cover.shift
            store(cover.child_rates, k * WIDTH, lookup_lanes(cover.table, eta)[0] * -cover.scale)
        highest = cover.finest / length if level else math.inf
        for k in between(0, n_opened * WIDTH):
            cell, rate = cover.opened[row, k >> 3] * WIDTH + (k & 7), cover.child_rates[k]
            start, stop = max(cell * length, least), min((cell + 1) * length, tree.n_points)
            # Always writing and sometimes keeping is faster than a branch that none can guess.
            cover.opened[1 - row, n_next] = cell
            cover.starts[count], cover.stops[count], cover.rates[count] = start, stop, rate
            n_next += (start < stop) & (rate > highest)
            count += (start < stop) & (rate <= highest) & (rate > 0)
        n_opened, level = n_next, level - 1
    return count
