"""`post.regress`: an outcome's regression on sociality."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netsociality._common import Array, check_choice, check_level, plural, warn
from netsociality.analysis.outcomes.density import OutcomeDensity
from netsociality.analysis.outcomes.families import OUTCOMES, Outcome
from netsociality.analysis.outcomes.fit import Coefficients, coefficients, posterior_of
from netsociality.analysis.outcomes.measurements import measurements_of
from netsociality.backends.run import serial_blas
from netsociality.graphs.attributes import Covariates, encoded, require_independent
from netsociality.graphs.node_values import is_gap
from netsociality.numerics.grouping import Grouped
from netsociality.plots import intervals, outcomes
from netsociality.posterior.display import printable
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.outcome_input import outcome_values, read_tables
from netsociality.posterior.regression_table import Regression
from netsociality.specification.assembly import normal_prior

_SPARE_NODES, _LEAST_RELIABILITY, _ROUNDING = 3, 0.2, 1e-9
_CURVE_POINTS, _CURVE_DRAWS = 50, 2000
_OWN_INTERCEPTS = "Each group has its own intercept, so the slopes compare nodes of one group."
_NO_CAUSE = "This shows association, not cause."


class _Predictors(NamedTuple):
    names: tuple[str, ...]
    design: Array
    """A row of ones, and one for each predictor: (its values − centres) / units."""
    centres: Array
    units: Array
    varies: Array
    """By row: whether it does inside the groups, from whose means it is then measured."""


class _Sample(NamedTuple):
    """Places among the members of a mode. Those without an outcome still show how δ goes with w."""

    with_outcome: Array
    used: Array
    """Those first, and then the others that have every predictor."""
    notes: list[str]

    @classmethod
    def of(cls, column: pd.Series, table: pd.DataFrame) -> _Sample:
        has_outcome, is_complete = (
            column.notna().to_numpy(),
            ~is_gap(table).any(axis=1).to_numpy(bool),
        )
        known, others = (np.flatnonzero(x & is_complete) for x in (has_outcome, ~has_outcome))
        lacking = {"the outcome": ~has_outcome, "a predictor": has_outcome & ~is_complete}
        notes = [
            f"Left out for lack of {what}: {plural(x.sum(), 'node')}."
            for what, x in lacking.items()
            if x.any()
        ]
        return cls(known, np.append(known, others), notes)


def regress(
    fitted: Fitted,
    outcome: Any,
    covariates: Any,
    family: str,
    role: str | None,
    level: float,
    rng: np.random.Generator,
) -> Regression:
    check_choice("family", family, OUTCOMES)
    level, pairs, roles = check_level(level), fitted.pairs, fitted.pairs.node_roles
    if roles and role is not None:
        check_choice("role", role, (*roles, "both"))
    fitted.members(None if roles else role)  # which refuses a role or a model that will not do
    column, table = read_tables(fitted, outcome, covariates)
    role = role or _role_with_outcomes(fitted, column)
    priors = list(normal_prior(fitted.specification).with_covariates(pairs))
    mode, of_prior = priors[pairs.roles.index(str(role)) if pairs.has_two_modes else 0]
    column, table = column.iloc[mode.members], table.iloc[mode.members]

    known, used, left_out = _Sample.of(column, table)
    groups = mode.groups.groups[used]
    predictors = _standardised(encoded(table.iloc[used]), Grouped(groups), len(known))
    y, name = outcome_values(column.iloc[known], family)
    measured, has_groups = (
        measurements_of(fitted.estimate, pairs, mode, of_prior),
        np.ptp(groups[: len(y)]) > 0,
    )
    observed, given = OUTCOMES[family](y), (measured.of(used), predictors.design, predictors.varies)
    density = OutcomeDensity(*given, observed, groups if has_groups else None)
    with serial_blas():
        normal, is_settled = posterior_of(density)
        drawn = coefficients(density, normal, _weights(roles, role), rng)

    names = _subject(roles, fitted.source.role_name(role) or None), printable(name)
    notes = [
        f"{observed.title} regression of {names[1]} on {names[0]}, for {plural(len(y), 'node')}",
        f"Slopes are in {observed.slope_is_in}. The {100 * level:g}% intervals allow for the "
        "error in δ.",
        *left_out,
        *([_OWN_INTERCEPTS] if has_groups else []),
        _NO_CAUSE,
        *(doubts := _doubts(is_settled, measured.reliability.min())),
    ]
    for doubt in doubts:
        warn(doubt)
    result = _table(drawn, predictors, roles if role == "both" else (), level)
    if role == "both":
        slopes = result[: len(roles) + len(predictors.names)][: intervals.MOST_COEFFICIENTS]
        return Regression.of(result, notes, partial(intervals.coefficients, slopes, level))
    x = fitted.moments(role)[0][known]
    shown = x, y, _curve(observed, drawn, x, level), names, level, bool(predictors.names)
    return Regression.of(result, notes, partial(outcomes.fitted_curve, *shown))


def _role_with_outcomes(fitted: Fitted, column: pd.Series) -> str | None:
    if not fitted.pairs.has_two_modes:
        return None
    roles = [x for x in fitted.pairs.roles if column.iloc[fitted.members(x)].notna().any()]
    if len(roles) > 1:
        raise ValueError(
            "Both modes have the outcome, and their δ have different zeros. Choose one with "
            "role='mode0' or role='mode1'."
        )
    return roles[0]


def _weights(roles: tuple[str, ...], role: str | None) -> Array:
    """A row for each predictor that is made of a node's effects."""
    identity = np.eye(len(roles) or 1)
    if role in roles:
        return identity[[roles.index(str(role))]]
    return identity if role == "both" else identity.mean(axis=0, keepdims=True)


