"""The node attributes that a source has kept, whichever library they came from."""

from __future__ import annotations

from collections.abc import Hashable
from itertools import chain
from typing import Any

from netsociality._common import Array
from netsociality.graphs.source import Source


def node_records(source: Source) -> dict[Hashable, dict[Any, Any]]:
    """Each node's attributes."""
    columns = source.vertex_columns
    records = source.node_records or (
        dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    )
    return dict(zip(source.labels, records, strict=False))


def attributes_of(source: Source, nodes: Array) -> dict[Any, list[Any]]:
    """Columns for some nodes, with None for a gap. Among several graphs, the last has the say."""
    records = [_record(source, i) for i in nodes.tolist()]
    for own in source.slices:
        for record, i in zip(records, nodes.tolist(), strict=True):
            if (place := own.position.get(source.labels[i])) is not None:
                record |= _record(own, place)
    names = dict.fromkeys(chain.from_iterable(records))
    return {name: [record.get(name) for record in records] for name in names}


def _record(source: Source, node: int) -> dict[Any, Any]:
    in_columns = {name: column[node] for name, column in source.vertex_columns.items()}
    return in_columns | (source.node_records[node] if source.node_records else {})
