"""Which results of a model with communities would change with the seed.

Its chains wander among countless partitions, and by R-hat they would seldom converge. But what is
reported averages over them, and often holds still. So each result is worked out from each chain
alone, and their spread tells how far a second fit would lie from this one.
"""

from __future__ import annotations

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from netsociality._common import evenly_spaced
from netsociality.estimates.chains import Chains, change_of_mean
from netsociality.estimates.found_communities import communities_in
from netsociality.graphs.network import degrees, listed_ties
from netsociality.specification.model import Specification
from netsociality.specification.predictor import Predictor

_MOST_NODES, _MOST_TIES, _MOST_DRAWS = 500, 500, 400


class Changes(NamedTuple):
    """Between two fits with different seeds, typically."""

    communities: float
    """The share of the nodes with ties that are placed otherwise."""
    scores: float
    """Of δ's mean, in its sds."""
    predictions: float
    """Of a tie's probability, as a share of that."""


TOLERATED = Changes(communities=0.1, scores=0.25, predictions=0.1)
_IN_WORDS = (
    "communities() would place about {:.0%} of the nodes otherwise",
    "a typical sociality score would move by {:.2f} of its sd",
    "predict() would change by about {:.0%} for a typical tie",
)
_ROUNDING = 1e-12
_CHANGES: WeakKeyDictionary[Chains, Changes] = WeakKeyDictionary()


def _of_scores(samples: Chains, specification: Specification) -> float:
    """Among the nodes with ties. An isolate's score is so unsure that it would hide any change."""
    nodes = np.flatnonzero(degrees(specification.network))
    effects = specification.pairs.effects_of(nodes[evenly_spaced(len(nodes), _MOST_NODES)])
    delta = samples.arrays["delta"].reshape(samples.size, -1)[:, effects]
    delta = delta[:, np.ptp(delta, axis=0) > _ROUNDING]  # the only one of a group is always zero
    changes = change_of_mean(delta, samples.parts) / delta.std(axis=0)
    return float(np.sqrt(changes @ changes / max(len(changes), 1)))


def _of_predictions(samples: Chains, specification: Specification) -> float:
    rows, cols, _ = listed_ties(specification.network)
    if not len(chosen := evenly_spaced(len(rows), _MOST_TIES)):
        return 0.0
    rows, cols = rows[chosen], cols[chosen]
    predictor, family = Predictor(specification, rows, cols), specification.family.at(rows, cols)
    draws = map(samples.draw, evenly_spaced(samples.size, _MOST_DRAWS))
    chances = np.array([family.tie_chance(predictor(draw), draw) for draw in draws])
    return float(change_of_mean(chances, samples.parts).mean() / chances.mean())


def changes(samples: Chains, specification: Specification) -> Changes:
    if samples not in _CHANGES:
        _CHANGES[samples] = Changes(
            communities_in(samples, specification.network).would_move,
            _of_scores(samples, specification),
            _of_predictions(samples, specification),
        )
    return _CHANGES[samples]


def unsteady_results(samples: Chains, specification: Specification, leniency: float) -> list[str]:
    """A clause for each that would change by over `leniency` × what is tolerated."""
    each = zip(_IN_WORDS, changes(samples, specification), TOLERATED, strict=True)
    return [words.format(change) for words, change, most in each if change > leniency * most]
