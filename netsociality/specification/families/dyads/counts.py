"""Counts and successes with a normal error for each arc: Poisson or binomial at λ = η + e.

The errors have the sd `dyad_sd`, whose prior is Exponential(1), and a dyad's two are correlated.
They stand in for the negative binomial's shape, or the beta-binomial's precision. The sampler draws
them as unknowns, and keeps none. All that is asked of a fit integrates over them.
"""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from netsociality._common import Array, Draw
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import step_kernel
from netsociality.numerics.compiler.lanes import load, splat, total
from netsociality.numerics.links import LINKS, lookup_lanes
from netsociality.numerics.lookups import look_up_each
from netsociality.numerics.normal_integrals import log_total, peak, standard_grid, terms
from netsociality.numerics.scales import to_exponential_scale
from netsociality.numerics.tape.steps import Step, Variable
from netsociality.numerics.tape.tape import Tape
from netsociality.specification.families.base import Cells, Family, Guess, put
from netsociality.specification.families.binomial import Binomial
from netsociality.specification.families.dyads.base import DYAD_CORRELATION, CorrelatedErrors
from netsociality.specification.families.poisson import GREATEST_MEAN, Poisson
from netsociality.specification.part import NormalParameter

DYAD_SD = NormalParameter("dyad_sd", "exponential", sd=1.0)
_FIRST_SD = 0.7
_SHARE_OF_ERROR = 0.7  # in an arc's noise, roughly. The rest is that of counting
_AT_ONCE = 256  # dyads, each of which has hundreds of points


class CountDyads(CorrelatedErrors):
    """Given λ, log P(y) is a constant + a A(λ) + b B(λ). An arc's *powers* are its a and b."""

    cost = 300

    @abstractmethod
    def _powers(self, y: Array) -> Array:
        """Along a new first axis. Both are zero for a y that is not known."""

    @abstractmethod
    def _log_kernel(self, powers: Array, rates: Array) -> Array:
        """a A(λ) + b B(λ), where the `rates` are λ."""

    @abstractmethod
    def _log_constants(self, powers: Array) -> Array: ...

    @abstractmethod
    def _means(self, powers: Array, eta: Array, sd: Any) -> Array:
        """E y, for arcs whose zeros would have these powers."""

    @abstractmethod
    def _draw(self, rates: Array, rng: np.random.Generator) -> Array: ...

    @abstractmethod
    def _step_given_errors(self, cells: Cells) -> Step: ...

    @property
    def _spacing(self) -> float:
        """Of the points in λ."""
        return 0.4 if self.link_name == "probit" else 0.8

    def parameters(self) -> list[NormalParameter]:
        return [DYAD_SD, DYAD_CORRELATION]

    def dyad_variance(self, draws: dict[str, Array], level: Array) -> Array:
        return draws[DYAD_SD.row] ** 2

    def _terms(self, powers: Array, eta: Array, sd: Any) -> tuple[Array, Array]:
        return terms(partial(self._log_kernel, powers), eta, sd, self._spacing)

    def _average(self, function: Callable[[Array], Array], eta: Array, sd: Any) -> Array:
        z, weights = standard_grid(np.max(sd), self._spacing)
        return np.tensordot(weights, function(eta + z.reshape(-1, *[1] * eta.ndim) * sd), 1)

    def _of_arcs(self, method: str, powers: Array, eta: Array, sd: Any) -> Array:
        if method == "mean":
            return self._means(powers, eta, sd)
        return self._average(lambda rates: -np.expm1(self._log_kernel(powers, rates)), eta, sd)

    # One arc

    def log_tie(self, weights: Array, eta: Array, draw: Draw) -> Array:
        powers = self._powers(weights)
        return log_total(self._terms(powers, eta, draw[DYAD_SD.row])[1]) + self._log_constants(
            powers
        )

    def log_zero(self, eta: Array, draw: Draw) -> Array:
        return self.log_tie(np.zeros(len(eta)), eta, draw)

    def log_ratio(self, weights: Array, eta: Array, draw: Draw) -> Array:
        return self.log_tie(weights, eta, draw) - self.log_zero(eta, draw)

    def mean(self, eta: Array, draw: Draw) -> Array:
        return self._of_arcs("mean", self._powers(np.zeros(len(eta))), eta, draw[DYAD_SD.row])

    def tie_chance(self, eta: Array, draw: Draw) -> Array:
        return self._of_arcs("tie_chance", self._powers(np.zeros(len(eta))), eta, draw[DYAD_SD.row])

    doubt = Family.doubt

    # Dyads

    def log_dyads(self, y: Array, eta: Array, draw: Draw) -> Array:
        """Over the error of the arc that pins its own more, and within that over the other's."""
        sd, r = draw[DYAD_SD.row], draw[DYAD_CORRELATION.row]
        powers = self._powers(y.ravel()).reshape(2, *y.shape)
        log_p, widths = (
            self._log_constants(powers).sum(axis=0),
            peak(partial(self._log_kernel, powers), eta, sd)[1],
        )
        powers, eta = (np.where(widths[0] < widths[1], x, x[..., ::-1, :]) for x in (powers, eta))
        for some in _batches(np.arange(len(log_p))):
            rates, outer = self._terms(powers[:, 0, some], eta[0, some], sd)
            moved = eta[1, some] + r * (rates - eta[0, some])
            inner = self._terms(powers[:, 1, some], moved, sd * math.sqrt(1 - r * r))[1]
            log_p[some] += log_total(outer + log_total(inner))
        return log_p

    def given(self, method: str, back_y: Array, eta: Array, draw: Draw) -> Array:
        sd, r = draw[DYAD_SD.row], draw[DYAD_CORRELATION.row]
        powers = self._powers(np.append(np.zeros(len(back_y)), back_y)).reshape(2, *eta.shape)
        result = np.empty(len(back_y))
        for some in _batches(np.flatnonzero(np.isnan(back_y))):
            result[some] = self._of_arcs(method, powers[:, 0, some], eta[0, some], sd)
        for some in _batches(np.flatnonzero(~np.isnan(back_y))):
            rates, log_terms = self._terms(powers[:, 1, some], eta[1, some], sd)
            moved = eta[0, some] + r * (rates - eta[1, some])
            values = self._of_arcs(method, powers[:, 0, some], moved, sd * math.sqrt(1 - r * r))
            result[some] = np.sum(values * np.exp(log_terms - log_total(log_terms)), axis=0)
        return result

    def sample_dyads(self, eta: Array, draw: Draw, rng: np.random.Generator) -> Array:
        rates = eta + draw[DYAD_SD.row] * self.standard_errors(eta.shape, draw, rng)
        return self._draw(rates.ravel(), rng).reshape(eta.shape)

    # Fitting

    def twin_slope(self, tape: Tape, parameters: list[Variable]) -> Variable:
        return tape.multiply_add(_SHARE_OF_ERROR, parameters[1])

    def step(self, tape: Tape, cells: Cells, parameters: list[Variable]) -> Step:
        """The unknowns are the mean of a dyad's two λ, and half their gap, which are independent.

        A large count pins λ and not e. The variances are dyad_sd² (1 ± correlation) / 2.
        """
        (sd, r), half = parameters, cells.eta.size // 2
        tape.clear_slopes(cells.eta)
        of_arc, parts = tape.multiply_add(0.5, cells.eta.part(0, half)), []
        for sign in (0.5, -0.5):
            mean = tape.multiply_add(sign, cells.eta.part(half, half), of_arc)
            log_share = tape.log(tape.multiply_add(sign, r, 0.5))
            parts.append(tape.errors_about(mean, tape.multiply_add(2.0, tape.log(sd), log_share)))
        rates = tape.join([tape.multiply_add(sign, parts[1], parts[0]) for sign in (1.0, -1.0)])
        return self._step_given_errors(cells._replace(eta=rates))

    def guess(self, weights: Array, n_pairs: int, mean_trials: float) -> Guess:
        return Guess(weights, [to_exponential_scale(_FIRST_SD), 0.0])


