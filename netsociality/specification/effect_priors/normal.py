"""Normal effects: δᵢ ~ N(xᵢᵀβ, τ²), with a τ² for each role, and a β if there are covariates x."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from netsociality.graphs.attributes import Covariates
from netsociality.graphs.pairs import Mode, Pairs
from netsociality.numerics.tape.steps import Variable
from netsociality.numerics.variances import VarianceLaw
from netsociality.priors import VariancePrior, law_of
from netsociality.specification.density import Density
from netsociality.specification.effect_priors.base import EffectPrior
from netsociality.specification.effect_priors.on_tape import (
    ModePrior,
    correlated_effects,
    in_order_of_effects,
    regression,
    standardised,
    unknown_covariance,
)
from netsociality.specification.part import (
    Fields,
    restore_variance_prior,
    store_variance_prior,
    variance_features,
)


@dataclass(frozen=True)
class NormalPrior(EffectPrior):
    """Every effect is independent of the others, but that each role's sum to zero."""

    tau2: VariancePrior
    coefficient_sd: float
    """The effect of one standard deviation of a covariate is N(0, this²)."""
    covariates: tuple[Covariates, ...] = ()
    """Those of each mode, or none."""

    kind = "normal prior"
    correlation_shape: ClassVar[float] = 1.0
    """The correlations' prior is their matrix's determinant to this power, less one."""

    @property
    def tau2_law(self) -> VarianceLaw:
        """For effects that are drawn freely and then centred, which gives the paper's prior."""
        return law_of(self.tau2).given_zero_sum()

    def covariates_by_role(self, pairs: Pairs) -> tuple[Covariates, ...]:
        """A node's effects all have the same covariates, though each role has its own β.

        δ is measured from its group's average, and so are they.
        """
        by_mode = (
            [x.within(mode.groups) for mode, x in self.with_covariates(pairs)]
            if self.covariates
            else []
        )
        return tuple(by_mode) * pairs.effects_per_node

    def scale_rows(self, pairs: Pairs) -> dict[str, str]:
        """The parameters of the effects' covariance, and the map that frees each of its bounds."""
        return {f"tau2{suffix}": "log" for suffix in pairs.role_suffixes}

    def rows(self, pairs: Pairs) -> list[str]:
        by_role = zip(pairs.role_suffixes, self.covariates_by_role(pairs), strict=False)
        betas = [f"beta{suffix}[{name}]" for suffix, each in by_role for name in each.names]
        return [*self.scale_rows(pairs), *betas]

    def unknown_effects(self, density: Density) -> Variable:
        return in_order_of_effects(density, list(self._entries(density)))

    def _entries(self, density: Density) -> Iterator[list[Variable]]:
        """For each mode, its members' effects: role by role, and in a stack slice by slice."""
        for prior in self.unknown_priors(density):
            yield correlated_effects(density, prior, prior.means)

    def unknown_priors(self, density: Density) -> Iterator[ModePrior]:
        for mode, columns in self.with_covariates(density.pairs):
            scale_rows, beta_rows = self.rows_of_mode(density.pairs, mode, columns.names)
            design = standardised(columns, mode.groups)
            each = [regression(density, *design, self.coefficient_sd, x) for x in beta_rows]
            means = [
                density.with_absorbed(x, k % len(mode.suffixes), mode.members)
                for k, (_, x) in enumerate(each)
            ]
            law, shape = self.tau2_law, self.correlation_shape
            covariance = unknown_covariance(density, len(means), law, shape, scale_rows)
            prior = ModePrior(mode, columns, *design, [x for x, _ in each], means, covariance, [])
            density.priors.append(prior)
            yield prior

    def with_covariates(self, pairs: Pairs) -> Iterator[tuple[Mode, Covariates]]:
        for k, mode in enumerate(pairs.member_modes()):
            none = Covariates((), np.zeros((len(mode.members), 0)))
            yield mode, self.covariates[k] if self.covariates else none

    def rows_of_mode(
        self, pairs: Pairs, mode: Mode, covariates: Sequence[str]
    ) -> tuple[list[str], list[list[str]]]:
        """Those of its covariance, and for each entry those of its coefficients."""
        scales = [f"tau2{suffix}" for suffix in mode.suffixes] + ["rho"] * bool(pairs.node_roles)
        return scales, [[f"beta{x}[{name}]" for name in covariates] for x in mode.suffixes]

    def features(self) -> set[str]:
        # Correlation is no feature of its own, as it comes with direction.
        regression = {"covariates"} if self.covariates else set()
        return {NormalPrior.kind} | regression | variance_features(self.tau2)

    def input_names(self) -> set[str]:
        """A category's columns are named `attribute=value`."""
        return {name.partition("=")[0] for each in self.covariates for name in each.names}

    def stored(self) -> Fields:
        return {
            "tau2": store_variance_prior(self.tau2),
            "coefficient_sd": self.coefficient_sd,
            "covariates": [[each.names, each.values, each.attributes] for each in self.covariates],
        }

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        covariates = (
            Covariates(tuple(names), values, *map(tuple, more))
            for names, values, *more in fields["covariates"]
        )
        tau2 = restore_variance_prior(fields["tau2"])
        return cls(tau2, fields["coefficient_sd"], tuple(covariates))


class CorrelatedPrior(NormalPrior):
    """A node's two effects have a correlation ρ, whose prior is uniform."""

    kind = "correlated prior"

    def scale_rows(self, pairs: Pairs) -> dict[str, str]:
        return super().scale_rows(pairs) | {"rho": "artanh"}


class RelationsPrior(CorrelatedPrior):
    """That of the social relations model, in which ρ too is conditioned on the effects' zero sums.

    As that weighs each τ² by 1/τ, it weighs ρ by 1/√(1 − ρ²).
    """

    kind = "relations prior"
    correlation_shape = 0.5
