"""Variational inference for many groups: optimise the factors, then integrate over the globals."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.forms import form_of
from netsociality.backends.collapsed.likelihood.layout import Layout
from netsociality.backends.collapsed.vi import guesses
from netsociality.backends.collapsed.vi.accuracy import REMEDY, doubt_about
from netsociality.backends.collapsed.vi.climbing import Effort, highest_point
from netsociality.backends.collapsed.vi.elbo import Elbo
from netsociality.backends.collapsed.vi.grouped.point import GroupedPoint
from netsociality.backends.collapsed.vi.grouped.runs import Runs
from netsociality.backends.collapsed.vi.integration import Integral
from netsociality.backends.collapsed.vi.optimise import climb, starting_point, summit
from netsociality.backends.collapsed.vi.quadrature import Quadrature
from netsociality.backends.limits import TOO_WIDE
from netsociality.estimates.grouped import GroupedApproximation, Offsets, Widening
from netsociality.estimates.table import Axis, ProfiledAxis
from netsociality.specification.model import Specification
from netsociality.specification.terms.group_levels import GROUP_SD, START_SD

_ROUGH_GAIN, _MOST_ROUGH_STEPS = 1e-3, 20  # the gain is for each effect
_BIAS_RATE, _GREATEST_BIAS = 0.55, 0.5
_LEAST_START_SD, _SDS_TRIED = 0.1, 65


def fit_groups(specification: Specification, effort: Effort) -> GroupedApproximation:
    layout = (form := form_of(specification)).layout(specification)
    runs = Runs(layout)
    top = highest_point(form, layout, partial(_climb_from_start, runs), effort)
    best, integral = top.best, Integral(top, runs, lambda globals_, _: 2 * globals_[:, 0])
    means, loadings = best.offsets.copy(), []
    for path, average in integral.along_paths(effort.tick):
        loadings.append(runs.mu(path.means) - 2 * path.globals[:, :1])
        means += average @ loadings[-1]

    fields = integral.fields(mu_answer=np.zeros(layout.size))
    if len(layout.design) > 1:
        integral.widen_betas(_ratios_of_betas(best, fields["scalars"]))
        fields = integral.fields(mu_answer=np.zeros(layout.size))
    loadings.append(_widen_mu(fields, best, len(loadings[0])))
    information = best.working.information + best.working.twin_information
    offsets = Offsets(
        groups=runs.groups[layout.rank],
        sizes=runs.sizes,
        mean=means,
        loadings=np.vstack(loadings),
        information=runs.sums(information).sum(axis=1) / 2,
        pulls=runs.centred(information)[layout.rank],
        omitted=np.zeros((2, *runs.sizes.shape)),
    )
    doubt = doubt_about(
        best, list(map(_from_its_peak, integral.axes))
    ) or _doubt_about_small_groups(best)
    return GroupedApproximation(**fields, doubt=doubt, whole=False, offsets=offsets)


def _ratios_of_betas(best: GroupedPoint, scalars: dict[str, Array]) -> Array:
    """Of their sds at τ²'s mean to those at the optimum, where the groups' volume is not counted.

    In small groups τ² is far lower there, however many they are.
    """
    layout, h = best.layout, best.working.information

    def information(tau2: Array) -> Array:
        return layout.design[1:] ** 2 @ (h / (1 + h * tau2.repeat(layout.counts)))

    means = np.array([scalars[f"tau2{role}"].mean() for role in layout.pairs.role_suffixes])
    return np.sqrt(information(np.diag(np.linalg.inv(best.prior.precision))) / information(means))


def _widen_mu(fields: dict[str, Any], best: GroupedPoint, knots: int) -> Array:
    """Applies a `Widening` to the table, and returns the new factor's loadings on the offsets."""
    scalars, information = fields["scalars"], best.working.mu_information

    def variance_of_mu(sd: float) -> float:
        """Given the other globals."""
        return 1 / (np.sum(information / (1 + sd * sd * information)) + best.mu_precision)

    direction = fields["recipe"].changes[:knots, 0]
    step = fields["factors"][:, :knots] @ direction
    sds = np.quantile(scalars[GROUP_SD], np.linspace(0.002, 0.998, _SDS_TRIED))
    gains = np.array([variance_of_mu(sd) for sd in sds]) - variance_of_mu(best.group_sd)
    ratios = np.sqrt(np.maximum(1 + gains / step.var(), 0))
    fields |= Widening(direction, sds, ratios).applied(scalars, fields["factors"])
    fields["loadings"] = np.pad(fields["loadings"], [(0, 1), (0, 0)])
    followed = [1 / (1 + sd * sd * information) for sd in sds]
    return np.average(followed, axis=0, weights=(ratios - 1) ** 2) - 1


def _from_its_peak(axis: Axis) -> Axis:
    """The groups' volume moves a profile's peak off the optimum, and that is no second mode."""
    if not isinstance(axis, ProfiledAxis):
        return axis
    return replace(axis, knots=axis.knots - axis.knots[axis.log_density.argmax()])


def _doubt_about_small_groups(best: GroupedPoint) -> str:
    """Each group's Laplace error is slight, but they add up, while the posterior's sd shrinks.

    The bias of `group_sd` and τ², in posterior sds, follows a rule that was fitted to long MCMC.
    """
    signal, sizes = best.group_sd**2 * best.working.mu_information, best.runs.sizes.max(axis=1)
    learnt, sizes = signal / (1 + signal), sizes[sizes > 1]
    of_levels = best.group_sd**2 * (1 - learnt) @ learnt / math.sqrt(1 + learnt @ learnt)
    of_effects = len(best.layout.roles) * np.sum(1 / sizes) / math.sqrt(1 + sizes.sum())
    if _BIAS_RATE * (of_levels + of_effects) <= _GREATEST_BIAS:
        return ""
    return (
        "VI may understate group_sd and τ² here, because there are many groups with few nodes or "
        f"ties. {REMEDY}"
    )


def _climb_from_start(
    runs: Runs, quadrature: Quadrature
) -> tuple[Elbo, Iterator[tuple[GroupedPoint, float]]]:
    """A rough climb first, to learn how well the ties pin each group's μ."""
    layout = quadrature.layout
    x, mu_information = _starting_point(layout, runs)
    elbo: Elbo = Elbo(quadrature, partial(GroupedPoint, runs, mu_information))
    if not np.isfinite((point := elbo(x)).value):
        raise ValueError(TOO_WIDE)
    point = summit(elbo, point, layout.n_globals, _ROUGH_GAIN * layout.size, _MOST_ROUGH_STEPS)
    assert isinstance(point, GroupedPoint)
    mu_information[:] = point.working.mu_information
    return elbo, climb(elbo, elbo(point.x), layout.n_globals)  # type: ignore[return-value]


def _starting_point(layout: Layout, runs: Runs) -> tuple[Array, Array]:
    """Each group's offset from its density, and then the effects as in one network."""
    ties, pairs = (runs.sums(x.astype(float)).sum(axis=1) / 2 for x in layout.totals())
    eta, information, _ = guesses.from_degrees(layout.link, ties, pairs)
    unit = layout.link_unit
    deviation, variance = guesses.deviation_and_variance(eta, information)
    variance = np.clip(variance, _LEAST_START_SD**2, 10 * START_SD)
    offsets = unit * deviation * information / (information + 1 / variance)
    x = starting_point(layout, offsets[runs.groups])
    x[-layout.n_scales] = math.log(unit * math.sqrt(variance))
    return x, information / unit**2
