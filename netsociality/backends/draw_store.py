"""Where chains put their draws, within a budget of memory."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from netsociality._common import Array
from netsociality.estimates.chains import Chains

MAX_MEMORY = 1e9
FEWEST_DRAWS = 4


def _require_room_for_scalars(draw_bytes: int, draws: int, max_memory: float) -> None:
    """These are never thinned, so a small budget does not apply to them."""
    if draw_bytes * draws > (room := max(max_memory, MAX_MEMORY)):
        raise ValueError(
            f"draws={draws:,} would take {draw_bytes * draws / 1e9:,.1f} GB for the scalars of all "
            f"chains. Keep at most {int(room // draw_bytes):,} and raise thin, run fewer chains, "
            "or raise max_memory."
        )


class DrawStore:
    """Every scalar draw, and as many array draws as the memory budget allows."""

    def __init__(
        self,
        scalar_names: Sequence[str],
        shapes: Mapping[str, tuple[int, ...]],
        integers: Sequence[str],
        size: tuple[int, int],
        max_memory: float,
    ) -> None:
        self.names, (chains, draws) = scalar_names, size
        _require_room_for_scalars(8 * len(scalar_names) * chains, draws, max_memory)
        self.width = sum(math.prod(shape) for shape in shapes.values())
        dtype = np.dtype(
            np.float64 if 8 * chains * draws * self.width <= max_memory else np.float32
        )
        draw_bytes = dtype.itemsize * chains * self.width
        self.stride = math.ceil(draws / max(1, max_memory // draw_bytes))
        kept = math.ceil(draws / self.stride)
        if kept < FEWEST_DRAWS:
            raise ValueError(
                f"max_memory={max_memory:,.0f} bytes holds under {FEWEST_DRAWS} draws for each "
                f"chain. Raise it to {2 * FEWEST_DRAWS * draw_bytes:,}, or run fewer chains."
            )
        self.scalars = np.empty((len(scalar_names), chains, draws))
        self.arrays = {}
        for name, shape in shapes.items():
            labels = np.int16 if shape[0] < 2**15 else np.int32  # each node may have its own
            kind = labels if name in integers else dtype
            self.arrays[name] = np.empty((chains, kept, *shape), kind)
        tracked = shapes.get("delta", (0,))[0] if self.stride > 1 else 0
        self.power_sums = np.zeros((chains, 2, tracked))
        self.n_summed = np.zeros(chains, np.int64)

    def add(self, chain: int, first: int, scalars: Array, vectors: Array) -> None:
        self.scalars[:, chain, first : first + len(scalars)] = scalars.T
        self.n_summed[chain] += len(scalars)
        if tracked := self.power_sums.shape[2]:
            for delta in vectors[:, :tracked]:
                self.power_sums[chain, 0] += delta
                self.power_sums[chain, 1] += delta * delta
        kept = vectors[-first % self.stride :: self.stride]
        row, column = math.ceil(first / self.stride), 0
        for array in self.arrays.values():
            size = array[0, 0].size
            values = kept[:, column : column + size].reshape(len(kept), *array.shape[2:])
            array[chain, row : row + len(kept)] = values
            column += size

    def keep_every_second(self) -> None:
        """In the first half, which makes room for as many again."""
        for chains in (*self.scalars, *self.arrays.values()):
            for draws in chains:
                draws[: math.ceil(len(draws) / 2)] = draws[::2]

    def samples(self, thin: int) -> Chains:
        moments = None
        if self.power_sums.size:
            mean, square = self.power_sums.sum(axis=0) / self.n_summed.sum()
            moments = np.array([mean, np.sqrt(np.maximum(square - mean**2, 0))])
        scalars = dict(zip(self.names, self.scalars, strict=True))
        return Chains(scalars, self.arrays, self.stride, moments, thin)
