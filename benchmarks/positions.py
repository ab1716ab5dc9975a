"""The model with positions: what it predicts and recovers, how near VI is, and what it costs."""

from __future__ import annotations

import math
import random
import warnings
from pathlib import Path
from typing import Any

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import scipy.io
from communities import leiden
from measure import in_new_process, peak_gigabytes, timed
from networks import fixed_split
from report import markdown
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from sklearn.metrics import roc_auc_score

import netsociality as ns
from netsociality.analysis.alignment import align, correlation
from netsociality.analysis.replicates import replicate

# The AUC of graph-tool's block model on the same split, and the best published on other splits.
OTHERS = {
    "football": (0.858, None),
    "celegans": (0.895, 0.903),
    "usair": (0.973, 0.966),
    "email_eu_core": (None, None),
    "pb": (0.950, 0.947),
    "ns": (0.931, 0.989),
    "cora": (0.899, 0.956),
    "power": (0.716, 0.876),
    "router": (0.786, 0.964),
    "lastfm_asia": (0.952, None),
    "disease_gene": (None, None),
    "pubmed": (None, 0.983),
}
SIZES, MOST_FOR_DRL = (10_000, 100_000, 1_000_000), 100_000
PLANTED = {"faint": (0.7, 2.0), "usual": (1.0, 3.0), "wide": (1.0, 8.0), "sharp": (1.5, 5.0)}
"""The decay and the spread."""


def fit(graph: Any, dimensions: int, *method: str, seed: int = 1, **options: Any) -> Any:
    with warnings.catch_warnings(action="ignore", category=ns.NetsocialityWarning):
        model = ns.SocialityModel(graph, positions=dimensions)
        return model.fit(*method, seed=seed, progress=False, annotate=False, **options)


def accuracy(data: Path, name: str) -> dict[str, str]:
    seen, pairs, are_ties = fixed_split(data, name)
    models = {"map": ns.SocialityModel(seen, positions=4), "groups": ns.CommunityModel(seen)}
    with warnings.catch_warnings(action="ignore", category=ns.NetsocialityWarning):
        both = ns.compare(models, seed=1, progress=False)
    each = {"positions": fit(seen, 4), "communities": both.posteriors["groups"], "stacked": both}
    row = {column: f"{roc_auc_score(are_ties, x.predict(pairs)):.3f}" for column, x in each.items()}
    row["weight of positions"] = f"{both.loc['map', 'weight']:.2f}"
    for column, value in zip(("graph-tool", "published"), OTHERS[name], strict=True):
        row[column] = "" if value is None else f"{value:.3f}"
    return {"nodes": f"{len(seen):,}"} | row


def position_accuracy(data: Path | None) -> str | None:
    if data is None:
        return None
    rows = {name: accuracy(data, name) for name in OTHERS}
    return markdown(pd.DataFrame(rows).T.rename_axis("network"))


def _allocation_lists(graph: nx.Graph) -> set[tuple[Any, Any]]:
    """Resource allocation between two modes: paths of three ties, each over its inner degrees."""
    nodes, ties = list(graph), nx.to_scipy_sparse_array(graph).astype(float)
    steps = ties / np.maximum(ties.sum(axis=1), 1)[:, None]
    scores, lists = sparse.csr_array(ties @ steps @ steps), set()
    scores = sparse.csr_array(scores - scores * ties)
    for i, node in enumerate(nodes):
        own = slice(*scores.indptr[i : i + 2])
        lists |= {(node, nodes[j]) for j in scores.indices[own][np.argsort(-scores.data[own])[:10]]}
    return lists


