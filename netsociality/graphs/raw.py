"""The one form that every input takes, before direction and modes are settled."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from scipy import sparse

from netsociality._common import Array
from netsociality.graphs.network import pattern
from netsociality.graphs.source import Source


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


def from_edges(source: Source, rows: Array, cols: Array, directed: bool) -> RawGraph:
    n, proper = len(source.labels), rows != cols
    arcs = pattern(n, rows[proper], cols[proper], mirror=not directed)
    listed = int(proper.sum())
    parallel = listed - arcs.nnz // (1 if directed else 2)
    return RawGraph(source, arcs, pattern(n), directed, len(rows) - listed, parallel)
