"""Normal effects: δᵢ ~ N(xᵢᵀβ, τ²), with a τ² for each role, and a β if there are covariates x."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

from netsociality.graphs.attributes import Covariates
from netsociality.graphs.pairs import Pairs
from netsociality.numerics.variances import VarianceLaw
from netsociality.priors import VariancePrior, law_of
from netsociality.specification.effect_priors.base import EffectPrior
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

    @property
    def tau2_law(self) -> VarianceLaw:
        """For effects that are drawn freely and then centred, which gives the paper's prior."""
        return law_of(self.tau2).given_zero_sum()

    def covariates_by_role(self, pairs: Pairs) -> tuple[Covariates, ...]:
        """A node's effects all have the same covariates, though each role has its own β."""
        return self.covariates * pairs.effects_per_node

    def scale_rows(self, pairs: Pairs) -> dict[str, str]:
        """The parameters of the effects' covariance, and the map that frees each of its bounds."""
        return {f"tau2{suffix}": "log" for suffix in pairs.role_suffixes}

    def rows(self, pairs: Pairs) -> list[str]:
        by_role = zip(pairs.role_suffixes, self.covariates_by_role(pairs), strict=False)
        betas = [f"beta{suffix}[{name}]" for suffix, each in by_role for name in each.names]
        return [*self.scale_rows(pairs), *betas]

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
            "covariates": [[each.names, each.values] for each in self.covariates],
        }

    @classmethod
    def from_stored(cls, fields: Fields) -> Self:
        covariates = (Covariates(tuple(names), values) for names, values in fields["covariates"])
        tau2 = restore_variance_prior(fields["tau2"])
        return cls(tau2, fields["coefficient_sd"], tuple(covariates))


class CorrelatedPrior(NormalPrior):
    """A node's two effects have a correlation ρ, whose prior is uniform."""

    kind = "correlated prior"

    def scale_rows(self, pairs: Pairs) -> dict[str, str]:
        return super().scale_rows(pairs) | {"rho": "artanh"}
