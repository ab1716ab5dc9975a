"""The one loop that runs every sampler: threads, warm-up, thinning, storage and progress."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from netsociality._common import Array, check_count, check_positive
from netsociality._progress import progress_bar
from netsociality._threads import in_threads, stop_if_abandoned
from netsociality.backends.convergence import doubt
from netsociality.backends.run import Run
from netsociality.estimates.chains import Chains
from netsociality.specification.model import Specification

T = TypeVar("T")
DRAWS, WARMUP, CHAINS, MAX_MEMORY = 1000, 500, 4, 1e9
_BLOCK_WORK = 10_000_000  # about 50 ms, so that Ctrl-C and the progress bar are served
_BLOCK_VALUES = 1 << 18
_FEWEST_DRAWS = 4
_LONGER_RUNS = (2, 8, 32)  # each multiplies the default warm-up and thinning
_MOST_WORK = 3e10  # for one longer run: two or three minutes of one core


class Chain(Protocol):
    def advance(self, scalars: Array, vectors: Array, warmup_left: int) -> None:
        """Make one sweep for each row, and record it there.

        `warmup_left` counts the warm-up sweeps still to come. A block lies wholly in warm-up or
        wholly after it, and a chain may adapt only while the count is positive.
        """


@dataclass(frozen=True)
class Sampler:
    start: Callable[[np.random.Generator], Chain]
    scalar_names: Sequence[str]
    shapes: dict[str, tuple[int, ...]]
    """The arrays that lie end to end in a row of `vectors`. δ, if any, comes first."""
    sweep_work: int
    """Roughly how many pair or tie visits one sweep makes."""
    integers: Sequence[str] = ()
    """The arrays that hold labels."""
    fallback: Sampler | None = None
    """What to run, for longer, if chains of the default length do not converge."""
    most_work: float = _MOST_WORK
    """A longer run of this sampler is skipped if it would make more visits."""
    finish: Callable[[Chains], None] | None = None
    """Fills in any scalar that only all the draws together can give."""
    is_final: Callable[[Chains], bool] = lambda samples: False
    """Whether these draws show that a longer run would not help."""
    holds_the_gil: bool = False
    """Whether a sweep is mostly Python, so that threads would only hinder each other."""

    @classmethod
    def of(
        cls,
        specification: Specification,
        start: Callable[[np.random.Generator], Chain],
        sweep_work: int,
        monitors: Sequence[str] = (),
    ) -> Sampler:
        """For chains that record the model's rows, then any `monitors`, and then its arrays."""
        arrays = specification.arrays()
        shapes = {name: each.shape for name, each in arrays.items()}
        integers = [name for name, each in arrays.items() if each.holds_labels]
        return cls(start, [*specification.rows(), *monitors], shapes, sweep_work, integers)


def in_turn(starts: Sequence[T], rng: Any) -> T:
    """One of several starts. Chains have consecutive seeds, so that each gets the next."""
    return starts[rng.bit_generator.seed_seq.spawn_key[-1] % len(starts)]


def sampling_backend(prepare: Callable[[Specification, Run], Sampler]) -> Callable[..., Chains]:
    """Turn a description of a sampler into a backend with the usual options."""

    def fit(
        specification: Specification,
        run: Run,
        *,
        draws: int | None = None,
        warmup: int | None = None,
        chains: int = CHAINS,
        thin: int | None = None,
        max_memory: float = MAX_MEMORY,
    ) -> Chains:
        schedule = _Schedule(
            DRAWS if draws is None else check_count("draws", draws, _FEWEST_DRAWS),
            WARMUP if warmup is None else check_count("warmup", warmup, 0),
            check_count("chains", chains),
            1 if thin is None else check_count("thin", thin),
        )
        max_memory = check_positive("max_memory", max_memory)
        sampler = prepare(specification, run)
        samples = _sample(sampler, run, schedule, max_memory)
        if sampler.fallback and draws is None and warmup is None and thin is None:
            for longer in schedule.longer_runs(sampler.fallback):
                if sampler.is_final(samples) or not doubt(samples, specification):
                    break
                del samples  # two sets of draws would exceed max_memory
                samples = _sample(sampler.fallback, run, longer, max_memory)
        return samples

    return fit


