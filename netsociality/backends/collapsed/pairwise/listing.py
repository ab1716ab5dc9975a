"""The pairs that the kernels visit one by one, with their data."""

from __future__ import annotations

from typing import Any, NamedTuple

from netsociality._common import Array
from netsociality.numerics.jit import inlined
from netsociality.numerics.lanes import gather, load
from netsociality.numerics.references import by_reference

TIES, VISITED, EXCLUDED = range(3)


@by_reference
class Listing(NamedTuple):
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


@inlined
def rest_of_eta(listing: Listing, x: Array, offsets: Array, betas: Array, k: int) -> Any:
    """Lanes of all that the pairs from k on add to the effect that lists them."""
    rest = gather(x, listing.partners, k)
    if len(offsets) > 1:
        rest = rest + gather(offsets, listing.patterns, k)
    if len(listing.log_exposures):
        rest = rest + load(listing.log_exposures, k)
    for c in range(len(betas)):
        rest = rest + betas[c] * load(listing.covariates, c * len(listing.partners) + k)
    return rest


@inlined
def reverse_of(listing: Listing, e: int) -> tuple[int, int]:
    """The twin of effect e, and how far from each arc in e's row its reverse is listed."""
    nodes = listing.middles.shape[1] // 2
    half = listing.starts[VISITED, nodes] - listing.starts[VISITED, 0]
    return (e + nodes, half) if e < nodes else (e - nodes, -half)
