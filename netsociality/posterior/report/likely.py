"""Each node's likeliest new ties among the nodes on the page.

It is `likely_ties(per_node=True)` for a part of the network, from fewer draws: the page shows a
chance to the nearest per cent, and should take no longer than the fit.
"""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.analysis.leaders import Leaders
from netsociality.analysis.predictor import tie_probabilities
from netsociality.graphs.network import are_possible
from netsociality.graphs.slices import among
from netsociality.posterior.fitted import Fitted
from netsociality.specification.assembly import with_typical_effort

_LISTED, _SHORTLISTED = 5, 10
_DRAWS, _FEWEST_SIFTING_DRAWS, _MOST_SIFTING_DRAWS = 200, 6, 50
_SIFTING_VISITS = 1_000_000


def likely_ties(fitted: Fitted, nodes: Array) -> list[Leaders]:
    """The partners are places in `nodes`. Arcs have two lists: to send, and to receive."""
    if not fitted.specification.family.has_zeros:
        return []
    model = with_typical_effort(fitted.specification)
    n, is_untied = len(nodes), ~among(fitted.network.ties, nodes).toarray()
    rows, cols = np.nonzero(np.triu(is_untied) if fitted.pairs.mirrored else is_untied)
    is_possible = are_possible(fitted.network, nodes[rows], nodes[cols])
    rows, cols = rows[is_possible], cols[is_possible]

    def by_end(rows: Array, cols: Array, size: int, length: int) -> list[Leaders]:
        ends = nodes[rows], nodes[cols]
        chances = tie_probabilities(
            model, fitted.estimate, *ends, given_reverse=True, most_draws=size
        )
        lists = [Leaders.empty(n, length) for _ in range(fitted.pairs.effects_per_node)]
        lists[0].offer(rows, cols, chances)
        lists[-1].offer(cols, rows, chances)
        return lists

    if len(rows) * _DRAWS > _SIFTING_VISITS:
        size = np.clip(_SIFTING_VISITS // len(rows), _FEWEST_SIFTING_DRAWS, _MOST_SIFTING_DRAWS)
        lists, is_kept = by_end(rows, cols, int(size), _SHORTLISTED), np.zeros((n, n), bool)
        is_kept[lists[0].listed()[:2]] = is_kept.T[lists[-1].listed()[:2]] = True
        rows, cols = np.nonzero(np.triu(is_kept) if fitted.pairs.mirrored else is_kept)
    return by_end(rows, cols, _DRAWS, _LISTED)
