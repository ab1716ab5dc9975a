"""The one form that every input takes, before direction and modes are settled."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from netsociality._common import Array, listing
from netsociality.graphs.network import pattern
from netsociality.graphs.source import Source

MERGED_ARCS_KEY = "merged_arcs"
"""A graph attribute: `read_graph` made one edge of two arcs whose weights differed."""
_NUMBERS = (numbers.Real, np.bool_)


class EdgeValues(NamedTuple):
    """Every edge as the input lists it, loops and repeats too, with one of its attributes."""

    rows: Array
    cols: Array
    values: Any
    """None where an edge lacks the attribute, and in place of them all if every edge does."""
    name: Any = None
    names: Callable[[], Iterable[Any]] = tuple
    """Gives all the attributes that there are."""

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
    has_merged_arcs: bool = False


def from_edges(source: Source, rows: Array, cols: Array, directed: bool) -> RawGraph:
    n, proper = len(source.labels), rows != cols
    arcs = pattern(n, rows[proper], cols[proper], mirror=not directed)
    listed = int(proper.sum())
    parallel = listed - arcs.nnz // (1 if directed else 2)
    return RawGraph(source, arcs, pattern(n), directed, len(rows) - listed, parallel)
