"""A flag's pair values: one number, a column of the network's own file, or a file of their own."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netsociality._common import listing
from netsociality.cli.printing import advise
from netsociality.graphs.content import Content
from netsociality.graphs.options import Options
from netsociality.io.reading import read_content


def pair_values(flag: str, text: str, network: Content) -> Any:
    if text in network.edge_columns:
        return text
    if Path(text).is_file():
        return _table(text, is_two_mode="bipartite" in network.node_columns)
    with suppress(ValueError):
        return float(text)
    raise ValueError(
        f"{flag} is {text!r}, which is no file and no column of the network. Its columns are: "
        f"{listing(network.edge_columns, 12) or 'none'}."
    )


def named_pair_values(flag: str, texts: list[str], network: Content) -> dict[str, Any]:
    """Each is NAME=FILE, or a file or a column that gives its own name."""
    named = {}
    for text in texts:
        name, has_name, rest = text.partition("=")
        if not has_name or text in network.edge_columns or Path(text).is_file():
            name, rest = text if text in network.edge_columns else Path(text).stem, text
        if name in named:
            raise ValueError(f"{flag} has the name {name!r} twice. Name each, as in km=roads.csv.")
        named[name] = pair_values(flag, rest, network)
    return named


def _table(path: str, is_two_mode: bool) -> pd.DataFrame:
    """Every row as it is typed: no value here says that a row is no tie, or is a code."""
    as_typed = Options(
        directed=not is_two_mode, weight=False, negative="keep", missing_codes=(), multigraph=True
    )
    content = read_content(path, None, as_typed)
    for note in content.notes:
        advise(f"{path}: {note}")
    labels = np.array(content.labels, object)
    columns = {name: pd.Series(x).fillna(np.nan) for name, x in content.edge_columns.items()}
    table = pd.DataFrame(
        dict(zip(("source", "target"), labels[content.ends], strict=True)) | columns
    )
    if not content.unobserved.size:
        return table
    blanks = pd.DataFrame(labels[content.unobserved].T, columns=["source", "target"])
    return pd.concat([table if columns else table.assign(weight=1.0), blanks])
