"""What a drawing of the network shows: which nodes, where, and with which names."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netsociality._common import (
    Array,
    Seed,
    check_choice,
    check_count,
    generator,
    listing,
    plural,
    warn,
)
from netsociality.analysis.maps import Map
from netsociality.graphs.network import degrees, listed_ties
from netsociality.graphs.node_order import question_order
from netsociality.graphs.slices import among
from netsociality.graphs.source import Source
from netsociality.plots import layout, node_link
from netsociality.plots.node_link import Drawing, Grouping, Places
from netsociality.posterior.display import printable
from netsociality.posterior.fitted import Fitted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ALL_NAMED, _USUALLY_NAMED = 40, 12
_HEADROOM = 1.001  # so that rounding lifts no score above the highest


def scores_of(fitted: Fitted, role: str | None = None) -> Array:
    """By node, and NaN outside the role. A model without sociality effects has only degree."""
    if role is None and not fitted.specification.has_effects:
        return degrees(fitted.network).astype(float)
    scores = np.full(fitted.pairs.n_nodes, np.nan)
    scores[fitted.members(role)] = fitted.moments(role)[0]
    return scores


def quantity(fitted: Fitted, role: str | None) -> str:
    """What an axis calls those scores."""
    if not fitted.specification.has_effects:
        return "degree"
    if role is not None and fitted.pairs.has_two_modes:
        return f"sociality δ ({fitted.source.role_name(role)})"
    return f"{role or ''} sociality δ".strip()


def flat_map(fitted: Fitted) -> Map | None:
    """The fit's own map, if it has two dimensions and shows some geometry."""
    whole, members = fitted.cut_from or (fitted, slice(None))
    if (found := whole.latent.map) is None or found.places.shape[1] != 2:
        return None
    return found.of(members) if whole.latent.has_geometry else None


def of_sociality(
    fitted: Fitted,
    role: str | None,
    groups: Grouping | None,
    pos: Any,
    labels: Any,
    uncertainty: bool,
    seed: Seed,
    ax: Axes | None,
) -> Axes:
    check_choice("uncertainty", uncertainty, (True, False))
    if uncertainty and (pos is not None or flat_map(fitted) is None):
        raise ValueError(
            "uncertainty=True needs the fit's own map. Fit positions=2 to a network that shows "
            "some geometry, and leave out pos."
        )
    overall = "sociality" if fitted.specification.has_effects else "degree"
    scores, pairs = scores_of(fitted, role), fitted.pairs
    shapes = np.zeros(pairs.n_nodes, int)
    shape_names: tuple[str, ...] = ()
    # Which nodes are shown does not depend on the role, so that every role has the same drawing.
    standing = scores if role is None else scores_of(fitted)
    if pairs.has_two_modes:
        shapes, shape_names = pairs.effect_roles(), tuple(map(fitted.source.role_name, pairs.roles))
        standing = pd.Series(standing).groupby(shapes).rank("first").to_numpy()
        standing = standing - np.bincount(shapes)[shapes]  # the best of each mode, in turn
    ties, has_arrows = listed_ties(fitted.network), not pairs.mirrored
    whole = Drawing(ties, has_arrows, scores, quantity(fitted, role), shapes, shape_names, groups)
    return _draw(fitted, whole, standing, overall, pos, labels, seed, ax, uncertainty)


def of_risk(
    fitted: Fitted, risk: Array, seeds: Array, pos: Any, labels: Any, seed: Seed, ax: Axes | None
) -> Axes:
    is_seed = np.isin(np.arange(len(risk)), seeds)
    ties, has_arrows = listed_ties(fitted.network), not fitted.pairs.mirrored
    shapes, shape_names = is_seed.astype(int), ("not a seed", "seed, with a risk of 1")
    # A seed's risk would leave all the rest pale.
    ceiling = risk.max(initial=0, where=~is_seed) * _HEADROOM or 1.0
    whole = Drawing(ties, has_arrows, risk, "risk", shapes, shape_names, ceiling=ceiling)
    return _draw(fitted, whole, risk + is_seed, "risk", pos, labels, seed, ax)


