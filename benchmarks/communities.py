"""The community model: its cost on planted graphs, beside igraph's Leiden and graph-tool."""

from __future__ import annotations

import os
import random
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
from measure import in_new_process, matrix_of, peak_gigabytes, timed
from report import markdown
from scipy import sparse
from sklearn.metrics import normalized_mutual_info_score

import netsociality as ns

SIZES, SMALL_SIZES = (10_000, 100_000), (1000, 10_000)
INSIDE = 0.8
PATIENCE = 420  # seconds, for graph-tool


def planted(n: int, count: int, degree: float = 10.5) -> tuple[sparse.csr_array, np.ndarray]:
    """The groups' sizes and the nodes' expected degrees are log-normal."""
    rng = np.random.default_rng(0)
    shares, weights = rng.lognormal(0, 0.5, count), rng.lognormal(0, 0.6, n)
    groups = np.sort(rng.choice(count, n, p=shares / shares.sum()))
    edges = np.append(0, np.cumsum(weights))  # each node has a stretch of a line
    first = rng.choice(n, int(degree / 2 * n), p=weights / weights.sum())
    low, high = (edges[np.searchsorted(groups, groups[first], side)] for side in ("left", "right"))
    is_inside = rng.random(len(first)) < INSIDE
    places = rng.uniform(low * is_inside, np.where(is_inside, high, edges[-1]))
    order = rng.permutation(n)
    ends = order[np.array([first, np.searchsorted(edges, places) - 1])]
    return matrix_of(ends, n), groups[np.argsort(order)]


def fit(graph: Any, seed: int = 1, model: dict[str, Any] | None = None, **options: Any) -> Any:
    with warnings.catch_warnings(action="ignore", category=ns.NetsocialityWarning):
        return ns.CommunityModel(graph, **model or {}).fit(seed=seed, progress=False, **options)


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


def _in_the_weights(n: int) -> tuple[sparse.csr_array, np.ndarray]:
    """Four groups. The ties fall at random, and those inside a group are heavier."""
    rng = np.random.default_rng(0)
    groups, ties = (
        rng.integers(4, size=n),
        sparse.triu(matrix_of(rng.integers(n, size=(2, 10 * n)), n)),
    )
    ties.data += rng.poisson(np.where(groups[ties.row] == groups[ties.col], 5, 0.3))
    return sparse.csr_array(ties + ties.T), groups


def _in_two_modes(n: int) -> tuple[nx.Graph, np.ndarray]:
    """The planted ties that join an even node to an odd one, of twice the usual number."""
    matrix, groups = planted(n, n // 200, degree=20)
    graph = nx.empty_graph(n)
    graph.add_edges_from((i, j) for i, j in np.transpose(matrix.nonzero()).tolist() if (i + j) % 2)
    nx.set_node_attributes(graph, {node: node % 2 for node in graph}, "bipartite")
    return graph, groups


def community_kinds(data: Path | None) -> str:
    kinds = {
        "counts": (_in_the_weights, {"weight": True}),
        "the same without weights": (_in_the_weights, {"weight": False}),
        "two modes": (_in_two_modes, {}),
    }
    rows = {}
    for name, (make, options) in kinds.items():
        fit(make(400)[0], model=options, draws=10, warmup=10)
        row, times = {}, []
        for n in SMALL_SIZES:
            graph, truth = make(n)
            seconds, post = timed(partial(fit, graph, model=options, draws=200, warmup=200))
            row[f"NMI at {n:,}"] = agreement(truth, labels_of(post))
            times.append(seconds)
        rows[name] = row | {"fit": f"{times[1]:.0f} s", "growth": f"{times[1] / times[0]:.1f}×"}
    return markdown(pd.DataFrame(rows).T.rename_axis("ties"))
