"""Lays out three lists of pairs as one `PairData`, with each pair's data beside it."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.layout import PairList
from netsociality.backends.collapsed.likelihood.pairwise.pair_data import EXCLUDED, TIES, PairData
from netsociality.graphs.network import outcomes_at
from netsociality.numerics.compiler.lanes import WIDTH
from netsociality.specification.families.base import FIRST_CUT

if TYPE_CHECKING:
    from netsociality.backends.collapsed.likelihood.pairwise.layout import PairwiseLayout

_PAIRS_AT_ONCE = 1 << 21


def pair_data_of(layout: PairwiseLayout, *lists: PairList) -> PairData:
    """From the ties, the visited pairs and the excluded ones."""
    sizes = [int(pairs.starts[-1]) for pairs in lists]
    firsts = np.cumsum([0, *sizes[:-1]])
    # The last lanes run into padding, whose outcome must be a valid place in the settings.
    length, outcomes = sum(sizes) + WIDTH, sum(sizes) if layout.joins_twins else sizes[TIES]
    has_own_exposures = layout.exposure is not None and not layout.exposure.values.common
    pair_data = PairData(
        starts=np.array([pairs.starts for pairs in lists]) + firsts[:, None],
        middles=np.zeros((len(lists), layout.size), np.int64),
        partners=np.zeros(length, np.uint32),
        patterns=np.zeros(length * bool(layout.attributes), np.uint8),
        outcomes=np.full(outcomes + WIDTH, float(FIRST_CUT)),
        trials=np.zeros(length * bool(layout.family.trials)),
        log_exposures=np.zeros(length * has_own_exposures),
        covariates=np.zeros((len(layout.covariates), length)),
    )
    for part, pairs in enumerate(lists):
        step = max(1, _PAIRS_AT_ONCE * layout.size // max(sizes[part], 1))
        for start in range(0, layout.size, step):
            _fill_rows(layout, pair_data, part, pairs, start, min(start + step, layout.size))
    return pair_data


def _fill_rows(
    layout: PairwiseLayout, pair_data: PairData, part: int, pairs: PairList, start: int, stop: int
) -> None:
    given, places = (
        slice(*pairs.starts[[start, stop]]),
        slice(*pair_data.starts[part, [start, stop]]),
    )
    effects = np.repeat(np.arange(start, stop), np.diff(pairs.starts[start : stop + 1]))
    order = np.argsort(layout.size * effects + pairs.partners[given], kind="stable")
    partners = pair_data.partners[places] = pairs.partners[given][order]
    if layout.attributes:
        pair_data.patterns[places] = pairs.patterns[given][order]

    # A pair counts in the row of its later effect, and a dyad in that of its later node's sender.
    # Sorting has put those at the front of their rows.
    to_twin = layout.pairs.n_nodes * layout.joins_twins
    counts_here = (to_twin <= partners) & (partners < effects + to_twin)
    counted = np.bincount(effects[counts_here] - start, minlength=stop - start)
    pair_data.middles[part, start:stop] = pair_data.starts[part, start:stop] + counted

    if part == TIES and len(order) and (weights := layout.network.weights) is not None:
        by_effect = layout.pairs.between_effects(weights)[layout.order[start:stop]]
        pair_data.outcomes[places] = layout.family.outcomes(by_effect.data[order])
    if part != EXCLUDED:  # a sender's effect comes before any receiver's
        ends = np.minimum(effects, partners), np.maximum(effects, partners)
        _fill_data(layout, pair_data, part, places, *(layout.nodes[end] for end in ends))


def _fill_data(
    layout: PairwiseLayout, pair_data: PairData, part: int, places: slice, rows: Array, cols: Array
) -> None:
    network, family = layout.network, layout.family
    if layout.joins_twins:
        pair_data.outcomes[places] = outcomes_at(network, rows, cols)
    if family.trials:
        pair_data.trials[places] = family.trials.at(rows, cols)
    if layout.exposure and len(pair_data.log_exposures):
        pair_data.log_exposures[places] = layout.exposure.logs(rows, cols) - layout.level
    for row, term in zip(pair_data.covariates, layout.covariates, strict=True):
        row[places] = term.centred(rows, cols) / term.unit
