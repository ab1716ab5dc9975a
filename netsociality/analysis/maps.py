"""One map to draw, out of a posterior of positions.

Ties fix a component's shape, but not where it lies or how it is turned. And the starts of VI, or
the chains, may settle on different shapes, whose average would be none of them. So the map is the
best start's or chain's, with the largest component at the origin and the others beside it.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netsociality._common import Array
from netsociality.analysis import alignment
from netsociality.estimates.base import Estimate
from netsociality.estimates.chains import Chains
from netsociality.estimates.placed import PlacedApproximation
from netsociality.graphs.embeddings import member_components
from netsociality.graphs.network import Network, listed_ties
from netsociality.specification.model import Specification

_DRAWS_OF_A_CHAIN, _DRAWS_FOR_STEADINESS, _PAIRS_FOR_STEADINESS = 250, 24, 2000
_FEWEST_TIES, _LEAST_STEADINESS = 3, 0.2


class Map(NamedTuple):
    places: Array
    sds: Array
    """Of each node's position along any one axis."""
    components: Array
    """Numbered from the largest down."""
    agreement: float
    """The mean Procrustes correlation of the largest with its map in the other starts or chains."""

    def of(self, nodes: Array | slice) -> Map:
        return Map(self.places[nodes], self.sds[nodes], self.components[nodes], self.agreement)


def map_of(network: Network, estimate: Estimate) -> Map:
    components = member_components(network)
    if isinstance(estimate, PlacedApproximation):
        (best, *others), sds = estimate.maps(), estimate.position_sds()
    else:
        assert isinstance(estimate, Chains)
        (best, *others), sds = _of_chains(estimate, components)
    main = components == 0
    each = [alignment.correlation(best[main], other[main]) for other in others]
    turned = (best - best[main].mean(axis=0)) @ alignment.principal_axes(best[main])
    return Map(_tidied(turned, components), sds, components, float(np.mean(each or [1])))


def _of_chains(samples: Chains, components: Array) -> tuple[Array, Array]:
    """Each chain's map, the best first, and that one's sds. Only it gets the lesser components."""
    order = np.argsort(-samples.scalars["log_likelihood"].mean(axis=1), kind="stable")
    stride = -(-samples.arrays["positions"].shape[1] // _DRAWS_OF_A_CHAIN)
    draws = samples.arrays["positions"][order, ::stride].astype(float)
    maps, sds = np.zeros_like(draws[:, 0]), np.sqrt(draws[0].var(axis=0).mean(axis=1))
    for component in np.flatnonzero(np.bincount(components) > 1):
        nodes = np.flatnonzero(components == component)
        for chain in range(1 if component else len(draws)):
            maps[chain, nodes] = alignment.mean_configuration(draws[chain][:, nodes])
        sds[nodes] = alignment.sds_about(draws[0][:, nodes], maps[0, nodes])
    return maps, sds


def _tidied(places: Array, components: Array) -> Array:
    """A lesser component keeps its shape, and grows if its nodes would else lie on each other."""
    if not components.any():
        return places
    sizes, order = np.bincount(components), np.argsort(components, kind="stable")
    firsts, flat = np.cumsum(sizes) - sizes, min(2, places.shape[1])
    low, high = (end.reduceat(places[order], firsts) for end in (np.minimum, np.maximum))
    extents = (high - low)[:, :flat]
    longest = extents.max(axis=1)
    gap = longest[0] / sizes[0] ** (1 / flat) or 1.0
    growth = np.maximum(1, gap * (sizes ** (1 / flat) - 1) / np.where(longest > 0, longest, np.inf))
    boxes = np.pad(extents * growth[:, None], [(0, 0), (0, 2 - flat)]) + 1.5 * gap
    centres = np.zeros_like(low)
    centres[:, :flat] = _in_columns(boxes, is_flat=flat == 1)[:, :flat]
    centres += (low[0] + high[0]) / 2 - centres[0]
    return (places - ((low + high) / 2)[components]) * growth[components, None] + centres[
        components
    ]


def _in_columns(boxes: Array, is_flat: bool) -> Array:
    """The centres of boxes of these widths and heights. The first has a column to itself."""
    height = 0.0 if is_flat else max(boxes[0, 1], 0.8 * math.sqrt(boxes.prod(axis=1).sum()))
    centres, left, used, width = np.empty_like(boxes), 0.0, math.inf, boxes[0, 0]
    centres[0] = width / 2, height / 2
    for k, (wide, tall) in enumerate(boxes[1:].tolist(), 1):
        if used + tall > height:
            left, used, width = left + width, 0.0, 0.0
        centres[k] = left + wide / 2, height - used - tall / 2
        used, width = used + tall, max(width, wide)
    return centres


def steadiness(model: Specification, estimate: Estimate) -> float:
    """The correlation of the log distances in one draw with those in another.

    Half of the pairs are ties, and half are their ends matched at random. Where the ties say
    nothing of places, each draw is a new map, and this is near zero.
    """
    rng, (rows, cols, _) = np.random.default_rng(0), listed_ties(model.network)
    if len(rows) < _FEWEST_TIES:
        return 0.0
    ties, others = rng.integers(len(rows), size=(2, _PAIRS_FOR_STEADINESS))
    ends = np.array([np.tile(rows[ties], 2), np.append(cols[ties], cols[others])])
    ends %= model.pairs.n_members
    first, second = ends[:, ends[0] != ends[1]]
    maps = (draw["positions"] for draw in estimate.each_draw(_DRAWS_FOR_STEADINESS, rng))
    logs = [np.log(np.sum((each[first] - each[second]) ** 2, axis=1)) for each in maps]
    return float(np.corrcoef(logs)[np.triu_indices(len(logs), 1)].mean())


def has_geometry(model: Specification, estimate: Estimate) -> bool:
    return steadiness(model, estimate) > _LEAST_STEADINESS
