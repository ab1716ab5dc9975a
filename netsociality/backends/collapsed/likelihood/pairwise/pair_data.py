"""The pairs that the kernels visit one by one, with their data."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.jit import inlined
from netsociality.numerics.compiler.lanes import WIDTH, gather, load
from netsociality.numerics.compiler.references import by_reference

TIES, VISITED, EXCLUDED = range(3)


@by_reference
class PairData(NamedTuple):
    """Three lists end to end. Each has every pair twice: in the rows of both its effects.

    Dyads are all in the visited list. Their senders' rows and their receivers' rows are in the
    same order, so an arc's reverse lies half the list away. An array that is not needed is empty.
    """

    starts: Array
    """By list and effect."""
    middles: Array
    """A row's pairs up to here, over all the rows, are each pair or dyad once."""
    partners: Array
    patterns: Array
    outcomes: Array
    trials: Array
    log_exposures: Array
    """About their general level."""
    covariates: Array
    """By covariate and pair, standardised."""


def without_rows(pair_data: PairData) -> tuple[PairData, Array]:
    """Each tie and visited pair once, with each list as one long row. And the effect that had each.

    Most rows of a sparse network are too short to fill the lanes.
    """
    lengths = (pair_data.middles - pair_data.starts[:, :-1])[:EXCLUDED]
    ends, effects = np.cumsum(lengths), np.arange(lengths.shape[1], dtype=np.uint32)
    skipped = pair_data.starts[:EXCLUDED, :-1].ravel() - (ends - lengths.ravel())
    places = np.arange(ends[-1]) + np.repeat(skipped, lengths.ravel())
    bounds = np.append(0, np.cumsum(lengths.sum(axis=1)))

    def kept(values: Array, places: Array = places) -> Array:
        if not values.shape[-1]:
            return values
        return np.concatenate([values.take(places, axis=-1), values[..., -WIDTH:]], axis=-1)

    flat = PairData(
        starts=np.column_stack([bounds[:-1], bounds[1:]]),
        middles=bounds[1:, None].copy(),
        partners=kept(pair_data.partners),
        patterns=kept(pair_data.patterns),
        outcomes=kept(pair_data.outcomes, places[: bounds[VISITED]]),
        trials=kept(pair_data.trials),
        log_exposures=kept(pair_data.log_exposures),
        covariates=kept(pair_data.covariates),
    )
    return flat, np.pad(np.repeat(np.tile(effects, EXCLUDED), lengths.ravel()), (0, WIDTH))


@inlined
def rest_of_eta(pair_data: PairData, x: Array, offsets: Array, betas: Array, k: int) -> Any:
    """Lanes of all that the pairs from k on add to the effect that lists them."""
    rest = gather(x, pair_data.partners, k)
    if len(offsets) > 1:
        rest = rest + gather(offsets, pair_data.patterns, k)
    if len(pair_data.log_exposures):
        rest = rest + load(pair_data.log_exposures, k)
    for c in range(len(betas)):
        rest = rest + betas[c] * load(pair_data.covariates, c * len(pair_data.partners) + k)
    return rest


@inlined
def reverse_of(pair_data: PairData, e: int) -> tuple[int, int]:
    """The twin of effect e, and how far from each arc in e's row its reverse is listed."""
    nodes = pair_data.middles.shape[1] // 2
    half = pair_data.starts[VISITED, nodes] - pair_data.starts[VISITED, 0]
    return (e + nodes, half) if e < nodes else (e - nodes, -half)
