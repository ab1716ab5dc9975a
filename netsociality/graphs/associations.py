"""From who was seen in which group to a network of associations."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse

from netsociality._common import listing, warn
from netsociality._progress import may_be_slow
from netsociality.graphs.frames import as_frame
from netsociality.graphs.pair_values import require_dense_size
from netsociality.graphs.tables.names import plain

_NAMES_OF_GROUPS = ("", "unnamed0", "id", "group", "groupid", "flock", "event", "sample", "scan")


@may_be_slow("Reading")
def associations(groups_by_individuals: Any) -> tuple[nx.Graph, pd.DataFrame]:
    """Turn sightings of groups into a graph and its trials, for `family="binomial"`.

    A pair's trials are the groups that held either of the two, and its successes are those that
    held both. Their ratio is the simple ratio index, whose uncertainty the model then keeps.

    Parameters
    ----------
    groups_by_individuals : DataFrame, matrix, or list of groups
        A row for each group and a column for each individual, with 1 where it was seen and 0
        elsewhere. A table with no zeros may have blanks instead. Or, for each group, a set or a
        list of its members, in which blanks are nobody.

    Returns
    -------
    G : networkx.Graph
        An edge's `weight` is the number of shared groups, and a node's `sightings` that of its own.
    trials : pandas.DataFrame
        A row and a column for each individual.

    References
    ----------
    Cairns and Schwager (1987), *A comparison of association indices*, Animal Behaviour 35.

    Examples
    --------
    >>> G, trials = ns.associations([{"Ada", "Bo"}, {"Ada", "Bo", "Cy"}, {"Ada"}])
    >>> G["Ada"]["Bo"]["weight"], int(trials.loc["Ada", "Bo"])
    (2, 3)
    >>> model = ns.SocialityModel(G, weight="weight", family="binomial", trials=trials)
    """
    seen, labels = _sightings(groups_by_individuals)
    if len(labels) < 2:
        raise ValueError(f"A network needs at least two individuals, but this has {len(labels)}.")
    together = (seen.T @ seen).toarray()
    sightings = together.diagonal().copy()
    trials = np.add.outer(sightings, sightings) - together
    if len(unseen := np.flatnonzero(sightings == 0)):
        warn(
            f"{listing(labels[i] for i in unseen)} were never seen, so their pairs have no trials."
        )
        trials[unseen] = trials[:, unseen] = 0
    np.fill_diagonal(trials, 0)

    graph = nx.Graph()
    graph.add_nodes_from(
        (x, {"sightings": k}) for x, k in zip(labels, sightings.tolist(), strict=True)
    )
    rows, cols = np.nonzero(np.triu(together, 1))
    edges = zip(rows.tolist(), cols.tolist(), together[rows, cols].tolist(), strict=True)
    graph.add_weighted_edges_from((labels[u], labels[v], count) for u, v, count in edges)
    index = pd.Index(labels, tupleize_cols=False)
    return graph, pd.DataFrame(trials, index, index)


def _sightings(data: Any) -> tuple[sparse.csr_array, list[Hashable]]:
    """A 0/1 matrix by group and individual, and the individuals."""
    if sparse.issparse(data) or isinstance(data, np.ndarray):
        if data.ndim != 2:
            raise ValueError(f"A table of groups has two dimensions, but this has {data.ndim}.")
        return _checked(data, range(data.shape[0]), list(range(data.shape[1])))
    if hasattr(data, "columns") and (frame := as_frame(data)) is not None:
        return _of_frame(frame)
    if isinstance(data, str) or not isinstance(data, Iterable):
        raise TypeError(
            "associations takes a table of groups by individuals, or a list of groups, not "
            f"{type(data).__name__}. Read a file with pandas.read_csv first."
        )
    return _of_groups(list(data.values() if isinstance(data, Mapping) else data))


def _of_frame(frame: pd.DataFrame) -> tuple[sparse.csr_array, list[Hashable]]:
    if frame.shape[1] and plain(str(frame.columns[0])) in _NAMES_OF_GROUPS:
        frame = frame.iloc[:, 1:].set_axis(frame.iloc[:, 0])
    if frame.columns.has_duplicates:
        twice = listing(frame.columns[frame.columns.duplicated()])
        raise ValueError(f"The individuals {twice} have two columns. Keep one each.")
    numbers = frame.apply(pd.to_numeric, errors="coerce").to_numpy(float, na_value=np.nan)
    is_blank = (frame.isna() | frame.map(_is_padding)).to_numpy(bool)
    if not (numbers == 0).any():  # so only presence is marked
        numbers = np.where(is_blank, 0, numbers)
    return _checked(numbers, frame.index.tolist(), frame.columns.tolist())


def _checked(table: Any, groups: Any, labels: list[Any]) -> tuple[sparse.csr_array, list[Hashable]]:
    _require_few(labels)
    cells = sparse.coo_array(table.astype(float))
    cells.sum_duplicates()
    if len(wrong := np.flatnonzero((cells.data != 0) & (cells.data != 1))):
        value, row, column = (x[wrong[0]] for x in (cells.data, cells.row, cells.col))
        raise ValueError(
            f"The column {labels[column]!r} has {'no number' if np.isnan(value) else f'{value:g}'} "
            f"for the group {groups[row]!r}. Give each individual a column of 0 and 1, and drop "
            "any other. From a row for each sighting, make one with "
            "pandas.crosstab(table['group'], table['individual']) > 0."
        )
    return sparse.csr_array(cells, dtype=np.int64), labels


def _of_groups(groups: list[Any]) -> tuple[sparse.csr_array, list[Hashable]]:
    place: dict[Hashable, int] = {}
    rows, cols = [], []
    for number, group in enumerate(groups):
        if isinstance(group, str | bytes) or not isinstance(group, Iterable):
            raise TypeError(f"Each group must be a set or a list of its members, not {group!r}.")
        # A set's order changes from run to run, and a seeded fit depends on the nodes' order.
        members = sorted(group, key=repr) if isinstance(group, set | frozenset) else list(group)
        members = [member for member in members if not _is_padding(member)]
        if len(set(members)) < len(members):
            raise ValueError(
                f"Group {number} lists a member twice: {listing(members)}. List each once. If the "
                "groups are rows of 0 and 1, wrap them in numpy.array(...)."
            )
        rows += [number] * len(members)
        cols += [place.setdefault(member, len(place)) for member in members]
    _require_few(place)
    shape = (len(groups), len(place))
    return sparse.csr_array((np.ones(len(rows), np.int64), (rows, cols)), shape), list(place)


def _is_padding(cell: Any) -> bool:
    """What fills out the short rows of a sheet."""
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


def _require_few(labels: Any) -> None:
    remedy = "Individuals are the columns: check that the table is not transposed."
    require_dense_size(len(labels), "associations", remedy)
