"""The integral over the globals, as the fields of an `Approximation`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.vi.climbing import Summit
from netsociality.backends.collapsed.vi.marginals import Centring, Marginals
from netsociality.backends.collapsed.vi.point import split_globals
from netsociality.backends.collapsed.vi.response import Path, paths
from netsociality.estimates.table import Axis, Recipe, stratified_uniforms


class Integral:
    """Run through `along_paths`, and then take the `fields`."""

    def __init__(
        self, summit: Summit, centring: Centring, mu_of: Callable[[Array, Array], Array]
    ) -> None:
        """`mu_of` gives μ from rows of the globals and of the effects' means."""
        self._summit, self._layout, self._mu_of = summit, summit.best.layout, mu_of
        self._marginals, self._rank = (
            Marginals(summit.best, centring),
            self._layout.rank.astype(np.intp),
        )
        self.axes: list[Axis] = []
        self._globals: list[Array] = []
        self._changes: list[Array] = []
        self._loadings: list[Array] = []

    def along_paths(self, tick: Callable[[], object]) -> Iterator[tuple[Path, Array]]:
        """Each path, with the mean weight of each of its rows."""
        elbo, best, _, _ = self._summit
        levels = stratified_uniforms(len(best.globals))
        for path, row in zip(paths(elbo, best, tick), levels, strict=True):
            weights = path.axis.weights(row)
            log_spreads = [path.log_sds[:, role].mean(axis=1) for role in self._layout.roles]
            self.axes.append(path.axis)
            self._globals.append(path.globals)
            self._changes.append(
                np.column_stack([self._unbounded(path.globals, path.means), *log_spreads])
            )
            self._loadings.append(self._in_users_order(self._marginals.add(path, row, weights)))
            yield path, weights.mean(axis=0)
        elbo.quadrature.free_buffers()

    def widen_betas(self, ratios: Array) -> None:
        """Given the scales, by a ratio for each row of the design but the intercept."""
        layout, locations = self._layout, slice(-self._layout.n_scales)
        columns = slice(first := 1 + layout.n_scales, first + len(ratios))
        for globals_, changes in zip(self._globals[locations], self._changes, strict=False):
            slopes = split_globals(layout, globals_)[0][:, 1:]
            changes[:, columns] = layout.regression.user_betas(slopes * ratios)

    def fields(self, mu_answer: Array) -> dict[str, Any]:
        layout, best, marginals = self._layout, self._summit.best, self._marginals
        residual_sd, in_users_order = np.sqrt(marginals.within), self._in_users_order
        centre = self._unbounded(best.globals[None], best.effects[0][None], are_changes=False)
        scales = layout.scale_rows | {each.row: each.scale for each in layout.parameters}
        rows = [row for row in layout.specification.rows() if row != "sigma2"]
        recipe = Recipe(
            axes=self.axes,
            scales={row: scales.get(row, "linear") for row in rows},
            centre=np.append(centre, np.zeros(len(layout.roles))),
            changes=np.vstack(self._changes),
            mu_noise=layout.prior.covariance_of_sums(mu_answer * residual_sd, best.correlation),
        )
        (sd, skew), nodes = marginals.sd_and_skew(), layout.rank[: len(best.correlation)]
        return recipe.table(layout.sigma2_prior)._asdict() | {
            "recipe": recipe,
            "elbo": np.array(self._summit.trace),
            "converged": self._summit.converged,
            "roles": layout.pairs.effect_roles(),
            "mean": in_users_order(marginals.mean),
            "sd": in_users_order(sd),
            "skew": in_users_order(skew),
            "residual_sd": in_users_order(residual_sd),
            "loadings": np.vstack(self._loadings),
            "mu_weights": in_users_order(mu_answer),
            "partner_correlation": marginals.correlation[nodes],
            "partner_covariance": marginals.partner_covariance()[nodes],
        }

    def _in_users_order(self, by_effect: Array) -> Array:
        return by_effect.take(self._rank, axis=-1)

    def _unbounded(self, globals_: Array, means: Array, are_changes: bool = True) -> Array:
        """Rows of μ, the scales, β and the parameters on their scales, or of changes in them."""
        coefficients, parameters, scales = split_globals(self._layout, globals_)
        betas = self._layout.regression.user_betas(coefficients[:, 1:])
        parameters = self._layout.on_their_scales(parameters, are_changes)
        return np.column_stack([self._mu_of(globals_, means), scales, betas, parameters])