@dataclass(frozen=True)
class _Schedule:
    draws: int
    warmup: int
    chains: int
    thin: int

    @property
    def sweeps(self) -> int:
        return self.warmup + self.draws * self.thin

    def longer_runs(self, sampler: Sampler) -> list[_Schedule]:
        runs = [replace(self, warmup=k * self.warmup, thin=k * self.thin) for k in _LONGER_RUNS]
        most_sweeps = sampler.most_work / sampler.sweep_work
        return [run for run in runs if run.chains * run.sweeps <= most_sweeps]


def _require_room_for_scalars(draw_bytes: int, draws: int, max_memory: float) -> None:
    """These are never thinned, so a small budget does not apply to them."""
    if draw_bytes * draws > (room := max(max_memory, MAX_MEMORY)):
        raise ValueError(
            f"draws={draws:,} would take {draw_bytes * draws / 1e9:,.1f} GB for the scalars of all "
            f"chains. Keep at most {int(room // draw_bytes):,} and raise thin, run fewer chains, "
            "or raise max_memory."
        )


class _Store:
    """Every scalar draw, and as many array draws as the memory budget allows."""

    def __init__(self, sampler: Sampler, schedule: _Schedule, max_memory: float) -> None:
        self.sampler, self.thin = sampler, schedule.thin
        chains, draws = schedule.chains, schedule.draws
        _require_room_for_scalars(8 * len(sampler.scalar_names) * chains, draws, max_memory)
        self.width = sum(math.prod(shape) for shape in sampler.shapes.values())
        dtype = np.dtype(
            np.float64 if 8 * chains * draws * self.width <= max_memory else np.float32
        )
        draw_bytes = dtype.itemsize * chains * self.width
        self.stride = math.ceil(draws / max(1, max_memory // draw_bytes))
        kept = math.ceil(draws / self.stride)
        if kept < _FEWEST_DRAWS:
            raise ValueError(
                f"max_memory={max_memory:,.0f} bytes holds under {_FEWEST_DRAWS} draws for each "
                f"chain. Raise it to {2 * _FEWEST_DRAWS * draw_bytes:,}, or run fewer chains."
            )
        self.scalars = np.empty((len(sampler.scalar_names), chains, draws))
        self.arrays = {}
        for name, shape in sampler.shapes.items():
            labels = np.int16 if shape[0] < 2**15 else np.int32  # each node may have its own
            kind = labels if name in sampler.integers else dtype
            self.arrays[name] = np.empty((chains, kept, *shape), kind)
        tracked = sampler.shapes.get("delta", (0,))[0] if self.stride > 1 else 0
        self.power_sums = np.zeros((chains, 2, tracked))

    def add(self, chain: int, first: int, scalars: Array, vectors: Array) -> None:
        self.scalars[:, chain, first : first + len(scalars)] = scalars.T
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

    def samples(self) -> Chains:
        moments = None
        if self.power_sums.size:
            mean, square = self.power_sums.sum(axis=0) / self.scalars[0].size
            moments = np.array([mean, np.sqrt(np.maximum(square - mean**2, 0))])
        scalars = dict(zip(self.sampler.scalar_names, self.scalars, strict=True))
        return Chains(scalars, self.arrays, self.stride, moments, self.thin)


def _sample(sampler: Sampler, run: Run, schedule: _Schedule, max_memory: float) -> Chains:
    store = _Store(sampler, schedule, max_memory)
    block = max(1, min(_BLOCK_WORK // sampler.sweep_work, _BLOCK_VALUES // store.width))

    def run_chain(index: int, seed: np.random.SeedSequence) -> None:
        chain, done = sampler.start(np.random.Generator(np.random.SFC64(seed))), 0
        scalars, vectors = np.empty((block, len(store.scalars))), np.empty((block, store.width))
        while done < schedule.sweeps:
            stop_if_abandoned()
            sampled = done - schedule.warmup
            size = min(block, -sampled if sampled < 0 else schedule.sweeps - done)
            chain.advance(scalars[:size], vectors[:size], max(0, -sampled))
            if sampled >= 0:
                kept = slice(-(sampled + 1) % schedule.thin, size, schedule.thin)
                store.add(index, sampled // schedule.thin, scalars[kept], vectors[kept])
            done += size
            bar.update(size)

    threads = 1 if sampler.holds_the_gil else run.threads
    with progress_bar(run.progress, "Sampling", schedule.chains * schedule.sweeps, "sweep") as bar:
        in_threads(threads, run_chain, enumerate(run.seed.spawn(schedule.chains)))
    samples = store.samples()
    if sampler.finish:
        sampler.finish(samples)
    return samples
