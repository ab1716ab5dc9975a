"""Cross-validation in time: each fold forecasts one snapshot from all those before it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from netsociality._common import Array, check_count, listing, plural
from netsociality.analysis.forecast import forecast
from netsociality.analysis.units import MAX_EXACT_PAIRS
from netsociality.graphs.network import Network, contains, listed_once, observed_pairs
from netsociality.graphs.slices import stacked_pairs, subnetwork
from netsociality.models.fitting import PreparedFit
from netsociality.specification.stacks import up_to
from netsociality.studies.folds import MOST_HELD_OUT, Folds, Scored, scored

_FEWEST_EARLIER = 2


class FutureFolds(Folds):
    """The last snapshots that have both a tie and a non-tie. Pairs are of the stack's nodes."""

    def __init__(self, whole: Network, folds: int, seed: np.random.SeedSequence) -> None:
        folds = check_count("folds", folds)
        rng = np.random.default_rng(seed)
        stack = stacked_pairs(whole)
        held_out: dict[int, Array] = {}
        for position in range(stack.n_slices - 1, _FEWEST_EARLIER - 1, -1):
            nodes = stack.nodes_in(position, np.flatnonzero(stack.stack.present[position]))
            snapshot = subnetwork(whole, nodes)
            if 0 < snapshot.n_ties < snapshot.n_pairs - snapshot.n_unobserved:
                held_out[position] = nodes[_pairs_to_score(snapshot, rng)]
            if len(held_out) == folds:
                break
        if not held_out:
            raise ValueError(
                f"Each fold forecasts a snapshot from at least {_FEWEST_EARLIER} earlier ones, and "
                "none after those has both a tie and a non-tie. Cut shorter periods, or use "
                "waic()."
            )
        self.pairs, self._seeds = list(held_out.values())[::-1], seed.spawn(len(held_out))
        names = [stack.stack.names[position] for position in held_out][::-1]
        self.note = (
            f"Each fold forecast one snapshot from all the earlier ones: {listing(names, 12)}."
        )
        if len(names) < folds:
            self.note += f" There were enough for only {plural(len(names), 'fold')}."
        if stack.of_a_slice(stack.n_members).count > MAX_EXACT_PAIRS:
            self.note += f" Each was scored on up to {MOST_HELD_OUT:,} ties and as many non-ties."

    def jobs(self, fit: PreparedFit) -> list[Callable[[], Any]]:
        return [
            partial(_score_forecast, fit, *fold)
            for fold in zip(self.pairs, self._seeds, strict=True)
        ]


def _pairs_to_score(snapshot: Network, rng: np.random.Generator) -> Array:
    if snapshot.n_pairs <= MAX_EXACT_PAIRS:
        return np.array(observed_pairs(snapshot))
    ties = rng.permutation(np.array(listed_once(snapshot, snapshot.ties)), axis=1)
    others = np.array(
        observed_pairs(snapshot, rng.choice(snapshot.n_pairs, MOST_HELD_OUT, replace=False))
    )
    return np.hstack([ties[:, :MOST_HELD_OUT], others[:, ~contains(snapshot.ties, *others)]])


def _score_forecast(fit: PreparedFit, pairs: Array, seed: np.random.SeedSequence) -> Scored:
    model = fit.specification
    positions, (rows, cols) = np.divmod(pairs, model.pairs.n_members)
    fitted = fit.changed_to(up_to(model, int(positions[0, 0]))).run(seed)
    chances = forecast(
        fitted.specification, fitted.estimate, (rows, cols), 1, model.family.tie_chance
    )
    return scored(contains(model.network.ties, *pairs), chances, fitted.doubt)