def _subject(roles: tuple[str, ...], role: str | None) -> str:
    if role == "both":
        return f"{' and '.join(roles)} sociality"
    if roles and role is None:
        return f"the mean of {' and '.join(roles)} sociality"
    return f"{role or ''} sociality".strip()


def _standardised(columns: Covariates, groups: Grouped, n_known: int) -> _Predictors:
    if n_known < len(columns.names) + 1 + _SPARE_NODES:
        raise ValueError(
            f"The outcome and all its predictors are known for {plural(n_known, 'node')}, which is "
            f"too few for {len(columns.names) + 2} coefficients. Check that the labels are the "
            "network's, or use fewer predictors."
        )
    require_independent(Covariates(columns.names, columns.values[:n_known]))
    centres, inside = columns.values.mean(axis=0), groups.centred(columns.values)
    varies = inside.std(axis=0) > _ROUNDING * columns.values.std(axis=0)
    values = np.where(varies, inside, columns.values - centres)
    require_independent(Covariates(columns.names, values))
    design = np.vstack([np.ones(len(values)), (values / values.std(axis=0)).T])
    return _Predictors(columns.names, design, centres, values.std(axis=0), np.append(True, varies))


def _table(
    drawn: Coefficients, predictors: _Predictors, roles: tuple[str, ...], level: float
) -> pd.DataFrame:
    betas = drawn.others[:, 1:] / predictors.units
    names = [f"sociality_{role}" for role in roles] or ["sociality"]
    names += [*(f"beta[{name}]" for name in predictors.names), "intercept"]
    names += ["error_sd"] * drawn.error_sd.shape[1] + ["group_sd"] * drawn.group_sd.shape[1]
    intercept = drawn.others[:, 0] - betas @ predictors.centres
    draws = np.column_stack([drawn.sociality, betas, intercept, drawn.error_sd, drawn.group_sd])
    lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return pd.DataFrame(
        {"mean": draws.mean(axis=0), "sd": draws.std(axis=0), "lower": lower, "upper": upper}, names
    )


def _doubts(is_settled: bool, reliability: float) -> list[str]:
    doubts = []
    if reliability < _LEAST_RELIABILITY:
        doubts.append(
            f"The ties tell the nodes apart so little that only {reliability:.0%} of δ's variance "
            "is measured, and the slope rests largely on the priors. Trust only its sign, or "
            "collect more ties."
        )
    if not is_settled:
        doubts.append(
            "The regression's posterior is far from normal, so its intervals are rough. That "
            "happens with few nodes, or if the predictors settle the outcome. Use fewer of them."
        )
    return doubts


def _curve(outcome: Outcome, drawn: Coefficients, x: Array, level: float) -> Array:
    """Rows of δ, and of the lower limit, median and upper limit of the outcome's mean there."""
    grid, some = np.linspace(x.min(), x.max(), _CURVE_POINTS), slice(_CURVE_DRAWS)
    eta = drawn.others[some, :1] + drawn.sociality[some] * grid
    means = outcome.mean(eta, drawn.error_sd[some].sum(axis=1, keepdims=True))
    return np.vstack([grid, np.quantile(means, [(1 - level) / 2, 0.5, (1 + level) / 2], axis=0)])
