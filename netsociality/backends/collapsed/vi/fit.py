"""Collapsed variational inference: optimise the factors, then integrate over the globals."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from netsociality._common import Array, check_count, check_positive
from netsociality._progress import progress_bar
from netsociality.backends.collapsed.forms import form_of
from netsociality.backends.collapsed.likelihood.layout import Layout
from netsociality.backends.collapsed.vi.accuracy import doubt_about
from netsociality.backends.collapsed.vi.climbing import Effort, Summit, highest_point
from netsociality.backends.collapsed.vi.coupled.fit import fit_stack
from netsociality.backends.collapsed.vi.elbo import Elbo
from netsociality.backends.collapsed.vi.marginals import Marginals
from netsociality.backends.collapsed.vi.optimise import climb, first_point
from netsociality.backends.collapsed.vi.point import Point, split_globals
from netsociality.backends.collapsed.vi.quadrature import Quadrature
from netsociality.backends.collapsed.vi.response import Path, paths
from netsociality.backends.run import Run
from netsociality.estimates.approximation import Approximation
from netsociality.estimates.table import Recipe, stratified_uniforms
from netsociality.estimates.variational import Variational
from netsociality.specification.model import Specification
from netsociality.specification.stacks import is_stack


def fit(
    specification: Specification, run: Run, *, tol: float = 1e-8, max_iter: int = 500
) -> Variational:
    tol, max_iter = check_positive("tol", tol), check_count("max_iter", max_iter)
    with progress_bar(run.progress, "Optimising", None, "sweep") as bar:
        fit_it = fit_stack if is_stack(specification) else _fit_network
        return fit_it(specification, Effort(run.threads, tol, max_iter, bar.update))


def _fit_network(specification: Specification, effort: Effort) -> Variational:
    form = form_of(specification)
    summit = highest_point(form, form.layout(specification), _climb_from_start, effort)
    return _integrate(summit, effort.tick)


def _climb_from_start(quadrature: Quadrature) -> tuple[Elbo, Iterator[tuple[Point, float]]]:
    elbo = Elbo(quadrature, Point)
    return elbo, climb(elbo, first_point(elbo), elbo.layout.n_globals)


def _integrate(ascent: Summit, tick: Callable[[], object]) -> Approximation:
    elbo, best = ascent.elbo, ascent.best
    layout, marginals = best.layout, Marginals(best)
    levels = stratified_uniforms(len(best.globals))
    in_users_order = partial(np.take, indices=layout.rank.astype(np.intp), axis=-1)
    axes, changes, loadings = [], [], []
    for path, row in zip(paths(elbo, best, tick), levels, strict=True):
        axes.append(path.axis)
        changes.append(_changes_along(layout, path))
        loadings.append(in_users_order(marginals.add(path, row)))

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
        mean=in_users_order(marginals.mean),
        sd=in_users_order(sd),
        skew=in_users_order(skew),
        residual_sd=in_users_order(residual_sd),
        loadings=np.vstack(loadings),
        mu_weights=in_users_order(answer),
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
