"""The general sampler's chains, and its backend."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from netsociality._common import Array, check_number
from netsociality._threads import stop_if_abandoned
from netsociality.backends.draw_store import MAX_MEMORY
from netsociality.backends.driver import CHAINS, Sampler, sampling_backend
from netsociality.backends.limits import has_classes_alone, linear_work, most_listed_pairs
from netsociality.backends.nuts.classes.blocks import ByBlocks
from netsociality.backends.nuts.groups import Groups, groups_of
from netsociality.backends.nuts.linear import InLinearTime
from netsociality.backends.nuts.stretch import Stretch
from netsociality.backends.nuts.target import EveryPair, Observed, Target
from netsociality.backends.nuts.trajectory import MOST_DOUBLINGS, Move, Particle, move
from netsociality.backends.nuts.warmup import Scales, StepSize, climb, window_ends
from netsociality.backends.run import Run
from netsociality.estimates.chains import Chains
from netsociality.numerics.compiler.jit import for_types_of
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import LatentTerm

_ACCEPTANCE, _CAREFUL_ACCEPTANCE = 0.8, 0.95
_EARLY_SWEEPS, _EARLY_DOUBLINGS = 40, 6  # while the scales are rough, long paths are wasted
_DIVERGENT_SHARE = 0.01  # of the moves. Fewer leave the summaries as they would be
_DIVERGED = "diverged so far"
_LONGER_FOR_MEASUREMENTS = 2.5
_MOST_WORK = 2e9
_MOST_SWEEPS_WITH_MODES = 12_000  # chains in different modes run once more, twice as long
_LEAPS, _WORK_BESIDE_PAIRS = 12, 10_000  # of a typical sweep


class Care(NamedTuple):
    acceptance: float
    path_factor: float
    """By how much a path may pass the length that the latent terms advise."""


class Chain:
    def __init__(
        self, observed: Observed, groups: list[Groups], care: Care, rng: np.random.Generator
    ) -> None:
        latent = observed.specification.find_all(LatentTerm)
        self.longest_path = care.path_factor * min(
            (x.longest_path for x in latent), default=math.inf
        )
        self.rng, self.target = rng, Target(observed, rng)
        self.program = program = self.target.program
        self.group_steps = [each.start(self.target, rng) for each in groups]
        self.particle, self.scales = Particle.of(program), Scales(program)
        self.step, self.windows = StepSize(care.acceptance, program.z.size**-0.25), set[int]()
        # Measurements pin the scale of η, and pin factors so tightly that paths must be longer.
        is_measured = observed.specification.family.is_measured
        self.longest_path *= _LONGER_FOR_MEASUREMENTS if is_measured else 1
        self.stretch = Stretch(self.target, rng) if latent and not is_measured else None
        self.sweeps = self.divergences = 0
        self.move = for_types_of(move, rng, self.particle, 0.0, 0.0, 0)
        program.invert()
        program.evaluate()
        self.scales.guess()
        if is_measured and latent:
            climb(program)
        self.log_density = program.evaluate()

    def advance(self, scalars: Array, vectors: Array, warmup_left: int) -> None:
        if not self.sweeps:
            self.windows = window_ends(warmup_left)
        records = []
        for row in range(len(scalars)):
            stop_if_abandoned()
            self._sweep(is_warming=warmup_left > 0)
            records.append(self.target.record(vectors[row]))
            scalars[row, -1] = self.divergences
        scalars[:, :-1] = self.target.as_rows(np.array(records))

    def _sweep(self, is_warming: bool) -> None:
        step = self.step.trial if is_warming else self.step.settled
        most = _EARLY_DOUBLINGS if is_warming and self.sweeps < _EARLY_SWEEPS else MOST_DOUBLINGS
        doublings = round(min(math.log2(2 + self.longest_path / step), most))
        done = Move(*self.move(self.rng, self.particle, self.log_density, step, doublings))
        self.sweeps += 1
        self.log_density = self.program.evaluate()
        if self.stretch:
            self.log_density = self.stretch(self.log_density, is_warming)
        for update in self.group_steps:
            update()
            self.program.invert()
            self.log_density = self.program.evaluate()
        if not is_warming:
            self.divergences += done.has_diverged
            return
        self.step.observe(done.acceptance)
        self.scales.observe()
        if self.sweeps in self.windows:
            self.scales.update()
            self.step.restart()
            self.log_density = self.program.evaluate()


def _count_divergences(samples: Chains) -> None:
    samples.divergences = int(samples.scalars.pop(_DIVERGED)[:, -1].sum())
    chains, draws = samples.shape
    if (share := samples.divergences / (chains * draws * samples.thin)) > _DIVERGENT_SHARE:
        samples.doubt = (
            f"{share:.0%} of the sampler's moves diverged, so it may have missed a narrow part of "
            "the posterior. Pass target_accept=0.99, for shorter steps, or fit a simpler model."
        )


def _quickest_form(specification: Specification) -> Observed:
    if has_classes_alone(specification):
        return ByBlocks(specification)
    pairs = specification.network.n_pairs
    can_list = pairs <= most_listed_pairs(specification.network)
    form = EveryPair if can_list and pairs < linear_work(specification) else InLinearTime
    return form(specification)


def sampler(specification: Specification, run: Run, acceptance: float | None = None) -> Sampler:
    observed = _quickest_form(specification)
    groups = groups_of(observed, run)
    rows = Target(observed, np.random.default_rng(0)).rows
    monitors = [*rows[len(specification.rows()) :], _DIVERGED]
    work = _WORK_BESIDE_PAIRS + _LEAPS * observed.work + sum(each.work for each in groups)

    def finish(samples: Chains) -> None:
        _count_divergences(samples)
        for each in groups:
            each.finish(samples)

    def with_care(default_acceptance: float, path_factor: float) -> Sampler:
        care = Care(acceptance or default_acceptance, path_factor)
        start = partial(Chain, observed, groups, care)
        return replace(
            Sampler.of(specification, start, work, monitors),
            finish=finish,
            is_final=lambda samples: any(each.is_final(samples) for each in groups),
        )

    first, careful = with_care(_ACCEPTANCE, 1), with_care(_CAREFUL_ACCEPTANCE, 2)
    has_modes = groups or specification.find(LatentTerm)
    most_work = min(_MOST_SWEEPS_WITH_MODES * work, _MOST_WORK) if has_modes else _MOST_WORK
    return replace(first, fallback=replace(careful, most_work=most_work))


def fit(
    specification: Specification,
    run: Run,
    *,
    draws: int | None = None,
    warmup: int | None = None,
    chains: int = CHAINS,
    thin: int | None = None,
    max_memory: float = MAX_MEMORY,
    target_accept: float | None = None,
) -> Chains:
    if target_accept is not None and not 0 < check_number("target_accept", target_accept) < 1:
        raise ValueError(f"target_accept must lie between 0 and 1, not {target_accept}. Try 0.95.")
    lengths = {"draws": draws, "warmup": warmup, "chains": chains, "thin": thin}
    backend = sampling_backend(partial(sampler, acceptance=target_accept))
    return backend(specification, run, **lengths, max_memory=max_memory)
