"""Collapsed variational inference: optimise the factors, then integrate over the globals."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from netsociality._common import Array, check_count, check_positive
from netsociality.backends.collapsed.accuracy import doubt_about
from netsociality.backends.collapsed.elbo import Elbo, Point, split_globals
from netsociality.backends.collapsed.forms import form_of
from netsociality.backends.collapsed.layout import Layout
from netsociality.backends.collapsed.marginals import Marginals
from netsociality.backends.collapsed.optimise import climb, first_point
from netsociality.backends.collapsed.quadrature import Quadrature
from netsociality.backends.collapsed.response import Path, paths
from netsociality.backends.run import Run, progress_bar
from netsociality.estimates.approximation import Approximation
from netsociality.estimates.table import Recipe, stratified_uniforms
from netsociality.specification.model import Specification


def fit(
    specification: Specification, run: Run, *, tol: float = 1e-8, max_iter: int = 500
) -> Approximation:
    tol, max_iter = check_positive("tol", tol), check_count("max_iter", max_iter)
    with progress_bar(run.progress, "Optimising", None, "sweep") as bar:
        form = form_of(specification)
        ascent = _Ascent(form.layout(specification), run.threads, tol, max_iter, bar.update)
        if not ascent.climb_with(form.quick):
            ascent.climb_with(form.careful)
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
        for self.best, gain in climb(elbo, first_point(elbo), layout.n_globals):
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
    elbo, best = ascent.elbo, ascent.best
    layout, marginals = best.layout, Marginals(best)
    levels = stratified_uniforms(len(best.globals))
    axes, changes, loadings = [], [], []
    for path, row in zip(paths(elbo, best, ascent.tick), levels, strict=True):
        axes.append(path.axis)
        changes.append(_changes_along(layout, path))
        loadings.append(marginals.add(path, row)[:, layout.rank])

    elbo.quadrature.free_buffers()
    residual_sd, answer = np.sqrt(marginals.within), best.working.mu_answer()
    centre = _unbounded_scalars(
        layout, best.globals[None], best.effects[0][None], are_changes=False
    )
    recipe = Recipe(
        axes=axes,
        scales=_scales(layout),
        centre=np.append(centre, np.zeros(len(layout.roles))),
        changes=np.vstack(changes),
        mu_noise=layout.prior.covariance_of_sums(answer * residual_sd, best.correlation),
    )
    sd, skew = marginals.sd_and_skew()
    nodes = layout.rank[: len(best.correlation)]
    return Approximation(
        **recipe.table(layout.sigma2_prior)._asdict(),
        recipe=recipe,
        elbo=np.array(ascent.trace),
        converged=ascent.converged,
        roles=layout.pairs.effect_roles(),
        mean=marginals.mean[layout.rank],
        sd=sd[layout.rank],
        skew=skew[layout.rank],
        residual_sd=residual_sd[layout.rank],
        loadings=np.vstack(loadings),
        mu_weights=answer[layout.rank],
        partner_correlation=marginals.correlation[nodes],
        partner_covariance=marginals.partner_covariance()[nodes],
        doubt=doubt_about(best, axes),
    )


def _unbounded_scalars(
    layout: Layout, globals_: Array, means: Array, are_changes: bool = True
) -> Array:
    """Rows of μ, log τ², artanh ρ, β and the parameters on their scales, or of changes in them."""
    coefficients, parameters, scales = split_globals(layout, globals_)
    betas = layout.regression.user_betas(coefficients[:, 1:])
    parameters = layout.on_their_scales(parameters, are_changes)
    return np.column_stack([means @ layout.mu_weights, scales, betas, parameters])


def _scales(layout: Layout) -> dict[str, str]:
    rows = [row for row in layout.specification.rows() if row != "sigma2"]
    scales = layout.scale_rows | {each.row: each.scale for each in layout.parameters}
    return {row: scales.get(row, "linear") for row in rows}


def _changes_along(layout: Layout, path: Path) -> Array:
    log_spreads = [path.log_sds[:, role].mean(axis=1) for role in layout.roles]
    return np.column_stack([_unbounded_scalars(layout, path.globals, path.means), *log_spreads])
