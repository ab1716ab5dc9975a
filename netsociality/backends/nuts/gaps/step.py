"""One draw of every gap, given δ, the coefficients and the ties."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from netsociality._common import Array
from netsociality.backends.nuts.gains import Partners
from netsociality.backends.nuts.gaps.attribute_model import AttributeModel, Normals
from netsociality.backends.nuts.gaps.pair_moves import PairMoves
from netsociality.backends.nuts.target import EveryPair, Observed, Target
from netsociality.backends.run import Run
from netsociality.estimates.chains import Chains
from netsociality.specification.effect_priors.on_tape import ModePrior
from netsociality.specification.terms.gaps import (
    FILLED,
    GappedPairTerm,
    Gaps,
    by_category,
    columns_of,
)

_WORK_OF_A_CALL, _WORK_OF_A_VALUE = 100_000, 20


class GapGroups:
    def __init__(self, observed: Observed, run: Run) -> None:
        model = observed.specification
        self._gaps, self._partners = model.term(Gaps), None
        values = model.pairs.n_members * len(self._gaps.attributes)
        self.work = _WORK_OF_A_CALL + _WORK_OF_A_VALUE * values
        if model.find(GappedPairTerm):
            assert isinstance(observed, EveryPair)
            self._partners = Partners.of(observed.grid, model.pairs.n_members)
            self.work += 4 * observed.work

    def start(self, target: Target, rng: np.random.Generator) -> Callable[[], None]:
        modes = [_ModeGaps(self._gaps, prior, rng) for prior in target.density.priors]
        filled = target.density.arrays[FILLED].value.reshape(-1, len(self._gaps.incomplete))
        pairs = self._partners and PairMoves(target, self._partners, rng)

        for mode in modes:
            mode.publish(filled)
        if pairs:
            pairs.publish(filled)

        def update() -> None:
            if pairs:
                pairs.hold()
            for mode in modes:
                mode.update(filled, pairs)
                mode.publish(filled)
            if pairs:
                pairs.give_way(pairs.publish(filled))

        return update

    def finish(self, samples: Chains) -> None:
        """Every row is the tape's."""

    def is_final(self, samples: Chains) -> bool:
        return False


class _ModeGaps:
    def __init__(self, gaps: Gaps, prior: ModePrior, rng: np.random.Generator) -> None:
        self._prior, self._rng, (self._members, _, groups) = prior, rng, prior.mode
        self._model = AttributeModel(gaps.attributes, self._members, groups, rng)
        self._recorded = [k for k in self._model.columns if k < len(gaps.incomplete)]
        self._incomplete = [k for k in self._recorded if len(self._model.columns[k].gaps)]
        self._in_design: dict[int, tuple[Array, Array]] = {}
        """By attribute: its rows of δ's design, and what a unit or a category gives each."""
        for k in self._incomplete:
            attribute, covariates = gaps.attributes[k], prior.covariates
            if len(own := columns_of(attribute, covariates)):
                rows = np.ones(1)
                if attribute.is_discrete:
                    rows = by_category(attribute.values[self._members], covariates.values[:, own])
                self._in_design[k] = own, rows / prior.units[own]

    def publish(self, filled: Array) -> None:
        for k in self._recorded:
            filled[self._members, k] = self._model.columns[k].values
        for k, (own, rows) in self._in_design.items():
            column = self._model.columns[k]
            self._prior.design[own] = self._prior.mode.groups.centred(
                column.part_of(rows, column.values)
            ).T

    def update(self, filled: Array, pairs: PairMoves | None) -> None:
        normals = [*self._model.normals(), *self._of_effects()]
        for k in self._incomplete:
            values, members = (
                self._model.propose(k, normals),
                self._members[self._model.columns[k].gaps],
            )
            if pairs:
                values = pairs.accepted(k, filled[:, k].copy(), members, values)
            self._model.fill(k, values, normals)
            filled[members, k] = values

    def _of_effects(self) -> Iterator[Normals]:
        """δ is centred, so the means that were taken off it are first drawn from their prior."""
        if not self._in_design:
            return
        prior, groups = self._prior, self._prior.mode.groups
        whitening = np.linalg.inv(prior.covariance.root()).T
        coefficients = np.array([[x.value[0] for x in entry] for entry in prior.coefficients]).T
        for effects, means, log_shrinkage, share in prior.draws:
            own = whitening * np.exp(-log_shrinkage.value[0] / 2)
            residuals = (
                np.transpose([x.value - mean.value for x, mean in zip(effects, means, strict=True)])
                @ own
            )
            taken_off = self._rng.standard_normal((len(groups.sizes), len(effects)))
            residuals += (taken_off / np.sqrt(np.maximum(groups.sizes, 1))[:, None])[groups.groups]
            by_column = share.value[0] * coefficients @ own
            yield Normals(
                residuals, {k: rows @ by_column[x] for k, (x, rows) in self._in_design.items()}
            )
