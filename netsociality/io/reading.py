"""From a path or table to a graph: find the format by content, read it, and add the node table."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd
import pyarrow as pa

from netsociality._common import check_choice, check_number, warn
from netsociality._progress import may_be_slow
from netsociality.graphs.content import Content, distinguish
from netsociality.graphs.frames import (
    as_frame,
    give_one_type,
    grid_of_frame,
    has_own_index,
    read_frame,
    with_index_as_columns,
)
from netsociality.graphs.options import Options
from netsociality.graphs.tables.grid import Grid
from netsociality.graphs.tables.names import KEYS, find
from netsociality.graphs.tables.node_table import add_node_table
from netsociality.graphs.tables.shapes import TABLE_FORMATS, read_table
from netsociality.graphs.tables.words import cell_text
from netsociality.io import decoding, dot, gml, multinet, node_link, ucinet
from netsociality.io.delimited import grid_of_text
from netsociality.io.gexf import read_gexf
from netsociality.io.graphml import read_graphml
from netsociality.io.market import read_market
from netsociality.io.markup import xml_start
from netsociality.io.pajek import read_pajek
from netsociality.io.parquet import frame_of_parquet, is_parquet
from netsociality.io.workbook import sheet_of_nodes, sheet_of_ties

# Each format's reader, and how its text begins.
_READERS = {
    "mtx": (read_market, r"\A\s*%+\s*matrixmarket"),
    "gexf": (read_gexf, xml_start("gexf")),
    "graphml": (read_graphml, r"\A\s*<(?:\?xml|!--|!doctype|(?:\w+:)?graphml)"),
    "json": (node_link.read_json, node_link.START),
    "dot": (dot.read_dot, dot.START),
    "mpx": (multinet.read_multinet, multinet.START),
    "pajek": (read_pajek, r"^[ \t]*\*(?:vertices[ \t]+\d|network\b)"),
    "dl": (ucinet.read_dl, ucinet.START),
    "gml": (gml.read_gml, gml.START),
}
FORMATS = (*TABLE_FORMATS, *_READERS)
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _name(source: Any) -> str:
    return os.fspath(source) if _is_path(source) else "the table"


@contextmanager
def _naming(source: Any) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"Cannot read {_name(source)}. {error}") from None


def _frame(source: Any, argument: str) -> pd.DataFrame:
    if (frame := as_frame(source)) is None:
        raise TypeError(
            f"{argument} takes the path of a file, a table or a list of pairs, not "
            f"{type(source).__name__}."
        )
    return frame


def _read_file(path: Path, options: Options) -> Content:
    data, notes = decoding.read_bytes(path), list[str]()
    if data.startswith(_OLD_EXCEL):
        raise ValueError("It is an old Excel workbook. Save it as xlsx or CSV.")
    if data.startswith(_ZIP):
        return read_table(sheet_of_ties(data, options.sheet), options)
    if is_parquet(data):
        return read_frame(frame_of_parquet(data), options)
    text = decoding.decode(data, options.encoding, notes)
    del data
    head, flags = text[:20_000], re.IGNORECASE | re.MULTILINE
    marked = (name for name, (_, start) in _READERS.items() if re.search(start, head, flags))
    if (format := options.format or next(marked, "")) in _READERS:
        content = _READERS[format][0](text, options)
    else:
        grid = grid_of_text(text, options.delimiter, notes, options)
        del text
        content = read_table(grid, options)
    content.notes[:0] = notes
    return content


def read_content(source: Any, nodes: Any, options: Options) -> Content:
    """`source` and `nodes` are each a path or a table."""
    check_choice(
        "format", options.format, (None, *(FORMATS if _is_path(source) else TABLE_FORMATS))
    )
    with _naming(source):
        if _is_path(source):
            content = _read_file(Path(source), options)
        else:
            content = read_frame(_frame(source, "read_graph"), options)
        pa.default_memory_pool().release_unused()  # or the fit comes on top of it
        content.simplify(options)
    if nodes is not None:
        read_nodes(content, nodes, options)
    if not _is_path(source):
        give_one_type(content)
    elif set(map(type, content.labels)) != {str}:
        content.labels = list(map(cell_text, content.labels))
        distinguish(content)
    return content


def read_nodes(content: Content, source: Any, options: Options) -> None:
    with _naming(source):
        add_node_table(content, _node_grid(source, options, content), options)


def _node_grid(source: Any, options: Options, content: Content) -> Grid:
    data = decoding.read_bytes(Path(source)) if _is_path(source) else None
    if data is None or is_parquet(data):
        frame = _frame(source, "nodes") if data is None else frame_of_parquet(data)
        is_numbering = isinstance(frame.index, pd.RangeIndex) and not has_own_index(frame)
        is_keyed = find(list(map(str, frame.columns)), KEYS) is not None
        return grid_of_frame(frame if is_numbering and is_keyed else with_index_as_columns(frame))
    if data.startswith(_ZIP):
        return sheet_of_nodes(data, options.sheet, set(map(cell_text, content.labels)))
    text = decoding.decode(data, options.encoding, content.notes)
    grid = grid_of_text(text, None, content.notes)
    is_one_column = not grid.cells[0].all() and not re.search(r"[,;\t]", text)
    return grid_of_text(text, ",", []) if is_one_column else grid


def _listed(value: Any) -> list[Any] | None:
    """One value or several, as a list."""
    if value is None:
        return None
    return [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)


def _weight(value: str | int | bool | None) -> str | bool | None:
    """A column's name or number as text. True, like None, leaves the choice to the data."""
    if value is None or value is True:
        return None
    return False if value is False else str(value)


