"""Coclustering tables and partitions, with labels."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from html import escape

import numpy as np
import pandas as pd

from netsociality._common import Array, check_choice, check_count, listing
from netsociality.analysis import clustering
from netsociality.analysis.kmeans import cluster_line
from netsociality.posterior.fitted import Fitted

_MOST_CLUSTERS = 100
_CLUSTERED_VALUES = 10_000_000
_NO_GAPS = (
    "The scores have no clear gaps, so partition() finds one tier. coclustering() always cuts each "
    "draw into several, and looks sharp wherever scores differ, with or without gaps. "
    "Give both clusters=k to make the same number of cuts."
)


class Partition(list[set[Hashable]]):
    """A list of sets of nodes, as NetworkX's community functions take.

    Attributes
    ----------
    bic : pandas.Series or None
        The BIC of each number of components tried; lower is better. None for the class model.
    note : str
        Why `coclustering()` may seem to disagree, if it may. It is printed with the sets.
    """

    bic: pd.Series | None = None
    note: str = ""

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.note}".strip()


class _NotedTable(pd.DataFrame):
    """A table that prints its `attrs["note"]`, which pandas would keep out of sight."""

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.attrs.get('note', '')}"

    def _repr_html_(self) -> str | None:
        table = pd.DataFrame(self)._repr_html_()  # type: ignore[operator,unused-ignore]
        return table and f"{table}<p>{escape(self.attrs.get('note', ''))}</p>"


def as_partition(fitted: Fitted, nodes: Array, numbers: Array) -> Partition:
    labels = fitted.source.labels
    groups = (nodes[numbers == k].tolist() for k in range(numbers.max() + 1))
    return Partition({labels[i] for i in group} for group in groups)


def reported_nodes(fitted: Fitted, nodes: Iterable[Hashable] | None, default: Array) -> Array:
    positions = default if nodes is None else fitted.source.locate(nodes, "nodes")
    if not 0 < len(positions) <= clustering.MAX_COCLUSTERING_NODES:
        raise ValueError(
            f"A coclustering table takes 1 to {clustering.MAX_COCLUSTERING_NODES:,} nodes, not "
            f"{len(positions):,}. Choose some with nodes=, or use partition() with its defaults."
        )
    return positions


def coclustering_table(fitted: Fitted, labellings: Iterable[Array], nodes: Array) -> pd.DataFrame:
    index = fitted.source.index(nodes)
    return pd.DataFrame(clustering.coclustering(labellings, len(nodes)), index, index)


def _check_clusters(clusters: int | None, nodes: int) -> None:
    most = min(nodes, _MOST_CLUSTERS)
    if clusters is not None and check_count("clusters", clusters) > most:
        raise ValueError(f"clusters must be at most {most} here, not {clusters}.")


def coclustering(
    fitted: Fitted,
    nodes: Iterable[Hashable] | None,
    clusters: int | None,
    role: str | None,
    rng: np.random.Generator,
) -> pd.DataFrame:
    table = _shared_tiers(fitted, nodes, clusters, role, rng)
    if clusters is None and (note := partition(fitted, "means", None, role, rng).note):
        table = _NotedTable(table)
        table.attrs["note"] = note
    return table


def _shared_tiers(
    fitted: Fitted,
    nodes: Iterable[Hashable] | None,
    clusters: int | None,
    role: str | None,
    rng: np.random.Generator,
) -> pd.DataFrame:
    members = fitted.members(role)
    _check_clusters(clusters, len(members))
    reported = reported_nodes(fitted, nodes, members)
    if len(outside := np.setdiff1d(reported, members)):
        raise ValueError(f"Nodes {listing(fitted.source.index(outside))} are not in {role}.")
    size = min(fitted.estimate.size, max(100, _CLUSTERED_VALUES // len(members)))
    places = np.searchsorted(members, reported)
    labellings = (
        cluster_line(fitted.effects_in(draw, role), clusters)[places]
        for draw in fitted.estimate.each_draw(size, rng)
    )
    return coclustering_table(fitted, labellings, reported)


def partition(
    fitted: Fitted, method: str, clusters: int | None, role: str | None, rng: np.random.Generator
) -> Partition:
    check_choice("method", method, ("means", "coclustering"))
    mean, sd = fitted.moments(role)
    _check_clusters(clusters, len(mean))
    if method == "means":
        numbers, bic = clustering.mixture_of_means(mean, sd, clusters)
    else:
        matrix = _shared_tiers(fitted, None, None, role, rng).to_numpy()
        numbers, bic = clustering.mixture_of_rows(matrix, clusters, rng)
    result = as_partition(fitted, fitted.members(role), clustering.ranked(numbers, mean))
    result.bic = pd.Series(bic, name="bic").rename_axis("clusters")
    if clusters is None and len(result) == 1 < len(mean):
        result.note = _NO_GAPS
    return result
