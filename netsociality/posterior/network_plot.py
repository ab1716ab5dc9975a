"""What a drawing of the network shows: which nodes, where, and with which names."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netsociality._common import (
    Array,
    Seed,
    check_choice,
    check_count,
    check_positive,
    generator,
    listing,
    plural,
    warn,
)
from netsociality.analysis.maps import Map
from netsociality.graphs.embeddings import member_ties
from netsociality.graphs.network import degrees, listed_ties
from netsociality.graphs.node_order import question_order
from netsociality.graphs.slices import among
from netsociality.graphs.source import Source
from netsociality.plots import layout, node_link, style
from netsociality.plots.node_link import Drawing, Grouping, Look, Places
from netsociality.posterior.display import printable
from netsociality.posterior.fitted import Fitted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ALL_NAMED, _USUALLY_NAMED, _NAMED_IN_A_PANEL = 40, 12, 3
_MOST_ASKED_FOR = 20_000
_HEADROOM = 1.001  # so that rounding lifts no score above the highest


def scores_of(fitted: Fitted, role: str | None = None) -> Array:
    """By node, and NaN outside the role. A model without sociality effects has only degree."""
    if role is None:
        has_effects = fitted.specification.has_effects
        return fitted.member_means() if has_effects else degrees(fitted.network).astype(float)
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


@dataclass
class Choices:
    """The arguments of `Plots.network` that say how to draw."""

    pos: Any = None
    labels: Any = None
    seed: Seed = 0
    max_nodes: int | None = None
    figsize: Any = None
    node_size: float | None = None
    cmap: Any = None
    uncertainty: bool = False

    def look(self, ax: Axes | None) -> Look:
        size, node_size, cmap = self.figsize, self.node_size, self.cmap
        if size is not None:
            if ax is not None:
                raise ValueError("figsize is for a new figure. Leave out ax, or leave out figsize.")
            if np.shape(size) != (2,):
                raise TypeError(f"figsize must be a width and a height in inches, not {size!r}.")
            size = tuple(check_positive("Each of figsize", x) for x in size)
        node_size = None if node_size is None else check_positive("node_size", node_size)
        return Look(size, node_size, None if cmap is None else style.pyplot().get_cmap(cmap))


def standing_of(fitted: Fitted) -> Array:
    """By member, who comes first in a drawing that cannot hold all.

    No role, layer or snapshot has a say of its own, so that all of them get the same nodes.
    """
    pairs = fitted.pairs
    scores = scores_of(fitted)
    if not pairs.has_two_modes:
        return scores
    modes = pairs.effect_roles()[: pairs.n_members]
    ranks = pd.Series(scores).groupby(modes).rank(method="first").to_numpy()
    return ranks - np.bincount(modes)[modes]  # the best of each mode, in turn


def sociality_drawing(fitted: Fitted, role: str | None, groups: Grouping | None) -> Drawing:
    """Of all the nodes of one network."""
    pairs, shapes = fitted.pairs, np.zeros(fitted.pairs.n_nodes, int)
    shape_names: tuple[str, ...] = ()
    if pairs.has_two_modes:
        shapes, shape_names = pairs.effect_roles(), tuple(map(fitted.source.role_name, pairs.roles))
    ties, scores, name = (
        listed_ties(fitted.network),
        scores_of(fitted, role),
        quantity(fitted, role),
    )
    return Drawing(ties, not pairs.mirrored, scores, name, shapes, shape_names, groups)


def of_sociality(
    fitted: Fitted, role: str | None, groups: Grouping | None, choices: Choices, ax: Axes | None
) -> Axes:
    check_choice("uncertainty", choices.uncertainty, (True, False))
    if choices.uncertainty and (choices.pos is not None or flat_map(fitted) is None):
        raise ValueError(
            "uncertainty=True needs the fit's own map. Fit positions=2 to a network that shows "
            "some geometry, and leave out pos."
        )
    look, whole = choices.look(ax), sociality_drawing(fitted, role, groups)
    overall = "sociality" if fitted.specification.has_effects else "degree"
    scene = Scene(fitted, standing_of(fitted), overall, choices)
    return scene.draw(scene.part_of(whole), look, ax)


def of_risk(fitted: Fitted, risk: Array, seeds: Array, choices: Choices, ax: Axes | None) -> Axes:
    look, is_seed = choices.look(ax), np.isin(np.arange(len(risk)), seeds)
    ties, has_arrows = listed_ties(fitted.network), not fitted.pairs.mirrored
    shapes, shape_names = is_seed.astype(int), ("not a seed", "seed, with a risk of 1")
    # A seed's risk would leave all the rest pale.
    ceiling = risk.max(initial=0, where=~is_seed) * _HEADROOM or 1.0
    whole = Drawing(ties, has_arrows, risk, "risk", shapes, shape_names, ceiling=ceiling)
    scene = Scene(fitted, risk + is_seed, "risk", choices)
    return scene.draw(scene.part_of(whole), look, ax)


class Scene:
    """The nodes that stand highest and any that the user names, with their places."""

    def __init__(self, fitted: Fitted, standing: Array, name: str, choices: Choices) -> None:
        self._source, self._standing, self._labels = fitted.source, standing, choices.labels
        self._named = _named_nodes(fitted.source, choices.labels)
        found = flat_map(fitted) if choices.pos is None else None
        most = node_link.MOST_NODES if found is None else node_link.MOST_NODES_ON_A_MAP
        if choices.max_nodes is not None:
            most = check_count("max_nodes", choices.max_nodes, 1, _MOST_ASKED_FOR)
        highest = np.argsort(standing, kind="stable")[-most:]
        self.nodes = nodes = np.union1d(highest, list(self._named)).astype(int)
        self._title = ""
        if len(nodes) < len(standing):
            self._title = f"The {most:,} of {len(standing):,} nodes highest in {name}"
            self._title += ", and those named" * (len(nodes) > most)
        if found is None:
            frame = np.array([[0, 0], layout.CANVAS]) if choices.pos is None else None
            self.places = Places(places_of(fitted, nodes, choices.pos, choices.seed), frame)
        else:  # an isolate's place is a convention, so no circle about it would mean anything
            sds = (found.sds * (np.bincount(found.components)[found.components] > 1))[nodes]
            points, frame = layout.framed(found.places[nodes], sds * choices.uncertainty)
            halos = sds if choices.uncertainty else None
            self.places = Places(points, frame, layout.DOTS_ON_A_MAP, halos)

    def part_of(self, whole: Drawing) -> Drawing:
        return whole._replace(
            ties=whole.ties.among(self.nodes),
            scores=whole.scores[self.nodes],
            shapes=whole.shapes[self.nodes],
            groups=None if whole.groups is None else whole.groups.of(self.nodes),
            title=self._title,
        )

    def draw(self, drawing: Drawing, look: Look, ax: Axes | None) -> Axes:
        nodes, named, labels = self.nodes, self._named, self._labels
        # The highest scores have the first choice of a place for their names.
        order = np.lexsort((self._standing[nodes], np.nan_to_num(drawing.scores, nan=-np.inf)))
        every = {k: printable(self._source.labels[nodes[k]]) for k in order[::-1].tolist()}
        if named:
            wanted = {k: named[nodes[k]] for k in every if nodes[k] in named}
        else:
            wanted = dict(list(every.items())[: _count_of_names(labels, len(nodes))])
        is_crowded = labels is None and (len(nodes) > _ALL_NAMED or bool(drawing.panels))
        few = _NAMED_IN_A_PANEL if drawing.panels else _USUALLY_NAMED
        otherwise = dict(list(every.items())[:few]) if is_crowded else wanted

        ax, dots = node_link.draw(drawing, self.places, look, ax)
        if (left_out := node_link.add_names(ax, dots, wanted, otherwise)) and labels is not None:
            warn(
                f"There was no room for {plural(len(left_out), 'label')}: "
                f"{listing(wanted[k] for k in left_out)}. Ask for fewer, or pass a larger figsize."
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
        ties = member_ties(fitted.network) if fitted.network.stack else fitted.network.ties
        return layout.places(among(ties, nodes), groups, generator(seed))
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
