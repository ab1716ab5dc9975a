"""What the matrices of a posterior show: which nodes are the rows and columns, in what order."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from netsociality._common import Array, Seed
from netsociality.analysis.clustering import MAX_COCLUSTERING_NODES
from netsociality.plots import labels, matrices
from netsociality.plots.matrices import Side
from netsociality.plots.node_link import Grouping
from netsociality.posterior.display import printable
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.grouping import has_tiers
from netsociality.posterior.network_plot import scores_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from netsociality.posterior.base import Posterior

_COCLUSTERED_NODES = MAX_COCLUSTERING_NODES // 4
_NO_GAPS = "The scores have no clear gaps: these blocks cut a continuum"


def _in_order(fitted: Fitted, groups: Grouping, role: str | None) -> Array:
    """The role's nodes by group, and by score within it. Those in no group come last."""
    scores = scores_of(fitted, role)
    order = np.lexsort((scores, fitted.pairs.node_groups(), groups.numbers, groups.numbers < 0))
    return order[~np.isnan(scores[order])]


def _side(fitted: Fitted, nodes: Array, groups: Grouping, what: str) -> Side:
    is_named = len(nodes) <= labels.MOST_ON_AN_AXIS
    names = [printable(fitted.source.labels[i]) for i in nodes] if is_named else []
    score = "sociality" if fitted.specification.has_effects else "degree"
    score = "group, then " * bool(np.ptp(fitted.pairs.node_groups()[nodes])) + score
    order = f"{groups.noun}, then {score}" if np.ptp(groups.numbers[nodes]) else score
    of_nodes = list(map(groups.name, groups.numbers[nodes].tolist()))
    ungrouped = int(np.sum(groups.numbers[nodes] < 0))
    return Side(nodes, names, of_nodes, f"{what} in order of {order}", ungrouped)


def adjacency(fitted: Fitted, groups: Grouping, ax: Axes | None) -> Axes:
    if len(modes := fitted.pairs.comparable_roles(None)) > 1:
        each = [(fitted.source.role_name(mode), _in_order(fitted, groups, mode)) for mode in modes]
        rows, columns = (_side(fitted, x, groups, f"{mode}: {len(x):,} nodes") for mode, x in each)
    else:
        nodes, roles = _in_order(fitted, groups, None), fitted.pairs.node_roles
        columns = _side(fitted, nodes, groups, f"{len(nodes):,} {roles[1] if roles else 'node'}s")
        rows = columns._replace(title=f"{roles[0]}s" if roles else "")
    return matrices.adjacency(fitted.network, rows, columns, ax)


def coclustering(
    posterior: Posterior,
    fitted: Fitted,
    nodes: Iterable[Hashable] | None,
    groups: Grouping,
    role: str | None,
    seed: Seed,
    ax: Axes | None,
) -> Axes:
    """The tiers of two modes get a block each. A community holds nodes of both."""
    source, roles = (
        fitted.source,
        fitted.pairs.comparable_roles(role) if has_tiers(fitted) else [role],
    )
    orders = {each: _in_order(fitted, groups, each) for each in roles}
    total = sum(map(len, orders.values()))
    if nodes is None:
        step = -(-total // _COCLUSTERED_NODES)
        orders = {each: order[::step] for each, order in orders.items()}
    else:
        chosen = source.locate(nodes, "nodes")
        orders = {each: order[np.isin(order, chosen)] for each, order in orders.items()}
        orders = {each: order for each, order in orders.items() if len(order)} or orders
    shown = np.concatenate(list(orders.values()))

    values, start, notes = np.full((len(shown), len(shown)), np.nan), 0, []
    for each, order in orders.items():
        options: dict[str, Any] = {"role": each} if has_tiers(fitted) else {}
        table = posterior.coclustering([source.labels[i] for i in order], seed, **options)
        block = slice(start, start := start + len(order))
        values[block, block] = table.to_numpy()
        notes.append(table.attrs.get("note", ""))

    count = f"{len(shown):,} of {total:,}" if len(shown) < total else f"{total:,}"
    side = _side(fitted, shown, groups, f"{count} nodes")
    if len(orders) > 1:
        modes = [source.role_name(mode) for mode, order in orders.items() for _ in order]
        of_nodes = [f"{mode}, {group}" for mode, group in zip(modes, side.groups, strict=True)]
        title = f"{' and then '.join(map(source.role_name, orders))}, each with tiers of its own"
        side = side._replace(groups=of_nodes, title=title)
    noun = "tier" if has_tiers(fitted) else "class" if fitted.communities is None else "community"
    ax = matrices.coclustering(values, side, noun, ax)
    if all(notes):
        ax.set_title(_NO_GAPS if has_tiers(fitted) else notes[0], size=10)
    return ax
