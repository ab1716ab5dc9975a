"""The one loop that runs every sampler: threads, warm-up, thinning, storage and progress."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeVar

import numpy as np

from netsociality._common import Array, check_count, check_positive
from netsociality._progress import progress_bar
from netsociality._threads import in_threads, stop_if_abandoned
from netsociality.backends.convergence import FOR_MEANS, doubt
from netsociality.backends.draw_store import FEWEST_DRAWS, MAX_MEMORY, DrawStore
from netsociality.backends.run import Run
from netsociality.estimates.chains import Chains
from netsociality.specification.model import Specification

T = TypeVar("T")
DRAWS, WARMUP, CHAINS = 1000, 500, 4
_BLOCK_WORK = 10_000_000  # about 50 ms, so that Ctrl-C and the progress bar are served
_BLOCK_VALUES = 1 << 18
_LONGER_RUNS = (2, 8, 32)  # each multiplies the default warm-up and thinning
_MOST_WORK = 3e10  # for one longer run: two or three minutes of one core
_MOST_WORK_TO_GO_ON, _MOST_THIN = 2e10, 64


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
    """What to start again with, for longer, if chains of the default length disagree."""
    most_work: float = _MOST_WORK
    """A longer run of this sampler is skipped if it would make more visits."""
    most_work_to_go_on: float = _MOST_WORK_TO_GO_ON
    """The same, for chains that go on from where they are."""
    draws: int = DRAWS
    warmup: int = WARMUP
    chains: int = CHAINS
    """These three hold where the user gives neither draws nor warmup."""
    finish: Callable[[Chains], None] | None = None
    """Fills in any scalar that only all the draws together can give."""
    is_final: Callable[[Chains], bool] = lambda samples: False
    """Whether these draws show that a longer run would not help."""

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
        chains: int | None = None,
        thin: int | None = None,
        max_memory: float = MAX_MEMORY,
    ) -> Chains:
        schedule = _Schedule(
            DRAWS if draws is None else check_count("draws", draws, FEWEST_DRAWS),
            WARMUP if warmup is None else check_count("warmup", warmup, 0),
            CHAINS if chains is None else check_count("chains", chains),
            1 if thin is None else check_count("thin", thin),
        )
        max_memory = check_positive("max_memory", max_memory)
        sampler = prepare(specification, run)
        if draws is None and warmup is None:
            count = sampler.chains if chains is None else schedule.chains
            schedule = replace(schedule, draws=sampler.draws, warmup=sampler.warmup, chains=count)
        if draws is None and warmup is None and thin is None:
            return _until_converged(sampler, specification, run, schedule, max_memory)
        return _Sampling(sampler, run, schedule, max_memory).first_samples()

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

    def can_double(self, sampler: Sampler) -> bool:
        work = self.chains * (self.sweeps + self.draws * self.thin) * sampler.sweep_work
        return self.thin < _MOST_THIN and work <= sampler.most_work_to_go_on


def _until_converged(
    sampler: Sampler, model: Specification, run: Run, schedule: _Schedule, max_memory: float
) -> Chains:
    """Chains that disagree start again, with a longer warm-up. Those that agree just go on."""
    restarts = schedule.longer_runs(sampler.fallback) if sampler.fallback else []
    sampling = _Sampling(sampler, run, schedule, max_memory)
    samples = sampling.first_samples()
    while doubt(samples, model, run.standard) and not sampler.is_final(samples):
        restarts = [each for each in restarts if each.thin > samples.thin]
        if not doubt(samples, model, FOR_MEANS) and sampling.schedule.can_double(sampling.sampler):
            samples = sampling.doubled()
        elif sampler.fallback and restarts:
            del samples, sampling  # two sets of draws would exceed max_memory
            sampling = _Sampling(sampler.fallback, run, restarts[0], max_memory)
            samples = sampling.first_samples()
        else:
            break
    return samples


class _Sampling:
    """Some chains and their draws."""

    def __init__(self, sampler: Sampler, run: Run, schedule: _Schedule, max_memory: float) -> None:
        self.sampler, self.run, self.schedule = sampler, run, schedule
        size = (schedule.chains, schedule.draws)
        self._store = DrawStore(
            sampler.scalar_names, sampler.shapes, sampler.integers, size, max_memory
        )
        self._seeds, self._chains = run.seed.spawn(schedule.chains), dict[int, Chain]()

    def first_samples(self) -> Chains:
        return self._advance(0)

    def doubled(self) -> Chains:
        """As if the chains had been thinned twice as much from the start."""
        self._store.keep_every_second()
        done = self.schedule.sweeps
        self.schedule = replace(self.schedule, thin=2 * self.schedule.thin)
        return self._advance(done)

    def _advance(self, start: int) -> Chains:
        sampler, schedule, store = self.sampler, self.schedule, self._store
        block = max(1, min(_BLOCK_WORK // sampler.sweep_work, _BLOCK_VALUES // store.width))

        def run_chain(index: int, seed: np.random.SeedSequence) -> None:
            rng = np.random.Generator(np.random.SFC64(seed))
            chain, done = self._chains.pop(index) if start else sampler.start(rng), start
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
            if schedule.can_double(sampler):  # a large network's chains are too big to keep
                self._chains[index] = chain

        total = schedule.sweeps - start
        with progress_bar(self.run.progress, "Sampling", schedule.chains * total, "sweep") as bar:
            in_threads(self.run.threads, run_chain, enumerate(self._seeds))
        samples = store.samples(schedule.thin)
        if sampler.finish:
            sampler.finish(samples)
        return samples
