"""What the chains of a stack share: proposals from a short variational fit."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from netsociality.backends.collapsed.stacks.accuracy import doubt_about
from netsociality.backends.collapsed.stacks.chain import (
    MOST_MOVES_OF_A_KIND,
    Chain,
    ThoroughChain,
    blocks_of,
)
from netsociality.backends.collapsed.stacks.frame import Frame
from netsociality.backends.collapsed.stacks.integration import integrate
from netsociality.backends.collapsed.stacks.optimise import find_optimum
from netsociality.backends.collapsed.stacks.state import Guide
from netsociality.backends.collapsed.stacks.surrogate import Surrogate
from netsociality.backends.collapsed.vi.climbing import Effort
from netsociality.backends.driver import Sampler
from netsociality.backends.run import Run
from netsociality.numerics.normal_fit import Normal
from netsociality.specification.model import Specification

_TOLERANCE, _MOST_STEPS = 1e-6, 100
_MORE_THOROUGH_MOVES = 5
_WORK_OF_A_CALL = 40_000  # what Python adds to each move, in pair visits


class StackPlan:
    def __init__(self, specification: Specification, run: Run) -> None:
        self.frame = frame = Frame(specification, run.threads)
        effort = Effort(run.threads, _TOLERANCE, _MOST_STEPS, tick=lambda: None)
        _, surrogate = find_optimum(frame, effort)
        integral = integrate(surrogate, effort.tick)
        self.guide = _guide(surrogate, integral.normal)
        self.is_hard = bool(doubt_about(surrogate, integral))
        frame.threads = 1  # from here on, each chain has its own

    def sampler(self) -> Sampler:
        thorough = self._sampler(ThoroughChain, _MORE_THOROUGH_MOVES)
        return replace(thorough if self.is_hard else self._sampler(Chain, 0), fallback=thorough)

    def _sampler(self, kind: type[Chain], more_moves: int) -> Sampler:
        frame, layout = self.frame, self.frame.layout
        blocks = min(len(blocks_of(frame.coupling.n_free)), MOST_MOVES_OF_A_KIND)
        of_a_move = 12 * frame.places.size + layout.listed_visits() + _WORK_OF_A_CALL
        work = of_a_move * (3 + blocks + more_moves)
        sampler = Sampler.of(layout.specification, partial(kind, frame, self.guide), work)
        return replace(sampler, holds_the_gil=of_a_move < 2 * _WORK_OF_A_CALL)


def _guide(surrogate: Surrogate, normal: Normal) -> Guide:
    """The surrogate leaves out the levels, which here must make way for the parameters too."""
    frame, working, places = surrogate.frame, surrogate.working, surrogate.coupling.places
    level_shifts, middle = frame.rows_of_mu(working.mu_shifts), surrogate.at(normal.mean)
    mean, root = normal.mean.copy(), normal.root.copy()
    root[places.intercepts] -= level_shifts.T @ root[places.parameters]
    lift = frame.rows_of_mu(middle.mu - frame.pairs.sum_of_ends(middle.mean.mean(axis=1)))
    mean[places.intercepts] += lift
    middle = middle._replace(mean=middle.mean + lift[:, None])

    # No η changes when a slice's senders rise and its receivers fall. A prior on that gap changes
    # no result, and keeps the effects where their sites are.
    roles, n = frame.pairs.effects_per_node, frame.shape[1]
    gaps = np.kron(np.eye(frame.pairs.n_slices), np.diff(np.eye(roles), axis=0))
    gap_precision = gaps.T / (np.abs(gaps) @ middle.spread.variance.sum(axis=1) / n**2) @ gaps

    mu_precision = working.mu_information + working.point.mu_precision.diagonal()
    return Guide(
        normal=Normal(mean, root),
        sites=surrogate.sites(middle, mean, working.shifts + level_shifts[..., None]),
        gap_precision=gap_precision,
        gap_pull=gap_precision @ middle.mean.mean(axis=1),
        mu_sds=mu_precision**-0.5,
    )
