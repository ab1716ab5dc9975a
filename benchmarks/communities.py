"""The community model: its cost, and what it finds beside igraph's Leiden and graph-tool."""

from __future__ import annotations

import os
import random
import subprocess
import tempfile
import warnings
from pathlib import Path
from typing import Any

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
from measure import in_new_process, in_turns, matrix_of, multiplier, peak_gigabytes, sweeper, timed
from report import markdown
from scipy import sparse
from sklearn.metrics import normalized_mutual_info_score, roc_auc_score

import netsociality as ns
from netsociality.backends.collapsed.groups.communities import chain

SIZES = (10_000, 100_000)
SWEEPS, PRODUCTS = 32, 32
INSIDE = 0.8
PATIENCE = 420  # seconds, for graph-tool
KNOWN_GROUPS = {
    "football": "conference",
    "cora": "topic",
    "lastfm_asia": "country",
    "pubmed": "topic",
}
NETWORKS = ("football", "usair", "pb", "cora", "power", "lastfm_asia", "pubmed")


def planted(n: int, count: int) -> tuple[sparse.csr_array, np.ndarray]:
    """About 5n ties. The groups' sizes and the nodes' expected degrees are log-normal."""
    rng = np.random.default_rng(0)
    shares, weights = rng.lognormal(0, 0.5, count), rng.lognormal(0, 0.6, n)
    groups = np.sort(rng.choice(count, n, p=shares / shares.sum()))
    edges = np.append(0, np.cumsum(weights))  # each node has a stretch of a line
    first = rng.choice(n, int(5.25 * n), p=weights / weights.sum())
    low, high = (edges[np.searchsorted(groups, groups[first], side)] for side in ("left", "right"))
    is_inside = rng.random(len(first)) < INSIDE
    places = rng.uniform(low * is_inside, np.where(is_inside, high, edges[-1]))
    order = rng.permutation(n)
    ends = order[np.array([first, np.searchsorted(edges, places) - 1])]
    return matrix_of(ends, n), groups[np.argsort(order)]


def fit(graph: Any, **options: Any) -> Any:
    with warnings.catch_warnings(action="ignore", category=ns.NetsocialityWarning):
        return ns.CommunityModel(graph).fit(seed=1, progress=False, **options)


def agreement(truth: Any, labels: Any) -> str:
    return f"{normalized_mutual_info_score(truth, labels):.3f}"


def labels_of(post: Any) -> list[int]:
    return list(map(post.communities().membership.get, post.nodes))


def leiden(matrix: sparse.csr_array) -> tuple[float, list[int]]:
    random.seed(1)
    graph = ig.Graph(matrix.shape[0], np.transpose(sparse.triu(matrix).nonzero()))
    return timed(lambda: graph.community_leiden("modularity", n_iterations=-1).membership)


def graph_tool(matrix: sparse.csr_array) -> tuple[float, np.ndarray] | None:
    """It is not on PyPI, so GRAPH_TOOL_PYTHON names an interpreter that has it."""
    if not (python := os.environ.get("GRAPH_TOOL_PYTHON")):
        return None
    with tempfile.TemporaryDirectory() as folder:
        ties, labels = Path(folder, "ties.npy"), Path(folder, "labels.npy")
        np.save(ties, np.transpose(sparse.triu(matrix).nonzero()))
        script = Path(__file__).with_name("graph_tool_fit.py")
        command = [python, script, ties, str(matrix.shape[0]), labels]
        try:
            done = subprocess.run(command, capture_output=True, check=True, timeout=PATIENCE)
        except subprocess.TimeoutExpired:
            return np.inf, np.zeros(0)
        return float(done.stdout), np.load(labels)


def _sweep(n: int, count: int) -> tuple[int, float, float]:
    matrix = planted(n, count)[0]
    sweep = sweeper(ns.CommunityModel(matrix), chain.sampler, SWEEPS, warmup=200)
    sweeps, products = in_turns(6, sweep, multiplier(matrix, PRODUCTS))
    return matrix.nnz // 2, sweeps / SWEEPS, products / PRODUCTS


