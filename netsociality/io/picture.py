"""A fit as a GEXF file that Gephi opens as a picture."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

from netsociality._common import Array, Seed
from netsociality._files import PathLike, require_suffix
from netsociality._progress import may_be_slow
from netsociality.graphs.export import rebuild_graph
from netsociality.graphs.node_records import node_records
from netsociality.graphs.scores import PREFIX
from netsociality.io.series import as_series
from netsociality.io.writing import write_networkx
from netsociality.plots import colours, layout
from netsociality.plots.node_link import Grouping
from netsociality.posterior.base import Posterior, fitted_of
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.grouping import Groups, found_communities, given_groups
from netsociality.posterior.network_plot import flat_map, places_of, scores_of
from netsociality.posterior.slices import SliceViews
from netsociality.specification.stacks import is_series

_LARGEST_SIZE = 30.0  # Gephi's own nodes have 10

Look = dict[str, Any]
"""A node's `position`, `size` and `color`, as NetworkX keeps them in the attribute `viz`."""


@may_be_slow("Writing")
def write_gexf(
    posterior: Posterior,
    path: PathLike,
    *,
    pos: Any = None,
    partition: Groups | None = None,
    seed: Seed = 0,
    layer: Any = None,
    time: Any = None,
) -> None:
    """Write the network and its scores to a GEXF file, which opens in Gephi as a picture.

    Every node has its label and a position. Its size and colour show its sociality, as in
    `plot.network`. The file is written atomically, and the graph is left untouched.

    Parameters
    ----------
    pos : optional
        A layout from NetworkX or igraph. By default, the map of a fit with `positions=2`, or else
        any positions that the graph has from GEXF.
    partition : list of sets of nodes, dict by node, or node attribute name, optional
        Colour these groups, and write their numbers as `sociality_cluster`. By default the colours
        are of the communities, if the fit has found any.
    layer, time : optional
        Which layer or snapshot to write. Without `time`, all the snapshots make one series for
        Gephi's timeline, in which ties come and go, and the scores change.

    Examples
    --------
    >>> post = ns.SocialityModel(nx.karate_club_graph()).fit()
    >>> ns.write_gexf(post, "karate.gexf", partition=post.partition())
    """
    if not isinstance(posterior, Posterior):
        raise TypeError(
            f"write_gexf takes the result of fit(), not a {type(posterior).__name__}. "
            "For a graph alone, use networkx.write_gexf."
        )
    require_suffix(path, [".gexf"], "Gephi knows a GEXF file")
    fitted = fitted_of(posterior)
    if fitted.network.stack is None and not (layer is None and time is None):
        raise TypeError("This fit is of one network. Leave layer and time out.")
    if is_series(fitted.specification) and layer is None and time is None:
        graph = as_series(SliceViews(fitted))
    else:
        if fitted.network.stack:
            views = SliceViews(fitted)
            posterior = Posterior(fitted := views.with_attributes(views.locate(layer, time)))
        graph = posterior.annotate(_networkx_copy(fitted))
    groups = None if partition is None else given_groups(fitted, partition)
    if groups is not None:
        numbers = dict(zip(fitted.source.labels, groups.numbers.tolist(), strict=True))
        nx.set_node_attributes(graph, numbers, f"{PREFIX}_cluster")
    records = [graph.nodes.get(label, {}) for label in fitted.source.labels]
    earlier: list[Look] = [x["viz"] if isinstance(x.get("viz"), dict) else {} for x in records]
    keeps_places = pos is None and keeps_own_places(fitted, earlier)
    new = looks(posterior, groups, None if keeps_places else places(fitted, pos, seed))
    for record, own, look in zip(records, earlier, new, strict=True):
        record["viz"] = own | look
    write_networkx(graph, Path(path))


def _networkx_copy(fitted: Fitted) -> nx.Graph:
    source = fitted.source
    if isinstance(source.graph, nx.Graph):
        return source.graph.copy()
    records = list(node_records(source).values())
    return rebuild_graph(replace(source, library="networkx", node_records=records), fitted.network)


def keeps_own_places(fitted: Fitted, looks: Sequence[Look]) -> bool:
    return flat_map(fitted) is None and all("position" in look for look in looks)


def places(fitted: Fitted, pos: Any, seed: Seed) -> Array:
    """Around the origin, and far enough apart for the sizes of `looks`."""
    n = fitted.pairs.n_members
    if pos is None and (found := flat_map(fitted)) is not None:
        points = found.places
    else:
        points = places_of(fitted, np.arange(n), pos, seed)
    points = points - (points.min(axis=0) + points.max(axis=0)) / 2
    width = layout.CANVAS[0] * _LARGEST_SIZE / layout.largest_radius(n)
    return points * width / (np.ptp(points) or 1)


def looks(posterior: Posterior, groups: Grouping | None, points: Array | None) -> list[Look]:
    fitted = fitted_of(posterior)
    scores = scores_of(fitted)
    scores, n = np.round(scores, 9), len(scores)
    if (groups := groups or found_communities(fitted)) is None:
        scale, low, high = colours.scale_for(scores)
        fills = colours.along(scale, (scores - low) / (high - low))
    else:
        fills = colours.of_groups(groups.numbers)
    sizes = layout.radii(scores, n, scores) * _LARGEST_SIZE / layout.largest_radius(n)
    levels = (255 * fills).round().astype(int).tolist()
    result: list[Look] = [
        {"size": size, "color": {"r": red, "g": green, "b": blue, "a": 1.0}}
        for size, (red, green, blue) in zip(sizes.round(2).tolist(), levels, strict=True)
    ]
    if points is not None:
        for look, (x, y) in zip(result, points.round(2).tolist(), strict=True):
            look["position"] = {"x": x, "y": y, "z": 0.0}
    return result