def _batches(places: Array) -> list[Array]:
    return [places[start : start + _AT_ONCE] for start in range(0, len(places), _AT_ONCE)]


class PoissonDyads(CountDyads, Poisson):
    """A = λ and B = −e^λ, with the powers y and 1."""

    kind = "poisson dyads"

    @property
    def title(self) -> str:
        return "Poisson-lognormal, with reciprocity"

    def _powers(self, y: Array) -> Array:
        return np.array([np.nan_to_num(y), ~np.isnan(y)], float)

    def _log_kernel(self, powers: Array, rates: Array) -> Array:
        return powers[0] * rates - powers[1] * np.exp(np.minimum(rates, 100))

    def _log_constants(self, powers: Array) -> Array:
        return -special.gammaln(powers[0] + 1)

    def _means(self, powers: Array, eta: Array, sd: Any) -> Array:
        return np.exp(eta + sd**2 / 2)

    def _draw(self, rates: Array, rng: np.random.Generator) -> Array:
        return rng.poisson(np.minimum(np.exp(rates), GREATEST_MEAN))

    def _step_given_errors(self, cells: Cells) -> Step:
        return Poisson.step(self, Tape(), cells, [])


class BinomialDyads(CountDyads, Binomial):
    """A = log cdf(λ) and B = log cdf(−λ), with the successes and the failures as powers."""

    kind = "binomial dyads"

    @property
    def title(self) -> str:
        return f"binomial, {self.link_name}, with reciprocity"

    def _powers(self, y: Array) -> Array:
        return np.nan_to_num([y, self.n - y])

    def _log_kernel(self, powers: Array, rates: Array) -> Array:
        link = LINKS[self.link_name]
        success, failure = (
            look_up_each(table, rates.ravel()).reshape(rates.shape)
            for table in (link.log_tie, link.log_non_tie)
        )
        return powers[0] * success + powers[1] * failure

    def _log_constants(self, powers: Array) -> Array:
        return -special.betaln(*powers + 1) - np.log1p(powers.sum(axis=0))

    def _means(self, powers: Array, eta: Array, sd: Any) -> Array:
        return powers[1] * self._average(self.link.mean, eta, sd)

    def _draw(self, rates: Array, rng: np.random.Generator) -> Array:
        return rng.binomial(np.asarray(self.n, np.int64), self.link.mean(rates))

    def _step_given_errors(self, cells: Cells) -> Step:
        return SuccessesStep(cells, LINKS[self.link_name].log_tie)


class SuccessesStep(NamedTuple):
    """log P = y log cdf(λ) + (n − y) log cdf(−λ), but for the number of ways."""

    cells: Cells
    log_cdf: Array

    @step_kernel
    def forward(self) -> float:
        cells, log_likelihood = self.cells, splat(0.0)
        for k in in_lanes(cells.in_use[0]):
            y, rate = load(cells.known[0], k), load(cells.eta.value, k)
            failures = load(cells.known[1], k) - y
            up, down = lookup_lanes(self.log_cdf, rate), lookup_lanes(self.log_cdf, 0.0 - rate)
            log_p, slope = y * up[0] + failures * down[0], y * up[1] - failures * down[1]
            log_likelihood = log_likelihood + put(cells, k, log_p, slope)
        return total(log_likelihood)
