"""Coclustering tables and partitions, with labels."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from html import escape

import numpy as np
import pandas as pd

from netsociality._common import Array, check_choice, check_count
from netsociality.analysis import clustering
from netsociality.analysis.kmeans import cluster_line
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.partition import Partition, as_partition

METHODS = ("means", "coclustering")
_MOST_CLUSTERS = 100
_CLUSTERED_VALUES = 10_000_000
_NO_GAPS = (
    "The scores have no clear gaps, so partition() finds one tier. coclustering() always cuts each "
    "draw into several, and looks sharp wherever scores differ, with or without gaps. "
    "Give both clusters=k to make the same number of cuts."
)
_MIXED_MODES = (
    "These tiers mix the two modes, though each mode's δ is measured from its own average. "
    "Pass role='mode0' or 'mode1'."
)


class _NotedTable(pd.DataFrame):
    """A table that prints its `attrs["note"]`, which pandas would keep out of sight."""

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.attrs.get('note', '')}"

    def _repr_html_(self) -> str | None:
        table = pd.DataFrame(self)._repr_html_()  # type: ignore[operator,unused-ignore]
        return table and f"{table}<p>{escape(self.attrs.get('note', ''))}</p>"


def with_note(table: pd.DataFrame, note: str) -> pd.DataFrame:
    noted = _NotedTable(table)
    noted.attrs["note"] = note
    return noted


def _reported_nodes(fitted: Fitted, nodes: Iterable[Hashable] | None, role: str | None) -> Array:
    members = np.arange(fitted.pairs.n_members) if role is None else fitted.members(role)
    positions = members if nodes is None else fitted.source.locate(nodes, "nodes")
    if not 0 < len(positions) <= clustering.MAX_COCLUSTERING_NODES:
        raise ValueError(
            f"A coclustering table takes 1 to {clustering.MAX_COCLUSTERING_NODES:,} nodes, not "
            f"{len(positions):,}. Choose some with nodes=, or use partition() with its defaults."
        )
    if role is not None:
        fitted.require_role(positions, role)
    return positions


def _coclustering_table(fitted: Fitted, labellings: Iterable[Array], nodes: Array) -> pd.DataFrame:
    index = fitted.source.index(nodes)
    return pd.DataFrame(clustering.coclustering(labellings, len(nodes)), index, index)


def shared_labels(
    fitted: Fitted, array: str, nodes: Iterable[Hashable] | None, role: str | None = None
) -> pd.DataFrame:
    """The coclustering of a model that draws a label for each node."""
    reported, labels = _reported_nodes(fitted, nodes, role), fitted.samples(array).arrays[array]
    draws = labels.reshape(-1, labels.shape[2])
    return _coclustering_table(fitted, (draw[reported] for draw in draws), reported)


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
    if len(fitted.pairs.comparable_roles(role)) > 1:
        return with_note(table, _MIXED_MODES)
    if clusters is None and (note := partition(fitted, "means", None, role, rng).note):
        return with_note(table, note)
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
    reported = _reported_nodes(fitted, nodes, role)
    size = min(fitted.estimate.size, max(100, _CLUSTERED_VALUES // len(members)))
    places = np.searchsorted(members, reported)
    labellings = (
        cluster_line(fitted.pairs.by_node(draw["delta"], role)[members], clusters)[places]
        for draw in fitted.estimate.each_draw(size, rng)
    )
    return _coclustering_table(fitted, labellings, reported)


def partition(
    fitted: Fitted, method: str, clusters: int | None, role: str | None, rng: np.random.Generator
) -> Partition:
    check_choice("method", method, METHODS)
    mean, sd = fitted.moments(role)
    _check_clusters(clusters, len(mean))
    if method == "means":
        numbers, bic = clustering.mixture_of_means(mean, sd, clusters)
    else:
        matrix = _shared_tiers(fitted, None, None, role, rng).to_numpy()
        numbers, bic = clustering.mixture_of_rows(matrix, clusters, rng)
    result = as_partition(fitted, fitted.members(role), clustering.ranked(numbers, mean), "tier")
    result.bic = pd.Series(bic, name="bic").rename_axis("clusters")
    if clusters is None and len(result) == 1 < len(mean):
        result.note = _NO_GAPS
    elif len(fitted.pairs.comparable_roles(role)) > 1:
        result.note = _MIXED_MODES
    return result
