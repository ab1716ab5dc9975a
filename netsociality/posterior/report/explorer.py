"""The data behind the page's network and table. Its limits hold a report to a few megabytes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from netsociality._common import Array, Seed, evenly_spaced, plural
from netsociality.analysis.leaders import Leaders
from netsociality.graphs.network import listed_ties
from netsociality.plots import colours, layout
from netsociality.plots.node_link import Grouping
from netsociality.posterior.findings import words
from netsociality.posterior.findings.leaders import ranks, ties_in
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.network_plot import Choices, Scene, flat_map, standing_of
from netsociality.posterior.report import colourings
from netsociality.posterior.report.likely import likely_ties
from netsociality.posterior.slices import SliceViews

MOST_NODES, MOST_SLICES = 1000, 50
_MOST_SCORES = 40_000  # over all nodes, roles and slices
_MOST_TIES, _MOST_TIES_AT_ONCE = 100_000, 20_000
_ROLES = {
    "receiver": "receiving (being named)",
    "sender": "sending (naming)",
    None: "both, averaged",
}


class Explorer:
    """The nodes that stand highest, in each role and in each layer or snapshot that is shown."""

    def __init__(self, fitted: Fitted, seed: Seed) -> None:
        self._fitted = fitted
        self._views = SliceViews(fitted) if fitted.network.stack else None
        self._roles: list[str | None] = list(_ROLES) if fitted.pairs.node_roles else [None]
        self._positions = [0]
        if self._views:
            used = self._views.with_pairs
            self._positions = [used[k] for k in evenly_spaced(len(used), MOST_SLICES)]
        most = min(MOST_NODES, _MOST_SCORES // (len(self._roles) * len(self._positions)))
        scene = Scene(fitted, self._standing(), "", Choices(seed=seed, max_nodes=most))
        self.nodes, self._places = scene.nodes, scene.places
        has_effects = fitted.specification.has_effects
        self._decimals = (
            words.decimals(fitted.estimate.delta_mean_and_sd()[1]) if has_effects else 0
        )

    def _standing(self) -> Array:
        """By a node's best rank in any role and slice, so that whoever leads one is shown."""
        fitted, views = self._fitted, self._views
        best = np.full(fitted.pairs.n_members, np.inf)
        for position in self._positions:
            own = views.of_present(position) if views else fitted
            members = views.present(position) if views else slice(None)
            for role in self._roles:
                best[members] = np.minimum(best[members], ranks(own, role))
        return np.argsort(np.lexsort((standing_of(fitted), -best)))

    def data(
        self, role: str | None, attributes: Iterable[Any] | None, tiers: Grouping | None
    ) -> dict[str, Any]:
        """For the page's script. `role` is the one to open with."""
        fitted, nodes, pairs = self._fitted, self.nodes, self._fitted.pairs
        own = colourings.of_attributes(fitted, nodes, attributes)
        assert self._places.frame is not None
        low, high = self._places.frame
        x, y = ((self._places.points - low) / (high - low) * layout.CANVAS).round(1).T.tolist()
        slices = list(map(self._slice, self._positions))
        modes = [fitted.source.role_name(each) for each in pairs.roles] * pairs.has_two_modes
        return {
            "names": words.names_of(fitted.source, nodes),
            "x": x,
            "y": y,
            "canvas": layout.CANVAS.tolist(),
            "radius": layout.largest_radius(len(nodes)) * self._places.dot_size,
            "isMap": flat_map(fitted) is not None,
            "hasScores": fitted.specification.has_effects,
            "decimals": self._decimals,
            "modeNames": modes,
            "modeOf": pairs.effect_roles()[nodes].tolist() if modes else None,
            "roles": [_ROLES[each] for each in self._roles] if pairs.node_roles else [],
            "firstRole": self._roles.index(role) if role in pairs.node_roles else 0,
            "slicing": self._views and self._views.argument,
            "slices": slices,
            "groupings": colourings.of_the_model(fitted, nodes, tiers),
            "attributes": own,
            "opensWithGroups": bool(tiers or (fitted.communities and fitted.communities.total)),
            "palette": colours.UNORDERED,
            "aroundZero": colourings.shades(colours.AROUND_ZERO),
            "rising": colourings.shades(colours.AROUND_ZERO[2::-1]),
            "part": self._describe_part(slices),
        }

    def _describe_part(self, slices: list[dict[str, Any]]) -> str:
        fitted, views, sentences = self._fitted, self._views, []
        if len(self.nodes) < fitted.pairs.n_members:
            which = "most sociable" if fitted.specification.has_effects else "best connected"
            at_best = ", each at its best," * (len(self._roles) * len(slices) > 1)
            sentences.append(
                f"Only the {len(self.nodes):,} {which} of the {fitted.pairs.n_members:,} nodes"
                f"{at_best} "
                "are shown, with the ties and the likely ties among them. Their scores, ranks and "
                "numbers of ties are those in the whole network. A workbook can list them all."
            )
        if views and len(slices) < len(views):
            noun = views.pairs.stack.noun
            sentences.append(f"Only {len(slices)} of the {plural(len(views), noun)} are shown.")
        if any(each["lacksTies"] for each in slices):
            sentences.append(f"Only {self._most_ties:,} of the ties are drawn or listed at a time.")
        return " ".join(sentences)

    @property
    def _most_ties(self) -> int:
        return min(_MOST_TIES_AT_ONCE, _MOST_TIES // len(self._positions))

    def _slice(self, position: int) -> dict[str, Any]:
        fitted, shown, own = self._fitted, np.arange(len(self.nodes)), self.nodes
        if (views := self._views) is not None:
            fitted = views.of_present(position)
            shown = np.flatnonzero(views.pairs.stack.present[position, self.nodes])
            own = views.present(position).searchsorted(self.nodes[shown])

        def by_node(values: Iterable[Any]) -> list[Any]:
            """With None for those that are absent."""
            known = dict(zip(shown.tolist(), values, strict=True))
            return [known.get(k) for k in range(len(self.nodes))]

        every = listed_ties(fitted.network).among(own)
        ties = every.where(evenly_spaced(len(every.rows), self._most_ties))
        scores = (self._scores(fitted, role, own) for role in self._roles)
        return {
            "name": views and words.short(views.names[position]),
            "from": shown[ties.rows].tolist(),
            "to": shown[ties.cols].tolist(),
            "weights": None if ties.weights is None else _in_ninths(ties.weights),
            "lacksTies": len(ties.rows) < len(every.rows),
            "scores": [{name: by_node(x.tolist()) for name, x in each.items()} for each in scores],
            "likely": [by_node(_listed(each, shown)) for each in likely_ties(fitted, own)],
        }

    def _scores(self, fitted: Fitted, role: str | None, nodes: Array) -> dict[str, Array]:
        ties = ties_in(fitted, role)
        if not fitted.specification.has_effects:
            return {"ties": ties[nodes], "mean": ties[nodes], "rank": ranks(fitted, role)[nodes]}
        columns = fitted.interval_columns(0.95, role)
        result = {x: columns[x][nodes].round(self._decimals) for x in ("mean", "lower", "upper")}
        # Rounding may carry a limit to zero, so the page is told on which side each lies.
        sides = (columns["lower"][nodes] > 0).astype(int) - (columns["upper"][nodes] < 0)
        return result | {
            "side": sides,
            "ties": ties[nodes],
            "rank": ranks(fitted, role)[nodes],
        }


def _in_ninths(weights: Array) -> list[int]:
    """Of the heaviest. They only set the widths of the lines."""
    sizes = np.abs(weights)
    return np.round(9 * sizes / (sizes.max(initial=0) or 1)).astype(int).tolist()


def _listed(likely: Leaders, places: Array) -> list[list[int]]:
    """For each node: a partner, its chance in per cent, the next partner, and so on."""
    percents = np.round(100 * np.maximum(likely.scores, 0)).astype(int)
    both = np.stack([places[likely.partners], percents], axis=2)
    counts = np.sum(likely.partners >= 0, axis=1).tolist()
    return [row[:count].ravel().tolist() for row, count in zip(both, counts, strict=True)]