def position_lists(data: Path | None) -> str | None:
    if data is None:
        return None
    seen, pairs, are_ties = fixed_split(data, "disease_gene")
    fits = {"plain": fit(seen, 0)} | {f"positions={d}": fit(seen, d) for d in (2, 4, 8)}
    lists = {"resource allocation": timed(lambda: _allocation_lists(seen))}
    fits["plain"].likely_ties(1, per_node=True), fits["positions=2"].likely_ties(1, per_node=True)
    for name, post in fits.items():
        seconds, table = timed(lambda post=post: post.likely_ties(10, per_node=True))
        lists[name] = seconds, set(zip(table["source"], table["target"], strict=True))
    hidden, rows = pairs[are_ties].to_numpy().tolist(), {}
    for name, (seconds, listed) in lists.items():
        share = np.mean([(a, b) in listed or (b, a) in listed for a, b in hidden])
        rows[name] = {"hidden ties listed": f"{share:.3f}", "all lists": f"{seconds:.1f} s"}
    return markdown(pd.DataFrame(rows).T.rename_axis("method"))


def planted(
    n: int, degree: float, decay: float, spread: float, seed: int = 0
) -> tuple[sparse.csr_array, dict[str, Any]]:
    """A network from the model, with τ = 0.3, and the draw that made it."""
    rng = np.random.default_rng(seed)
    model = ns.SocialityModel(sparse.csr_array((n, n)), positions=2)._specification
    delta, positions = rng.normal(0, 0.3, n), rng.normal(0, spread, (n, 2))
    draw = {"mu": -1.0, "decay": decay, "delta": delta - delta.mean(), "positions": positions}
    for _ in range(8):
        ties = replicate(model, draw, rng)
        draw["mu"] += decay * math.log(degree * n / 2 / len(ties.rows))
    return ties.as_matrix(model.pairs), draw


def _points(positions: dict[Any, Any]) -> np.ndarray:
    return np.array(list(positions.values()))


def _recovery(matrix: sparse.csr_array, truth: dict[str, Any], post: Any) -> dict[str, float]:
    components = connected_components(matrix)[1]
    main, table = components == np.bincount(components).argmax(), post.intervals()
    found, right, delta = _points(post.positions())[main], truth["positions"][main], truth["delta"]
    right = align(right[None], found)[0]
    right *= np.sum(right * found) / np.sum(right**2)
    sds_away = np.linalg.norm(right - found, axis=1) / _points(post.position_sd)[main]
    return {
        "Procrustes": correlation(found, right),
        "δ covered": np.mean((table["lower"] < delta) & (delta < table["upper"])),
        "positions covered": np.mean(sds_away < math.sqrt(-2 * math.log(0.05))),
        "δ's correlation": np.corrcoef(table["mean"], delta)[0, 1],
        "log degree's": np.corrcoef(np.log1p(matrix.sum(axis=1)), delta)[0, 1],
        "spread found": post.summary().loc["spread", "mean"],
    }


def position_recovery(data: Path | None) -> str:
    rows = {}
    for name, (decay, spread) in PLANTED.items():
        cases = [planted(1000, 15, decay, spread, seed) for seed in range(10)]
        each = pd.DataFrame(_recovery(*x, fit(x[0], 2, seed=k)) for k, x in enumerate(cases))
        least = {"least Procrustes": each.pop("Procrustes").min()}
        rows[f"{name}: {decay:g}, {spread:g}"] = least | each.mean().to_dict()
    return markdown(pd.DataFrame(rows).T.map("{:.2f}".format).rename_axis("map: decay, spread"))


