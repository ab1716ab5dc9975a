"""Priors that couple a node's effects across layers or snapshots: δᵢ ~ N(B xᵢ, Σ).

δᵢ lists the node's roles slice by slice. Each role of each slice is then centred.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import cast

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.pairs import Pairs
from netsociality.graphs.stacked_pairs import StackedPairs
from netsociality.numerics.covariances import Autoregressive, Covariance, Unstructured
from netsociality.specification.effect_priors.normal import NormalPrior

AUTOCORRELATION = "autocorrelation"


class CoupledPrior(NormalPrior, ABC):
    def features(self) -> set[str]:
        return super().features() | {self.kind}

    @abstractmethod
    def covariance(self, pairs: StackedPairs) -> Covariance: ...

    @abstractmethod
    def sharing(self, pairs: StackedPairs) -> Array:
        """A 0/1 matrix that says which row of coefficients each entry of δᵢ has."""


class LayerPrior(CoupledPrior):
    """Every role in every layer has its own τ² and β, and every two of them a correlation."""

    kind = "layer prior"

    def covariance(self, pairs: StackedPairs) -> Unstructured:
        return Unstructured(pairs.effects_per_node * pairs.n_slices, self.tau2_law)

    def sharing(self, pairs: StackedPairs) -> Array:
        return np.eye(pairs.effects_per_node * pairs.n_slices)

    def rows(self, pairs: Pairs) -> list[str]:
        stack = cast(StackedPairs, pairs).stack
        each = [(layer, suffix) for layer in stack.names for suffix in pairs.role_suffixes]
        covariates = [name for columns in self.covariates for name in columns.names]
        return [
            *(f"tau2{suffix}[{layer}]" for layer, suffix in each),
            *(_rho_row(*each[j], *each[i]) for i in range(len(each)) for j in range(i)),
            *(f"beta{suffix}[{layer},{name}]" for layer, suffix in each for name in covariates),
        ]


def _rho_row(layer: str, suffix: str, other_layer: str, other_suffix: str) -> str:
    if layer == other_layer:
        return f"rho[{layer}]"
    if suffix == other_suffix:
        return f"rho{suffix}[{layer},{other_layer}]"
    senders, receivers = (layer, other_layer)[:: 1 if suffix == "_sender" else -1]
    return f"rho_sender_receiver[{senders},{receivers}]"


class SeriesPrior(CoupledPrior):
    """Each snapshot has the prior of one network, and δᵢ follows an AR(1) series between them."""

    kind = "series prior"

    def covariance(self, pairs: StackedPairs) -> Autoregressive:
        return Autoregressive(pairs.n_slices, Unstructured(pairs.effects_per_node, self.tau2_law))

    def sharing(self, pairs: StackedPairs) -> Array:
        return np.tile(np.eye(pairs.effects_per_node), (pairs.n_slices, 1))

    def scale_rows(self, pairs: Pairs) -> dict[str, str]:
        correlations = ["rho"] * bool(pairs.node_roles) + [AUTOCORRELATION]
        return super().scale_rows(pairs) | dict.fromkeys(correlations, "artanh")

    def series(
        self, pairs: Pairs, members: Array
    ) -> Callable[[Array, Draw, int, np.random.Generator], Array]:
        """A function that draws the members' δ, by role and member, some steps on.

        δ later = its prior mean + φ^steps × (δ − its prior mean) + √(1 − φ^(2 steps)) × N(0, Σ)
        """
        values = self.covariates[0].values if self.covariates else np.zeros((pairs.n_members, 0))
        design, roles = (values[members] - values.mean(axis=0)).T, pairs.role_suffixes
        beta_rows = self.rows(pairs)[len(self.scale_rows(pairs)) :]

        def later(delta: Array, draw: Draw, steps: int, rng: np.random.Generator) -> Array:
            mean = np.reshape([draw[row] for row in beta_rows], (len(roles), len(design))) @ design
            noise, kept = rng.standard_normal(delta.shape), draw[AUTOCORRELATION] ** steps
            if len(roles) > 1:
                noise[1] = draw["rho"] * noise[0] + np.sqrt(1 - draw["rho"] ** 2) * noise[1]
            variances = np.array([[draw[f"tau2{suffix}"]] for suffix in roles])
            return mean + kept * (delta - mean) + np.sqrt((1 - kept * kept) * variances) * noise

        return later