def _draw(
    fitted: Fitted,
    whole: Drawing,
    standing: Array,
    standing_name: str,
    pos: Any,
    labels: Any,
    seed: Seed,
    ax: Axes | None,
    uncertainty: bool = False,
) -> Axes:
    """Of a large network, the nodes that stand highest and any that the user names."""
    source, n = fitted.source, len(standing)
    named, found = _named_nodes(source, labels), flat_map(fitted) if pos is None else None
    most = node_link.MOST_NODES if found is None else node_link.MOST_NODES_ON_A_MAP
    nodes = np.union1d(np.argsort(standing, kind="stable")[-most:], list(named)).astype(int)
    title = f"The {most:,} of {n:,} nodes highest in {standing_name}"
    title += ", and those named" if len(nodes) > most else ""
    drawing = whole._replace(
        ties=whole.ties.among(nodes),
        scores=whole.scores[nodes],
        shapes=whole.shapes[nodes],
        groups=None if whole.groups is None else whole.groups.of(nodes),
        title=title if len(nodes) < n else "",
    )
    if found is None:
        frame = np.array([[0, 0], layout.CANVAS]) if pos is None else None
        places = Places(places_of(fitted, nodes, pos, seed), frame)
    else:  # an isolate's place is a convention, so no circle about it would mean anything
        sds = (found.sds * (np.bincount(found.components)[found.components] > 1))[nodes]
        points, frame = layout.framed(found.places[nodes], sds * uncertainty)
        places = Places(points, frame, layout.DOTS_ON_A_MAP, sds if uncertainty else None)

    # The highest scores have the first choice of a place for their names.
    order = np.lexsort((standing[nodes], np.nan_to_num(drawing.scores, nan=-np.inf)))[::-1]
    every = {k: printable(source.labels[nodes[k]]) for k in order.tolist()}
    if named:
        wanted = {k: named[nodes[k]] for k in every if nodes[k] in named}
    else:
        wanted = dict(list(every.items())[: _count_of_names(labels, len(nodes))])
    is_crowded = labels is None and len(nodes) > _ALL_NAMED
    otherwise = dict(list(every.items())[:_USUALLY_NAMED]) if is_crowded else wanted

    ax, dots = node_link.draw(drawing, places, ax)
    if (left_out := node_link.add_names(ax, dots, wanted, otherwise)) and labels is not None:
        warn(
            f"There was no room for {plural(len(left_out), 'label')}: "
            f"{listing(wanted[k] for k in left_out)}. Ask for fewer, or pass a larger ax."
        )
    return ax


def _named_nodes(source: Source, labels: Any) -> dict[int, str]:
    """The text for each node that the argument lists, if it lists any."""
    if labels is None or isinstance(labels, numbers.Integral | np.bool_):
        return {}
    if isinstance(labels, Mapping | pd.Series):
        nodes = source.locate(labels.keys(), "labels").tolist()
        texts = [text for _, text in labels.items()]
    else:
        nodes = source.locate_one_or_more(labels, "labels").tolist()
        texts = [source.labels[i] for i in nodes]
    return dict(zip(nodes, map(printable, texts), strict=True))


def _count_of_names(labels: Any, n_nodes: int) -> int:
    if labels is None or isinstance(labels, bool | np.bool_):
        return n_nodes if labels is None or labels else 0
    return check_count("labels", labels, 0) if isinstance(labels, numbers.Integral) else 0


def places_of(fitted: Fitted, nodes: Array, pos: Any, seed: Seed) -> Array:
    """The nodes' x and y in the user's layout, or else in a new one, on the canvas."""
    if pos is None:
        found = fitted.communities
        groups = found.numbers[nodes] if found is not None and found.total else None
        return layout.places(among(fitted.network.ties, nodes), groups, generator(seed))
    by_label = positions_by_label(fitted.source, pos)
    labels = [fitted.source.labels[i] for i in nodes]
    if lacking := [label for label in labels if label not in by_label]:
        raise ValueError(f"pos has no place for the node {lacking[0]!r}. Give every node one.")
    try:
        places = np.array([by_label[label][:2] for label in labels], float)
    except (TypeError, ValueError, IndexError):
        places = np.empty(0)
    if places.shape != (len(nodes), 2) or not np.isfinite(places).all():
        raise ValueError("pos must give each node two finite numbers, its x and its y.")
    return places


def positions_by_label(source: Source, pos: Any) -> Mapping[Any, Any]:
    """NetworkX's layouts are by label already. igraph's, and arrays, are in the graph's order."""
    if isinstance(pos, pd.DataFrame):
        return dict(zip(pos.index, pos.to_numpy(), strict=True))
    if isinstance(pos, Mapping | pd.Series):
        return dict(pos)
    rows = getattr(pos, "coords", pos)
    if isinstance(rows, str) or not hasattr(rows, "__len__"):
        raise TypeError(
            f"pos must be a layout, such as nx.spring_layout(G) or g.layout('kk'), not {pos!r}."
        )
    if len(rows) != len(source.labels):
        raise ValueError(
            f"pos has {plural(len(rows), 'place')}, and the network has {len(source.labels):,} "
            "nodes. Lay out the fitted graph, or pass a dict by label."
        )
    if not hasattr(pos, "coords"):
        question_order(source, "pos", "Pass a dict by label.")
    return dict(zip(source.labels, rows, strict=True))