def _against_nuts(graph: Any) -> dict[str, str]:
    (quick, vi), (slow, exact) = timed(lambda: fit(graph, 2)), timed(lambda: fit(graph, 2, "nuts"))
    ours, theirs = vi.intervals(), exact.intervals()
    maps = [_points(post.positions()) for post in (vi, exact)]
    sds = [_points(post.position_sd) / x.std() for post, x in zip((vi, exact), maps, strict=True)]
    figures = {
        "correlation of δ": ours["mean"].corr(theirs["mean"]),
        "median gap in δ, in sds": np.median(abs(ours["mean"] - theirs["mean"]) / theirs["sd"]),
        "median ratio of δ's sds": np.median(ours["sd"] / theirs["sd"]),
        "Procrustes correlation of the maps": correlation(*maps),
        "median ratio of position_sd, for maps of one size": np.median(sds[0] / sds[1]),
    }
    column = {name: f"{value:.2f}" for name, value in figures.items()}
    for row in ("mu", "tau2", "decay", "spread"):
        both = (post.summary().loc[row] for post in (vi, exact))
        column[f"{row}: VI, nuts"] = ", ".join(f"{x['mean']:.2f} ± {x['sd']:.2f}" for x in both)
    column["nuts converged"] = "yes" if exact.converged else "no"
    return column | {"seconds: VI, nuts": f"{quick:.1f}, {slow:.0f}"}


def position_nuts(data: Path | None) -> str | None:
    if data is None:
        return None
    fit(nx.karate_club_graph(), 2), fit(nx.karate_club_graph(), 2, "nuts", draws=10, warmup=10)
    jazz = scipy.io.mmread(data / "paper/jazz.mtx", spmatrix=False)
    graphs = {"lesmis": nx.les_miserables_graph(), "jazz": jazz}
    return markdown(pd.DataFrame({x: _against_nuts(g) for x, g in graphs.items()}).rename_axis(""))


def position_triangles(data: Path | None) -> str | None:
    if data is None:
        return None
    science, rows = scipy.io.mmread(data / "paper/science.mtx", spmatrix=False), {}
    for name, dimensions in {"plain": 0, "positions=2": 2, "positions=4": 4}.items():
        row = fit(science, dimensions).check(seed=1).loc["transitivity"]
        rows[name] = {
            "replicates' transitivity": f"{row['mean']:.3f}",
            "share of the network's": f"{row['mean'] / row['observed']:.2f}",
        }
    return markdown(pd.DataFrame(rows).T.rename_axis("model"))


def cost(n: int) -> dict[str, str]:
    """The map widens with the nodes, so that its density stays the same."""
    warm = fit(planted(500, 10, 1.0, 2.0)[0], 2)
    warm.likely_ties(1, per_node=True), warm.waic()
    matrix, truth = planted(n, 10, 1.0, 3 * math.sqrt(n / 1000))
    seconds, post = timed(lambda: fit(matrix, 2))
    column = {"fit": f"{seconds:.1f} s", "peak": f"{peak_gigabytes():.2f} GB"}
    if n == SIZES[0]:
        column["fit with starts=1"] = f"{timed(lambda: fit(matrix, 2, starts=1))[0]:.1f} s"
    found = _recovery(matrix, truth, post)
    column |= {name: f"{found[name]:.2f}" for name in ("Procrustes", "δ covered")}
    graph = ig.Graph(n, np.transpose(sparse.triu(matrix).nonzero()))
    random.seed(1)
    peers = {"Leiden, two rounds": timed(lambda: graph.community_leiden("modularity"))[0]}
    if n <= MOST_FOR_DRL:
        peers["Leiden, to the end"], peers["DrL"] = leiden(matrix)[0], timed(graph.layout_drl)[0]
    column |= {name: f"{x:.2f} s (ours {seconds / x:.3g}×)" for name, x in peers.items()}
    if n <= MOST_FOR_DRL:
        column["fit with positions=4"] = f"{timed(lambda: fit(matrix, 4))[0]:.1f} s"
    calls = {"one replicate": lambda: post.simulate(seed=1)}
    if n <= MOST_FOR_DRL:
        calls |= {
            "waic()": post.waic,
            "ten ties a node": lambda: post.likely_ties(10, per_node=True),
        }
    return column | {name: f"{timed(call)[0]:.2f} s" for name, call in calls.items()}


def position_fits(data: Path | None) -> str:
    columns = {f"{n:,} nodes": in_new_process(cost, n) for n in SIZES}
    return markdown(
        pd.DataFrame(list(columns.values()), list(columns)).T.fillna("").rename_axis("")
    )
