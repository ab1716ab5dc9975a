"""The classes' step of a sweep: each node's class, then jumps and leaps, and then α."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from netsociality._common import Array
from netsociality.backends.driver import in_turn
from netsociality.backends.nuts.classes import relabel
from netsociality.backends.nuts.classes.jumps import propose
from netsociality.backends.nuts.classes.leaps import leap
from netsociality.backends.nuts.classes.rough_blocks import Rough
from netsociality.backends.nuts.classes.search import Searches
from netsociality.backends.nuts.gains import Partners, dyads_of
from netsociality.backends.nuts.target import EveryPair, Observed, Target
from netsociality.backends.run import Run
from netsociality.estimates.chains import Chains
from netsociality.graphs.network import degrees
from netsociality.specification.terms.classes import Classes, ClassInputs, block_numbers

_NEWTON_STEPS, _NUDGE = 3, 0.01
_UNCONFIRMED = (
    "No two searches for the classes ended in the same high mode, so a better one may exist, which "
    "R-hat cannot show. Compare fits with other seeds, or use fewer classes."
)


class ClassGroups:
    """With sociality the stand-in is too rough to rank the searches, so each starts a chain."""

    def __init__(self, observed: Observed, run: Run) -> None:
        network, size = observed.specification.network, observed.specification.term(Classes).size
        self.ties, self.unobserved = map(relabel.Rows.of, (network.ties, network.unobserved))
        self.weights, self.partners = np.ones(network.n_nodes), None
        if isinstance(observed, EveryPair):
            self.weights = (degrees(network) + 1) / np.mean(degrees(network) + 1)
            self.partners = Partners.of(observed.grid, network.n_nodes)
        searches = Searches(network, self.weights, size, run)
        if self.partners:
            searches.run_round()
            self.starts, self._doubt = np.array([end.classes for end in searches.ends]), ""
        else:
            searches.run_until_confirmed()
            self.starts, self._doubt = (
                searches.highest(),
                _UNCONFIRMED * (not searches.is_confirmed()),
            )
        by_counts = size * (network.n_ties + network.n_unobserved + size * network.n_nodes)
        self.work = 30_000 + by_counts + 2 * size * observed.work

    def start(self, target: Target, rng: np.random.Generator) -> Callable[[], None]:
        return (ClassesByPairs if self.partners else ClassStep)(self, target, rng)

    def finish(self, samples: Chains) -> None:
        samples.doubt = self._doubt or samples.doubt

    def is_final(self, samples: Chains) -> bool:
        return bool(self._doubt)


class ClassStep:
    jumps_per_sweep, leaps_per_sweep = 1.0, 0.5
    margin = 8.0
    """How far the stand-in of `rough_blocks` may misjudge a jump, in log posterior."""

    def __init__(self, shared: ClassGroups, target: Target, rng: np.random.Generator) -> None:
        self.shared, self.rng, self.program = shared, rng, target.program
        self.inputs: ClassInputs = target.density.groups[Classes.kind]
        self.size = target.observed.specification.term(Classes).size
        self.numbers, self.alpha = block_numbers(self.size), 1.0
        self.levels = next(x for x in self.program.unknowns if x.result is self.inputs.levels)
        self.rough = Rough.of(shared.ties, shared.weights, self.size)
        self.show(in_turn(list(shared.starts), rng).copy())
        self.levels.result.value[:] = self.levels.pull / (self.levels.information + 1)

    def __call__(self) -> None:
        self.update_nodes()
        self.jump()
        proposal = self.alpha * math.exp(self.rng.standard_normal())
        gain = self._log_prior(proposal) - self._log_prior(self.alpha)
        self.alpha = proposal if gain > -self.rng.standard_exponential() else self.alpha
        self.inputs.rows[:] = self.alpha, np.count_nonzero(self.sizes)

    def show(self, classes: Array) -> None:
        """Take these classes. Their counts give each level's scale for the gradient steps."""
        self.classes, self.inputs.labels[:] = classes, classes
        self.sizes = np.bincount(classes, minlength=self.size).astype(float)
        listed = self.shared.ties, self.shared.unobserved
        relabel.count_blocks(*listed, classes, self.sizes, self.numbers, self.inputs.counts)
        ties, pairs = self.inputs.counts
        level = special.ndtri(share := (ties + 0.5) / (pairs + 1))
        self.levels.information[:] = pairs * np.exp(-(level**2)) / (math.tau * share * (1 - share))
        self.levels.pull[:] = self.levels.information * level

    def update_nodes(self) -> None:
        blocks = self.levels.result.value[self.numbers]
        log_non_tie = special.log_ndtr(-blocks)
        log_odds = special.log_ndtr(blocks) - log_non_tie
        ties, unobserved = self.shared.ties, self.shared.unobserved
        relabel.by_counts(self.rng, ties, unobserved, log_odds, log_non_tie, *self._state())
        self.show(self.classes)

    def _state(self) -> tuple[float, Array, Array, Array]:
        return self.alpha / self.size, self.classes, self.sizes, self.rough.scores

    def jump(self) -> None:
        rng, share, modes = self.rng, self.alpha / self.size, self.shared.starts
        tries = int(self.jumps_per_sweep + rng.random()) if self.size > 1 else 0
        while tries:
            tries, log_ratio = propose(rng, self.rough, self.classes, share, self.margin, tries)
            self._consider(log_ratio)
        if len(modes) > 1 and rng.random() < self.leaps_per_sweep:
            self._consider(leap(rng, self.rough, self.classes, share, self.margin, modes))

    def _consider(self, log_ratio: float) -> None:
        """Accept or refuse the classes in `rough`.

        Each level keeps its distance from its conditional's mode, in sds.
        """
        if math.isnan(log_ratio) or np.array_equal(self.rough.classes, self.classes):
            return
        classes, levels = self.classes, self.levels.result.value.copy()
        modes, sds = self._conditionals()
        log_ratio -= self._log_density(levels) + np.log(sds).sum()
        self.show(self.rough.classes.copy())
        distances, (modes, sds) = (levels - modes) / sds, self._conditionals()
        log_ratio += self._log_density(modes + sds * distances) + np.log(sds).sum()
        if not log_ratio > -self.rng.standard_exponential():
            self.show(classes)
            self.levels.result.value[:] = levels

    def _conditionals(self) -> tuple[Array, Array]:
        """Each level's mode and sd given all else. It never sees the current levels."""
        levels, precision = self.levels, math.exp(-self.levels.log_variance.value[0])

        def slopes_at(values: Array) -> Array:
            self._log_density(values)
            return levels.result.slope - precision * levels.residual

        modes = (levels.pull + precision * levels.mean.value) / (levels.information + precision)
        for _ in range(_NEWTON_STEPS):
            slopes = slopes_at(modes)
            curvature = np.maximum((slopes - slopes_at(modes + _NUDGE)) / _NUDGE, precision)
            modes = modes + np.clip(slopes / curvature, -1, 1)
        return modes, curvature**-0.5

    def _log_density(self, levels: Array) -> float:
        """Of the classes and these levels, which it leaves on the tape."""
        self.levels.result.value[:] = levels
        self.program.invert()
        of_unknowns = self.program.evaluate() - self.program.log_jacobians.sum()
        return float(of_unknowns + self._log_prior(self.alpha))

    def _log_prior(self, alpha: float) -> float:
        """Of the classes, with their shares integrated out, and of log α."""
        share, n = alpha / self.size, len(self.classes)
        fit = special.gammaln(self.sizes + share).sum() - self.size * math.lgamma(share)
        return float(fit) + math.lgamma(alpha) - math.lgamma(alpha + n) + math.log(alpha) - alpha


class ClassesByPairs(ClassStep):
    """Where other terms give each pair an η of its own."""

    jumps_per_sweep, leaps_per_sweep = 0.25, 0.0  # each visits every pair many times
    margin = math.inf

    def __init__(self, shared: ClassGroups, target: Target, rng: np.random.Generator) -> None:
        assert shared.partners
        self.grid, (self.dyads, self._calls) = (
            target.density.grid,
            dyads_of(target, shared.partners),
        )
        super().__init__(shared, target, rng)

    def show(self, classes: Array) -> None:
        super().show(classes)
        self.inputs.cell_blocks[:] = self.numbers[classes[self.grid.rows], classes[self.grid.cols]]

    def update_nodes(self) -> None:
        levels = self.levels.result.value
        self.dyads.whole.eta.value[:] -= levels[self.inputs.cell_blocks]
        relabel.by_dyads(self.rng, self.dyads, levels[self.numbers], *self._state())
        self.show(self.classes)
