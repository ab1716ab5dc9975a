"""Priors that couple a node's effects across layers or snapshots: δᵢ ~ N(B xᵢ, Σ).

δᵢ lists the node's roles slice by slice. Each role of each slice is then centred.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import TypeAlias, cast

import numpy as np

from netsociality._common import Array, Draw
from netsociality.graphs.attributes import Covariates
from netsociality.graphs.pairs import Mode, Pairs
from netsociality.graphs.stacked_pairs import StackedPairs
from netsociality.numerics.covariances import Autoregressive, Covariance, Unstructured
from netsociality.numerics.tape.steps import Variable
from netsociality.specification.density import Density
from netsociality.specification.effect_priors.normal import NormalPrior
from netsociality.specification.effect_priors.on_tape import correlated_effects
from netsociality.specification.terms.gaps import FILLED, Gaps

AUTOCORRELATION = "autocorrelation"
Advance: TypeAlias = Callable[[Array, Draw, int, np.random.Generator], Array]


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
        rows = []
        for mode, columns in self.with_covariates(pairs):
            scales, betas = self.rows_of_mode(pairs, mode, columns.names)
            rows += [*scales, *chain.from_iterable(betas)]
        return rows

    def rows_of_mode(
        self, pairs: Pairs, mode: Mode, covariates: Sequence[str]
    ) -> tuple[list[str], list[list[str]]]:
        layers = cast(StackedPairs, pairs).stack.names
        each = [(layer, suffix) for layer in layers for suffix in mode.suffixes]
        scales = [
            *(f"tau2{suffix}[{layer}]" for layer, suffix in each),
            *(_rho_row(*each[j], *each[i]) for i in range(len(each)) for j in range(i)),
        ]
        return scales, [[f"beta{x}[{layer},{name}]" for name in covariates] for layer, x in each]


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

    def _entries(self, density: Density) -> Iterator[list[Variable]]:
        """δₜ ~ N(mean + φ (δₜ₋₁ − mean), (1 − φ²) Σ), where 1 − φ² = 1 / cosh² of φ's angle."""
        tape = density.tape
        angle = tape.flat(density.near(0.5))
        phi, log_shrinkage = tape.tanh(angle), tape.multiply_add(-2.0, tape.log_cosh(angle))
        tape.add_to_density(log_shrinkage, 1)  # which makes φ uniform
        density.report([AUTOCORRELATION], phi)
        for prior in self.unknown_priors(density):
            entries, share = (
                correlated_effects(density, prior, prior.means),
                tape.multiply_add(-1.0, phi, 1.0),
            )
            faded = [tape.multiply_add(share, x) for x in prior.means]
            for time in range(1, cast(StackedPairs, density.pairs).n_slices):
                last = entries[-len(faded) :]
                expected = [tape.multiply_add(phi, *each) for each in zip(last, faded, strict=True)]
                entries += correlated_effects(density, prior, expected, log_shrinkage, time, share)
            yield entries

    def series(self, pairs: Pairs, members: Array, gaps: Gaps | None) -> Advance:
        """A function that draws some sorted members' δ, by role and member, some steps on.

        δ later = its prior mean + φ^steps × (δ − its prior mean) + √(1 − φ^(2 steps)) × N(0, Σ)
        """
        by_mode = [
            (np.isin(members, mode.members), self._series_in(pairs, mode, columns, members, gaps))
            for mode, columns in self.with_covariates(pairs)
        ]

        def later(delta: Array, draw: Draw, steps: int, rng: np.random.Generator) -> Array:
            result = np.empty_like(delta)
            for own, advance in by_mode:
                result[:, own] = advance(delta[:, own], draw, steps, rng)
            return result

        return later

    def _series_in(
        self, pairs: Pairs, mode: Mode, columns: Covariates, members: Array, gaps: Gaps | None
    ) -> Advance:
        is_asked, roles = np.isin(mode.members, members), mode.suffixes
        known = mode.groups.centred(columns.values)[is_asked].T
        beta_rows = self.rows_of_mode(pairs, mode, columns.names)[1]

        def later(delta: Array, draw: Draw, steps: int, rng: np.random.Generator) -> Array:
            design = known
            if gaps:
                values = gaps.covariates(columns, mode.members, draw[FILLED]).values
                design = mode.groups.centred(values)[is_asked].T
            mean = np.array([[draw[row] for row in rows] for rows in beta_rows]) @ design
            noise, kept = rng.standard_normal(delta.shape), draw[AUTOCORRELATION] ** steps
            if len(roles) > 1:
                noise[1] = draw["rho"] * noise[0] + np.sqrt(1 - draw["rho"] ** 2) * noise[1]
            variances = np.array([[draw[f"tau2{suffix}"]] for suffix in roles])
            return mean + kept * (delta - mean) + np.sqrt((1 - kept * kept) * variances) * noise

        return later