@may_be_slow("Reading")
def read_graph(
    path: Any,
    *,
    nodes: Any = None,
    directed: bool | None = None,
    bipartite: bool | None = None,
    relation: str | None = None,
    format: str | None = None,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    weight: str | int | bool | None = None,
    negative: str | None = None,
    missing_codes: float | Sequence[float] | None = None,
    nobody: str | int | Sequence[str | int] | None = None,
    decimal: str | None = None,
    verbatim: bool = False,
    multigraph: bool = False,
) -> nx.Graph:
    """Read a network file or a table as a NetworkX graph.

    The format and the shape of a table are found from the content. The other options settle what
    that leaves open, and an error or warning names the one that is needed. A file's labels are
    text, and a DataFrame's keep their types.

    Parameters
    ----------
    path : str, path, table or list of pairs
        A table (CSV, TSV, white space, xlsx, Parquet, SIF), or a GraphML, GEXF, GML, Pajek, UCINET
        DL, Matrix Market, DOT, JSON or multinet file, gzipped or not. Or a pandas, polars or Arrow
        table.
    nodes : str, path or table, optional
        A table with a header and a row for each node. It brings isolates and attributes.
    directed : bool, optional
        By default an edge list is undirected, unless the file says otherwise.
    bipartite : bool, optional
        True makes two modes of an edge list's two columns, or of a matrix's rows and columns.
    relation : str, optional
        Which of several relations to read, or "all" to merge them.
    format : str, optional
        "edges", "nominations", "sif", "matrix", "graphml", "gexf", "gml", "pajek", "dl", "mtx",
        "dot", "json" or "mpx".
    columns : names, or numbers from 1, optional
        The two columns that hold the ends of a tie, or the respondents' and then their choices.
    header : bool, optional
        Whether a table's first row holds names.
    delimiter, encoding, sheet : str, optional
    weight : name, number from 1 or False, optional
        The column or edge attribute in which 0 or "no" is no tie. False makes every row a tie.
    negative : {"drop", "keep"}, optional
        Whether a negative weight is no tie, or a tie.
    missing_codes : numbers, optional
        Weights or matrix entries that stand for an unobserved pair, such as ``[9, 10]``.
    nobody : labels, optional
        What stands for no partner, such as ``"NA"`` or ``0``. If given, so does an empty cell.
    decimal : {".", ","}, optional
        The decimal mark, where a number such as 1,200 leaves it open.
    verbatim : bool
        Take labels and categories as typed: merge no spellings, and drop no totals.
    multigraph : bool
        Keep each repeated row as an edge of its own, with its weight, layer and time.

    Returns
    -------
    networkx.Graph or DiGraph, or with `multigraph` a MultiGraph or MultiDiGraph
        Modes are in the node attribute `bipartite`, and unobserved pairs in the graph attribute
        `unobserved_pairs`. The models use both.

    Warns
    -----
    NetsocialityWarning
        If anything was dropped or guessed.

    Examples
    --------
    >>> import pandas as pd
    >>> survey = pd.DataFrame({"name": ["Ann", "Bob", "Cy"], "friends": ["Bob; Cy", "Ann", None]})
    >>> list(ns.read_graph(survey).edges)
    [('Ann', 'Bob'), ('Ann', 'Cy'), ('Bob', 'Ann')]
    """
    names = columns.split(",") if isinstance(columns, str) else _listed(columns)
    codes, marks = _listed(missing_codes), _listed(nobody)
    options = Options(
        format=format,
        directed=directed,
        bipartite=bipartite,
        relation=None if relation is None else str(relation),
        columns=names and list(map(str, names)),
        header=header,
        delimiter=delimiter,
        encoding=encoding,
        sheet=sheet,
        weight=_weight(weight),
        negative=negative,
        missing_codes=codes and [check_number("missing_codes", code) for code in codes],
        nobody=marks and list(map(cell_text, marks)),
        decimal=decimal,
        verbatim=verbatim,
        multigraph=multigraph,
    )
    content = read_content(path, nodes, options)
    if content.notes:
        warn((f"{_name(path)}: " if _is_path(path) else "") + " ".join(content.notes))
    return content.to_networkx()
