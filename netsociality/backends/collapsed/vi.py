"""Collapsed variational inference: optimise the factors, then integrate over the globals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from netsociality._common import Array, check_count, check_positive
from netsociality.backends.collapsed.accuracy import doubt_about
from netsociality.backends.collapsed.elbo import Elbo, Point, split_globals
from netsociality.backends.collapsed.layout import Layout
from netsociality.backends.collapsed.marginals import Marginals
from netsociality.backends.collapsed.optimise import climb, starting_point
from netsociality.backends.collapsed.quadrature import (
    CarefulQuadrature,
    Quadrature,
    QuickQuadrature,
)
from netsociality.backends.collapsed.response import paths
from netsociality.backends.estimates import TABLE_ROWS, Approximation, stratified_uniforms
from netsociality.backends.problem import Problem, effect_roles
from netsociality.backends.run import Run, progress_bar


def fit(problem: Problem, run: Run, *, tol: float = 1e-8, max_iter: int = 500) -> Approximation:
    tol, max_iter = check_positive("tol", tol), check_count("max_iter", max_iter)
    with progress_bar(run.progress, "Optimising", None, "sweep") as bar:
        ascent = _Ascent(Layout(problem), run.threads, tol, max_iter, bar.update)
        if not ascent.climb_with(QuickQuadrature):
            ascent.climb_with(CarefulQuadrature)
        return _integrate(ascent)


@dataclass(eq=False)
class _Ascent:
    layout: Layout
    threads: int
    tol: float
    max_iter: int
    tick: Callable[[], object]
    elbo: Elbo = field(init=False)
    best: Point = field(init=False)
    trace: list[float] = field(init=False)
    converged: bool = field(init=False)

    def climb_with(self, quadrature: type[Quadrature]) -> bool:
        """Climb from the start. Returns False, midway, if a factor outgrows the quadrature."""
        layout, self.trace = self.layout, []
        self.elbo = elbo = Elbo(quadrature(layout, self.threads))
        for self.best, gain in climb(elbo, elbo(starting_point(layout)), layout.n_globals):
            if self.best.width > quadrature.widest_factor:
                return False
            self.trace.append(self.best.value)
            self.tick()
            if gain < self.tol * layout.size or len(self.trace) == self.max_iter:
                break
        # An ascent that stops of itself has reached rounding, which may lie above a tiny tol.
        least_gain = max(self.tol, 1e-7 * (len(self.trace) < self.max_iter))
        self.converged = bool(gain < least_gain * layout.size)
        return True


def _integrate(ascent: _Ascent) -> Approximation:
    elbo, best, tick = ascent.elbo, ascent.best, ascent.tick
    layout, marginals = best.layout, Marginals(best)
    levels = stratified_uniforms(len(best.globals) + 2)
    table = np.tile(best.globals, (TABLE_ROWS, 1))
    mu = np.full(TABLE_ROWS, layout.mu_weights @ best.effects[0])
    log_spread = np.zeros((TABLE_ROWS, len(layout.roles)))
    factors, loadings = [], []
    for path, row in zip(paths(elbo, best, levels, tick), levels, strict=False):
        table += path.weights @ path.globals
        mu += path.weights @ (path.means @ layout.mu_weights)
        by_role = [path.log_sds[:, role].mean(axis=1) for role in layout.roles]
        log_spread += path.weights @ np.transpose(by_role)
        factors.append(path.weights - path.weights.mean(axis=0))
        loadings.append(marginals.add(path, row)[:, layout.rank])

    elbo.quadrature.free_buffers()
    spread = np.exp(log_spread)
    spread /= np.sqrt(np.mean(spread**2, axis=0))
    residual_sd, answer = np.sqrt(marginals.within), best.working.mu_answer()
    stand_in = _noise_sd(best, answer * residual_sd, spread) * special.ndtri(levels[-2])
    mu += stand_in
    coefficients, gamma, scales = split_globals(layout, table)
    columns = [
        mu,
        layout.problem.prior.sigma2._quantile_given(mu**2, levels[-1]),
        *np.exp(scales[:, : len(layout.roles)]).T,
        *np.tanh(scales[:, len(layout.roles) :]).T,
        *layout.user_betas(coefficients[:, 1:]).T,
        *gamma.T,
    ]
    sd, skew = marginals.sd_and_skew()
    return Approximation(
        scalars=dict(zip(layout.scalar_names, columns, strict=True)),
        elbo=np.array(ascent.trace),
        converged=ascent.converged,
        roles=effect_roles(layout.problem.network),
        mean=marginals.mean[layout.rank],
        sd=sd[layout.rank],
        skew=skew[layout.rank],
        residual_sd=residual_sd[layout.rank],
        factors=np.hstack(factors),
        loadings=np.vstack(loadings),
        spread=spread,
        mu_weights=answer[layout.rank],
        mu_stand_in=stand_in,
        partner_correlation=best.correlation[layout.rank[: len(best.correlation)]],
        doubt=doubt_about(best),
    )


def _noise_sd(best: Point, weights: Array, spread: Array) -> Array:
    """For each row of the table, the sd of a weighted sum of the effects' standard noise."""
    parts = [weights[role] for role in best.layout.roles]
    variance = spread**2 @ [part @ part for part in parts]
    if best.layout.directed:
        variance += 2 * spread.prod(axis=1) * np.sum(parts[0] * parts[1] * best.correlation)
    return np.sqrt(variance)
