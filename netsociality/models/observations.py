"""From a model's arguments to its network, its family, and its terms that read pair values."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from netsociality._common import check_choice
from netsociality.graphs.network import Network
from netsociality.graphs.pair_input.checks import read_exposure, read_pair_covariates, read_trials
from netsociality.graphs.raw import RawGraph
from netsociality.graphs.weighted import Weighting
from netsociality.models.families import FAMILIES, family_for
from netsociality.numerics.links import LINKS
from netsociality.specification.families.base import Family
from netsociality.specification.families.binomial import Binomial
from netsociality.specification.families.negative_binomial import NegativeBinomial
from netsociality.specification.families.poisson import Poisson
from netsociality.specification.terms.base import PairTerm
from netsociality.specification.terms.pair_terms import Exposure, PairCovariate

_COUNTS = (NegativeBinomial.kind, Poisson.kind)


@dataclass
class Observations:
    """The arguments of `SocialityModel` that say what was observed of each pair."""

    weight: Any
    family: str | None
    link: str
    exposure: Any
    trials: Any
    pair_covariates: Any
    reciprocity: bool

    def __post_init__(self) -> None:
        check_choice("link", self.link, LINKS)
        check_choice("reciprocity", self.reciprocity, (True, False))
        if self.weight is None or self.weight is False:
            self._require_binary()
            return
        if not (self.weight is True or isinstance(self.weight, str)):
            raise TypeError(
                "weight must be the name of an edge attribute or a column, or True for a matrix's "
                f"cells, not {type(self.weight).__name__}. Pass a matrix of weights as the network."
            )
        if self.family is None:
            self.family = NegativeBinomial.kind if self.trials is None else Binomial.kind
        check_choice("family", self.family, FAMILIES)
        self._require_agreement()

    def _require_binary(self) -> None:
        for name in ("family", "exposure", "trials"):
            if getattr(self, name) is not None:
                raise ValueError(
                    f"{name} is for weighted ties. Pass weight='weight' too, or weight=True for a "
                    "matrix, or leave it out for binary ties."
                )

    def _require_agreement(self) -> None:
        family, is_count = self.family, self.family in _COUNTS
        if family == Binomial.kind and self.trials is None:
            raise ValueError(
                "family='binomial' needs trials=: how many chances each pair had. For counts with "
                "no ceiling, use family='negative-binomial'."
            )
        if family != Binomial.kind and self.trials is not None:
            raise ValueError(
                f"trials is for family='binomial', not {family!r}. Counts take exposure= instead."
            )
        if self.exposure is not None and not is_count:
            raise ValueError(
                f"exposure is for counts, not family={family!r}. Use 'negative-binomial', or pass "
                "it in pair_covariates."
            )
        if self.link != "probit" and is_count:
            raise ValueError(f"Counts have the log link, so family={family!r} takes no link=.")
        if self.link != "probit" and FAMILIES[str(family)].is_measured:
            raise ValueError(
                f"family={family!r} has normal errors, and takes no link=. Leave it out."
            )

    @property
    def weighting(self) -> Weighting | None:
        if self.family is None:
            return None
        effort = self.exposure if self.trials is None else self.trials
        column = effort if isinstance(effort, str) else None
        family, has_trials = FAMILIES[self.family], self.trials is not None
        are_counts = self.family in _COUNTS or has_trials
        return Weighting(
            self.weight,
            are_counts,
            column,
            has_trials,
            are_measured=family.is_measured,
            are_signed=not family.has_zeros,
        )

    @property
    def edge_attributes(self) -> list[str]:
        """The names that stand for pair values."""
        covariates = self.pair_covariates
        if isinstance(covariates, Mapping):
            covariates = list(covariates.values())
        others = covariates if isinstance(covariates, list | tuple) else [covariates]
        return [x for x in (self.exposure, self.trials, *others) if isinstance(x, str)]

    def read(self, raw: RawGraph, network: Network) -> tuple[Network, Family, list[PairTerm]]:
        """The network gains, as unobserved, the pairs that have no exposure or trials."""
        terms: list[PairTerm] = []
        if self.family is None and raw.unequal_weights and not self.reciprocity:
            raw.source.notes.append(
                f'The ties\' weights are ignored. To fit them, pass weight="{raw.unequal_weights}".'
            )
        if self.exposure is not None:
            network, exposure = read_exposure(raw, network, self.exposure)
            terms.append(Exposure(exposure))
        trials = None
        if self.trials is not None:
            network, trials = read_trials(raw, network, self.trials)
        family = family_for(network, self.family, self.link, trials, self.reciprocity)
        covariates = read_pair_covariates(raw, network, self.pair_covariates)
        return network, family, terms + [PairCovariate(*each) for each in covariates]
