"""Collapsed variational inference: optimise the factors, then integrate over the globals."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

from netsociality._common import check_count, check_positive
from netsociality._progress import progress_bar
from netsociality.backends.collapsed.forms import form_of
from netsociality.backends.collapsed.vi.accuracy import doubt_about
from netsociality.backends.collapsed.vi.climbing import Effort, highest_point
from netsociality.backends.collapsed.vi.coupled.fit import fit_stack
from netsociality.backends.collapsed.vi.elbo import Elbo
from netsociality.backends.collapsed.vi.grouped.fit import fit_groups
from netsociality.backends.collapsed.vi.integration import Integral
from netsociality.backends.collapsed.vi.optimise import climb, first_point
from netsociality.backends.collapsed.vi.point import Point
from netsociality.backends.collapsed.vi.quadrature import Quadrature
from netsociality.backends.run import Run
from netsociality.estimates.approximation import Approximation
from netsociality.estimates.variational import Variational
from netsociality.specification.model import Specification
from netsociality.specification.stacks import is_stack


def fit(
    specification: Specification, run: Run, *, tol: float = 1e-8, max_iter: int = 500
) -> Variational:
    tol, max_iter = check_positive("tol", tol), check_count("max_iter", max_iter)
    with progress_bar(run.progress, "Optimising", None, "sweep") as bar:
        fit_it = _fit_network if specification.network.groups is None else fit_groups
        fit_it = fit_stack if is_stack(specification) else fit_it
        return fit_it(specification, Effort(run.threads, tol, max_iter, bar.update))


def _fit_network(specification: Specification, effort: Effort) -> Variational:
    layout = (form := form_of(specification)).layout(specification)
    summit = highest_point(form, layout, _climb_from_start, effort)
    integral = Integral(summit, layout, lambda _, means: means @ layout.mu_weights)
    deque(integral.along_paths(effort.tick), maxlen=0)
    fields = integral.fields(summit.best.working.mu_answer())
    return Approximation(**fields, doubt=doubt_about(summit.best, integral.axes))


def _climb_from_start(quadrature: Quadrature) -> tuple[Elbo, Iterator[tuple[Point, float]]]:
    elbo = Elbo(quadrature, Point)
    return elbo, climb(elbo, first_point(elbo), elbo.layout.n_globals)
