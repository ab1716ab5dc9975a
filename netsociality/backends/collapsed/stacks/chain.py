"""A chain for a stack: exact Metropolis–Hastings, with proposals from a variational fit.

A sweep moves each member's effects, then each slice's μ, then the globals, and then draws what has
a closed form. A thorough sweep adds moves that owe nothing to the variational fit, for a posterior
that is far from normal.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import chain, cycle, islice
from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.stacks.effect_moves import (
    MuMove,
    PriorMove,
    RunMove,
    Walk,
    WholeMove,
)
from netsociality.backends.collapsed.stacks.frame import Frame
from netsociality.backends.collapsed.stacks.global_moves import GuidedMove, Lift, ScaleWalk, Stretch
from netsociality.backends.collapsed.stacks.state import ChainState, Guide, row_means

_BLOCK, MOST_MOVES_OF_A_KIND = 6, 8


class _Rota(NamedTuple):
    """Moves that take turns, so many to a sweep. Each has `steps`, and gives what was accepted."""

    moves: Iterator[Any]
    in_a_sweep: int

    @classmethod
    def of(cls, moves: Sequence[Any], most: int = MOST_MOVES_OF_A_KIND) -> _Rota:
        return cls(cycle(moves), min(len(moves), most))


def blocks_of(count: int) -> list[Array]:
    return np.array_split(np.arange(count), math.ceil(count / _BLOCK))


class Chain:
    def __init__(self, frame: Frame, guide: Guide, rng: np.random.Generator) -> None:
        self.state = ChainState(frame, guide, rng)
        self._rotas = self._rotas_of(self.state)

    def _rotas_of(self, state: ChainState) -> list[_Rota]:
        runs, blocks = RunMove(state), blocks_of(state.coupling.n_free)
        return [
            _Rota.of([WholeMove(state), runs, runs, Walk(state)], 1),
            _Rota.of([MuMove(state)]),
            _Rota.of([GuidedMove(state, block) for block in blocks]),
        ]

    def advance(self, scalars: Array, vectors: Array, warmup_left: int) -> None:
        state, drawn = self.state, []
        for vector in vectors:
            for move in chain.from_iterable(islice(*rota) for rota in self._rotas):
                accepted = move()
                if warmup_left:
                    move.steps.adapt(accepted)
            state.draw_intercepts()
            state.draw_variances()
            vector[:] = state.frame.pairs.by_effect(state.x - row_means(state.x)[:, None])
            drawn.append((state.given.values, state.mu, state.variances))
        rows = state.coupling.scalars(*map(np.array, zip(*drawn, strict=True)))
        scalars.T[:] = list(rows.values())


class ThoroughChain(Chain):
    def _rotas_of(self, state: ChainState) -> list[_Rota]:
        covariance = state.coupling.covariance
        stretches = covariance.stretches(state.frame.pairs.effects_per_node)
        return [
            _Rota.of([PriorMove(state), Walk(state)]),
            *super()._rotas_of(state),
            _Rota.of([*(Stretch(state, *each) for each in stretches), Lift(state)]),
            _Rota.of([ScaleWalk(state, block) for block in blocks_of(covariance.n_scales)]),
        ]