def community_sweeps(data: Path | None) -> str:
    rows = {}
    for name, count in {"20": lambda n: 20, "one for 200 nodes": lambda n: n // 200}.items():
        (_, small, _), (ties, large, spmv) = (in_new_process(_sweep, n, count(n)) for n in SIZES)
        rows[name] = {
            "ties": f"{ties:,}",
            "sweep": f"{1000 * large:.0f} ms",
            "sweep in SpMV": f"{large / spmv:.0f}",
            "growth": f"{large / small:.1f}×",
        }
    return markdown(pd.DataFrame(rows).T.rename_axis("communities"))


def _whole_fit(n: int) -> dict[str, str]:
    fit(planted(1000, 5)[0], draws=10, warmup=10)
    matrix, truth = planted(n, n // 200)
    seconds, labels = timed(lambda: labels_of(fit(matrix)))
    row = {"our fit": f"{seconds:.0f} s", "peak": f"{peak_gigabytes():.2f} GB"}
    row["our NMI"] = agreement(truth, labels)
    for name, peer in {"Leiden": leiden, "graph-tool": graph_tool}.items():
        if (result := peer(matrix)) and result[0] == np.inf:
            row[name] = f"over {PATIENCE} s"
        elif result:
            row[name] = f"{result[0]:.1f} s (ours {seconds / result[0]:.1f}×)"
            row[f"{name}'s NMI"] = agreement(truth, result[1])
    return row


def community_fits(data: Path | None) -> str:
    rows = {f"{n:,}": in_new_process(_whole_fit, n) for n in SIZES}
    return markdown(pd.DataFrame(rows).T.fillna("").rename_axis("nodes"))


def _read(folder: Path, name: str) -> nx.Graph:
    graph, nodes = nx.Graph(), folder / f"{name}_nodes.csv"
    if nodes.exists():
        graph.add_nodes_from(pd.read_csv(nodes, index_col="id").to_dict("index").items())
    graph.add_edges_from(pd.read_csv(folder / f"{name}_ties.csv").to_numpy()[:, :2].tolist())
    return graph


def _accuracy(folder: Path, name: str) -> dict[str, str]:
    graph, hidden = _read(folder, name), pd.read_csv(folder / f"{name}_hidden.csv")
    seen, pairs = graph.copy(), hidden[["source", "target"]]
    seen.remove_edges_from(pairs[hidden["tie"] == 1].to_numpy().tolist())
    seconds, post = timed(lambda: fit(seen))
    with warnings.catch_warnings(action="ignore", category=ns.NetsocialityWarning):
        plain = ns.SocialityModel(seen).fit(progress=False)
    row = {"nodes": f"{len(graph):,}", "fit": f"{seconds:.0f} s"}
    row["converged"] = "yes" if post.converged else "no"
    for column, each in {"AUC": post, "AUC without communities": plain}.items():
        row[column] = f"{roc_auc_score(hidden['tie'], each.predict(pairs)):.3f}"
    if name in KNOWN_GROUPS:
        truth = [group for _, group in graph.nodes(data=KNOWN_GROUPS[name])]
        row["NMI"] = agreement(truth, labels_of(fit(graph)))
        row["Leiden's NMI"] = agreement(truth, leiden(nx.to_scipy_sparse_array(graph))[1])
    return row


def community_accuracy(data: Path | None) -> str | None:
    if data is None:
        return None
    fit(nx.karate_club_graph(), draws=10, warmup=10)
    rows = {name: _accuracy(data / "communities", name) for name in NETWORKS}
    return markdown(pd.DataFrame(rows).T.fillna("").rename_axis("network"))


def no_communities(data: Path | None) -> str:
    rows = {}
    for n, mu in {20: -0.8, 50: -1.3, 200: -2.0, 1000: -2.8}.items():
        graphs = [ns.sociality_graph(n, mu, 0.2, seed=100 + k) for k in range(20)]
        modules = [len(nx.community.louvain_communities(graph, seed=1)) for graph in graphs]
        rows[f"{n:,}"] = {
            "mean degree": f"{np.mean([2 * graph.size() / n for graph in graphs]):.1f}",
            "one set, of 20": sum(len(fit(graph).communities()) == 1 for graph in graphs),
            "Louvain's sets, median": f"{np.median(modules):.0f}",
        }
    return markdown(pd.DataFrame(rows).T.rename_axis("nodes"))
