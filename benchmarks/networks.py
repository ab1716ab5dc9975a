"""The third-party networks, and their fixed splits into seen and hidden pairs."""

from __future__ import annotations

from pathlib import Path

import networkx as nx
import pandas as pd


def _table(data: Path, name: str) -> Path | None:
    return next(data.glob(f"*/{name}.csv"), None)


def real_network(data: Path, name: str) -> nx.Graph:
    graph = nx.DiGraph() if name == "email_eu_core" else nx.Graph()
    if nodes := _table(data, f"{name}_nodes"):
        graph.add_nodes_from(pd.read_csv(nodes, index_col="id").to_dict("index").items())
    graph.add_edges_from(pd.read_csv(_table(data, f"{name}_ties")).to_numpy()[:, :2].tolist())
    return graph


def fixed_split(data: Path, name: str) -> tuple[nx.Graph, pd.DataFrame, pd.Series]:
    """The network without its hidden ties, the hidden pairs, and which of those are ties."""
    seen, hidden = real_network(data, name), pd.read_csv(_table(data, f"{name}_hidden"))
    pairs, are_ties = hidden[["source", "target"]], hidden["tie"] == 1
    seen.remove_edges_from(pairs[are_ties].to_numpy().tolist())
    return seen, pairs, are_ties
