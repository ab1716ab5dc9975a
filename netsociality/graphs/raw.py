"""The one form that every input takes, before direction and modes are settled."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from netsociality._common import REAL, Array, listing
from netsociality.graphs.network import Network, pattern
from netsociality.graphs.source import Source

MERGED_ARCS_KEY = "merged_arcs"
"""A graph attribute: `read_graph` made one edge of two arcs whose weights differed."""
MERGED_ROWS_KEY = "merged_rows"
"""A graph attribute: `read_graph` kept one of a pair's rows, and dropped the others' numbers."""
DROPPED_ZEROS_KEY = "dropped_zeros"
"""A graph attribute: `read_graph` dropped a tied pair's row of weight 0, and its other numbers."""
LOSS_KEYS = (MERGED_ARCS_KEY, MERGED_ROWS_KEY, DROPPED_ZEROS_KEY)
FIRST_FEW = 1000
_NUMBERS = (*REAL, np.bool_)


class EdgeValues(NamedTuple):
    """Every edge as the input lists it, loops and repeats too, with one of its attributes."""

    rows: Array
    cols: Array
    values: Any
    """None where an edge lacks the attribute, and in place of them all if every edge does."""
    name: Any = None
    names: Callable[[], Iterable[Any]] = tuple
    """Gives all the attributes that there are."""
    counts: Array | None = None
    """Where rows that are no ties are listed too: 1 for a tie, 0 for none, and NaN if unknown."""

    def describe_names(self) -> str:
        return f"The edges have: {listing(self.names(), 12) or 'none'}."


def as_numbers(edges: EdgeValues, source: Source, subject: str, remedy: str) -> Array:
    values = edges.values
    is_typed = isinstance(values, np.ndarray) and values.dtype.kind in "biuf"
    if not is_typed and not all(issubclass(kind, _NUMBERS) for kind in set(map(type, values))):
        k = next(k for k, value in enumerate(values) if not isinstance(value, _NUMBERS))
        found = "missing" if values[k] is None else f"{values[k]!r}, which is not a number"
        pair = source.some_pairs(edges.rows[k : k + 1], edges.cols[k : k + 1])
        raise ValueError(f"For {pair}, {subject} is {found}. {remedy}")
    return np.array(values, float)


def as_numbers_or_nan(edges: EdgeValues, source: Source, subject: str) -> Array:
    if (is_blank := pd.isna(given := pd.Series(edges.values))).any():
        edges = edges._replace(values=given.astype(object).mask(is_blank, np.nan).to_numpy())
    return as_numbers(edges, source, subject, "Give each pair that is listed a number.")


class Added(NamedTuple):
    """What became of the pairs that had several rows, in a model of their weights."""

    rows: bool = False
    orders: bool = False
    """Whether (i, j) and (j, i) were counts of their own, which made one sum."""
    effort: EdgeValues | None = None
    """By pair, the totals of the column that holds the exposure or the trials."""


def are_unequal(weights: Iterable[Any]) -> bool:
    """Judging by the first few, since a binary fit has no other use for them."""
    first = islice(weights, FIRST_FEW)
    return len({x for x in first if isinstance(x, _NUMBERS) and x == x and x != 0}) > 1


def _no_edge_values(name: Any) -> EdgeValues:
    return EdgeValues(np.zeros(0, int), np.zeros(0, int), None)


@dataclass
class RawGraph:
    source: Source
    arcs: sparse.csr_array
    """Boolean and free of loops. Symmetric unless `directed`."""
    unobserved: sparse.csr_array
    directed: bool
    loops: int = 0
    parallel: int = 0
    modes: Array | None = None
    attributes: Callable[[], Mapping[Any, Sequence[Any]]] = field(default=dict)
    """Gives every node attribute as a column, with None where a node lacks it."""
    mode_attribute: str | None = None
    """The library's conventional name for the mode, if the graph has it."""
    edge_values: Callable[[Any], EdgeValues] = field(default=_no_edge_values)
    """Takes the name of an edge attribute, or True for the weights."""
    unequal_weights: str | None = None
    """The name of the ties' weights, if the first few show that there are some, and unequal."""
    losses: Collection[str] = ()
    """Those of the `LOSS_KEYS` that the graph has."""
    added: Added = field(default_factory=Added)
    slices: Sequence[SliceInput] = ()
    """In a stack, what each slice was made from. The graph itself is then one of the members."""


class SliceInput(NamedTuple):
    raw: RawGraph
    network: Network
    members: Array
    """Which member each of its nodes is."""


def without_ties(source: Source, attributes: Callable[[], Mapping[Any, Sequence[Any]]]) -> RawGraph:
    """For reading the nodes' values alone."""
    nothing = pattern(len(source.labels))
    return RawGraph(source, nothing, nothing, False, attributes=attributes)


def from_edges(source: Source, rows: Array, cols: Array, directed: bool) -> RawGraph:
    n, proper = len(source.labels), rows != cols
    arcs = pattern(n, rows[proper], cols[proper], mirror=not directed)
    listed = int(proper.sum())
    parallel = listed - arcs.nnz // (1 if directed else 2)
    return RawGraph(source, arcs, pattern(n), directed, len(rows) - listed, parallel)
