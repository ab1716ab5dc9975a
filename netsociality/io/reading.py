"""From a path to a graph: find the format by content, read it, and add the node table."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import networkx as nx

from netsociality._common import check_choice, warn
from netsociality._files import PathLike
from netsociality.io import decoding, markup
from netsociality.io.content import Content
from netsociality.io.grid import grid_of_text, grid_of_workbook
from netsociality.io.market import read_market
from netsociality.io.node_table import add_node_table
from netsociality.io.options import Options
from netsociality.io.pajek import read_pajek
from netsociality.io.tables import read_table
from netsociality.io.ucinet import read_dl

# Each format's reader, and how its text begins.
_READERS = {
    "mtx": (read_market, r"\A\s*%+\s*matrixmarket"),
    "gexf": (markup.read_gexf, r"\A\s*<(?s:.*?)\bgexf\b[^<>]*>\s*<(?:\w+:)?(?:meta|graph|!--)"),
    "graphml": (markup.read_graphml, r"\A\s*<(?:\?xml|!--|!doctype|(?:\w+:)?graphml)"),
    "pajek": (read_pajek, r"^[ \t]*\*(?:vertices[ \t]+\d|network\b)"),
    "dl": (read_dl, r"\A\s*dl\b[\s,:]*(?:n[rcm]?\s*[=\s]\s*\d|format|title)"),
    "gml": (markup.read_gml, r"(?:^|\"\s)[ \t]*graph\s*\["),
}
FORMATS = ("edges", "matrix", *_READERS)
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"Cannot read {os.fspath(path)}. {error}") from None


def _read_network(path: Path, options: Options) -> Content:
    data, notes = decoding.read_bytes(path), list[str]()
    if data.startswith(_OLD_EXCEL):
        raise ValueError("It is an old Excel workbook. Save it as xlsx or CSV.")
    if data.startswith(_ZIP):
        content = read_table(grid_of_workbook(data, options.sheet, "edges"), options, notes)
    else:
        text = decoding.decode(data, options.encoding, notes)
        del data
        head, flags = text[:20_000], re.IGNORECASE | re.MULTILINE
        marked = (name for name, (_, start) in _READERS.items() if re.search(start, head, flags))
        if (format := options.format or next(marked, None)) in _READERS:
            content = _READERS[format or ""][0](text, options)
        elif re.match(r'\s*[{\[]\s*["{\[]', head):
            raise ValueError(
                "It looks like JSON. Load it with NetworkX, or save it as CSV or GraphML."
            )
        else:
            grid = grid_of_text(text, options.delimiter, notes)
            del text
            content = read_table(grid, options, notes)
    content.notes[:0] = notes
    return content


def read_content(path: PathLike, nodes: PathLike | None, options: Options) -> Content:
    check_choice("format", options.format, (None, *FORMATS))
    for name in ("directed", "bipartite", "header"):
        check_choice(name, getattr(options, name), (None, True, False))
    with _naming(path):
        content = _read_network(Path(path), options)
        content.simplify(options.directed)
    if nodes is not None:
        read_nodes(content, nodes, options.encoding)
    return content


def read_nodes(content: Content, path: PathLike, encoding: str | None) -> None:
    with _naming(path):
        data = decoding.read_bytes(Path(path))
        if data.startswith(_ZIP):
            grid = grid_of_workbook(data, None, "nodes")
        else:
            text = decoding.decode(data, encoding, content.notes)
            grid = grid_of_text(text, None, content.notes)
            if not grid.cells[0].all() and not re.search(r"[,;\t]", text):  # one column of names
                grid = grid_of_text(text, ",", [])
        add_node_table(content, grid)


def read_graph(
    path: PathLike,
    *,
    nodes: PathLike | None = None,
    directed: bool | None = None,
    bipartite: bool | None = None,
    relation: str | None = None,
    format: str | None = None,
    columns: Sequence[str | int] | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> nx.Graph:
    """Read a network file as a NetworkX graph, whose labels are text, exactly as typed.

    The format is found from the content. The other options settle what a file leaves open, and an
    error or warning names the one that is needed.

    Parameters
    ----------
    path : str or path
        An edge list or matrix (CSV, TSV, white space, xlsx), GraphML, GEXF, GML, Pajek, UCINET DL
        or Matrix Market file, gzipped or not.
    nodes : str or path, optional
        A table with a header and a row for each node. It brings isolates and attributes.
    directed : bool, optional
        By default an edge list is undirected, unless the file says otherwise.
    bipartite : bool, optional
        True makes two modes of an edge list's two columns, or of a matrix's rows and columns.
    relation : str, optional
        Which of several relations to read, or "all" to merge them.
    format : {"edges", "matrix", "graphml", "gexf", "gml", "pajek", "dl", "mtx"}, optional
    columns : two names, or numbers from 1, optional
        The columns that hold the ends of a tie.
    header : bool, optional
        Whether a table's first row holds names.
    delimiter, encoding, sheet : str, optional

    Returns
    -------
    networkx.Graph or networkx.DiGraph
        Modes are in the node attribute `bipartite`, and unobserved pairs in the graph attribute
        `unobserved_pairs`. The models use both.

    Warns
    -----
    NetsocialityWarning
        If anything was dropped or guessed.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"read_graph takes the path of a file, not {type(path).__name__}.")
    names = (
        None
        if columns is None
        else columns.split(",")
        if isinstance(columns, str)
        else list(map(str, columns))
    )
    relation = None if relation is None else str(relation)
    options = Options(
        format, directed, bipartite, relation, names, header, delimiter, encoding, sheet
    )
    content = read_content(path, nodes, options)
    if content.notes:
        warn(f"{os.fspath(path)}: {' '.join(content.notes)}")
    return content.to_networkx()
