"""Cross-validation in time: each fold forecasts one snapshot from all those before it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from netsociality._common import Array, Draw, check_count, listing, plural
from netsociality.analysis.forecast import forecast
from netsociality.analysis.units import MAX_EXACT_PAIRS, PairScorer, ScoredPairs, listed_pairs
from netsociality.graphs.network import Network, contains, listed_once, n_observed, observed_pairs
from netsociality.graphs.slices import stacked_pairs, subnetwork
from netsociality.models.fitting import PreparedFit
from netsociality.specification.model import Specification
from netsociality.specification.stacks import up_to
from netsociality.studies.folds import (
    ABOVE_THE_MEAN,
    MOST_HELD_OUT,
    Folds,
    Scored,
    as_logs,
    scored,
    to_be_told_apart,
)

_FEWEST_EARLIER = 2


class FutureFolds(Folds):
    """The last snapshots that have both a tie and a non-tie. Pairs are of the stack's nodes."""

    def __init__(
        self, whole: Network, folds: int, seed: np.random.SeedSequence, has_zeros: bool = True
    ) -> None:
        folds = check_count("folds", folds)
        rng = np.random.default_rng(seed)
        stack = stacked_pairs(whole)
        held_out: dict[int, ScoredPairs] = {}
        for position in range(stack.n_slices - 1, _FEWEST_EARLIER - 1, -1):
            nodes = stack.nodes_in(position, np.flatnonzero(stack.stack.present[position]))
            snapshot = subnetwork(whole, nodes)
            if 0 < snapshot.n_ties < n_observed(snapshot) + (not has_zeros):
                units = _pairs_to_score(snapshot, rng)
                held_out[position] = replace(units, rows=nodes[units.rows], cols=nodes[units.cols])
            if len(held_out) == folds:
                break
        if not held_out:
            raise ValueError(
                f"Each fold forecasts a snapshot from at least {_FEWEST_EARLIER} earlier ones, and "
                "none after those has both a tie and a non-tie. Cut shorter periods, or use "
                "waic()."
            )
        self.units, self._seeds = list(held_out.values())[::-1], seed.spawn(len(held_out))
        names = [stack.stack.names[position] for position in held_out][::-1]
        self.note = (
            f"Each fold forecast one snapshot from all the earlier ones: {listing(names, 12)}."
        )
        if len(names) < folds:
            self.note += f" There were enough for only {plural(len(names), 'fold')}."
        if stack.of_members.count > MAX_EXACT_PAIRS:
            self.note += f" Each was scored on up to {MOST_HELD_OUT:,} ties and as many non-ties."
        self.note += "" if has_zeros else ABOVE_THE_MEAN

    def jobs(
        self, fit: PreparedFit, scored_as: Specification | None = None
    ) -> list[Callable[[], Any]]:
        return [
            partial(_score_forecast, fit, scored_as or fit.specification, *fold)
            for fold in zip(self.units, self._seeds, strict=True)
        ]


def _pairs_to_score(snapshot: Network, rng: np.random.Generator) -> ScoredPairs:
    ties, index = np.array(listed_once(snapshot, snapshot.ties)), None
    if snapshot.n_pairs > MAX_EXACT_PAIRS:
        ties = rng.permutation(ties, axis=1)[:, :MOST_HELD_OUT]
        index = rng.choice(snapshot.n_pairs, MOST_HELD_OUT, replace=False)
    others = np.array(observed_pairs(snapshot, index))
    return listed_pairs(snapshot, ties, others[:, ~contains(snapshot.ties, *others)])


def _score_forecast(
    fit: PreparedFit, scored_as: Specification, units: ScoredPairs, seed: np.random.SeedSequence
) -> Scored:
    model = fit.specification
    positions, (rows, cols) = np.divmod([units.rows, units.cols], model.pairs.n_members)
    position = int(positions[0, 0])
    fitted = fit.of_a_fold(up_to(model, position)).run(seed)
    next_mean_of = partial(
        forecast, fitted.specification, fitted.estimate, (rows, cols), 1, values_from=position
    )
    chances = next_mean_of("tie_chance" if model.family.has_zeros else "mean")
    are_ties = to_be_told_apart(model, units.rows, units.cols)
    if model.family.has_weights:
        log_p = PairScorer(scored_as, units)

        def likelihood(eta: Array, draw: Draw) -> Array:
            return np.exp(log_p(eta, draw))

        of_observed = next_mean_of(likelihood)
    else:
        of_observed = np.where(are_ties, chances, 1 - chances)
    return scored(are_ties, chances, as_logs(of_observed), fitted.doubt)
