"""What the community model finds, how far the seed matters, and whether its certainty is honest."""

from __future__ import annotations

import warnings
from itertools import combinations, permutations
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import scipy.io
from communities import agreement, fit, labels_of, leiden
from measure import timed
from networks import fixed_split, real_network
from report import markdown
from scipy import optimize
from sklearn.metrics import adjusted_rand_score, roc_auc_score

import netsociality as ns

KNOWN_GROUPS = {
    "football": "conference",
    "email_eu_core": "department",
    "cora": "topic",
    "lastfm_asia": "country",
    "pubmed": "topic",
}
NETWORKS = (
    *("football", "celegans", "usair", "email_eu_core", "pb", "ns"),
    *("cora", "power", "router", "lastfm_asia", "pubmed"),
)
SEEDS, SURE = range(1, 6), 0.9
CERTAINTIES, BAND, GRAPHS = (0.6, 0.8, 0.95), 0.05, 20


def _plain_fit(graph: nx.Graph, *method: str, seed: int = 1) -> Any:
    with warnings.catch_warnings(action="ignore", category=ns.NetsocialityWarning):
        return ns.SocialityModel(graph).fit(*method, seed=seed, progress=False)


def _accuracy(data: Path, name: str) -> dict[str, str]:
    graph, (seen, pairs, are_ties) = real_network(data, name), fixed_split(data, name)
    seconds, post = timed(lambda: fit(seen))
    row = {"nodes": f"{len(graph):,}", "fit": f"{seconds:.0f} s"}
    row["converged"] = "yes" if post.converged else "no"
    for column, each in {"AUC": post, "AUC without communities": _plain_fit(seen)}.items():
        row[column] = f"{roc_auc_score(are_ties, each.predict(pairs)):.3f}"
    if name in KNOWN_GROUPS:
        truth = [group for _, group in graph.nodes(data=KNOWN_GROUPS[name])]
        row["NMI"] = agreement(truth, labels_of(fit(graph)))
        matrix = nx.to_scipy_sparse_array(graph.to_undirected())
        row["Leiden's NMI"] = agreement(truth, leiden(matrix)[1])
    return row


def community_accuracy(data: Path | None) -> str | None:
    if data is None:
        return None
    fit(nx.karate_club_graph(), draws=10, warmup=10)
    rows = {name: _accuracy(data, name) for name in NETWORKS}
    return markdown(pd.DataFrame(rows).T.fillna("").rename_axis("network"))


def _certainty(graph: nx.Graph) -> np.ndarray:
    return np.array([value for _, value in graph.nodes(data="community_certainty")])


def _between_seeds(graph: nx.Graph) -> dict[str, str]:
    times, labels, sure, warned = [], [], [], 0
    for seed in SEEDS:
        plain = timed(lambda seed=seed: _plain_fit(graph, "mcmc", seed=seed))[0]
        seconds, post = timed(lambda seed=seed: fit(graph, seed))
        times.append((seconds, plain))
        labels.append(np.array(labels_of(post)))
        sure.append(_certainty(graph) > SURE)
        warned += not post.converged
    (seconds, plain), runs = np.median(times, axis=0), range(len(SEEDS))
    of_all = (adjusted_rand_score(*two) for two in combinations(labels, 2))
    of_sure = (
        adjusted_rand_score(labels[a][sure[a] & sure[b]], labels[b][sure[a] & sure[b]])
        for a, b in combinations(runs, 2)
    )
    of_either = (
        adjusted_rand_score(labels[a][sure[a]], labels[b][sure[a]])
        for a, b in permutations(runs, 2)
    )
    return {
        "fit": f"{seconds:.1f} s",
        "in plain fits": f"{seconds / plain:.1f}",
        "least ARI": f"{min(of_all):.3f}",
        "sure nodes": f"{np.mean(sure):.0%}",
        "ARI, if sure in one": f"{min(of_either):.3f}",
        "ARI, if sure in both": f"{min(of_sure):.3f}",
        "warnings": str(warned),
    }


def community_seeds(data: Path | None) -> str | None:
    if data is None:
        return None
    with_isolates = real_network(data, "football")
    with_isolates.add_nodes_from(range(1000, 1885))
    graphs = {
        "lesmis": nx.les_miserables_graph(),
        "jazz": nx.Graph(scipy.io.mmread(data / "paper/jazz.mtx", spmatrix=False)),
        "asoiaf": ns.read_graph(data / "files/asoiaf-book1-edges.csv"),
        "football": real_network(data, "football"),
        "football and 885 isolates": with_isolates,
        **{name: real_network(data, name) for name in ("cora", "lastfm_asia")},
    }
    fit(nx.karate_club_graph(), draws=10, warmup=10)
    rows = {name: _between_seeds(graph) for name, graph in graphs.items()}
    return markdown(pd.DataFrame(rows).T.rename_axis("network"))


def _certain_and_right(groups: int, size: int, signal: float, seed: int) -> np.ndarray:
    """The mean degree is 10, and a `signal` of 1 is the limit of detection (Decelle and others)."""
    gap = groups * np.sqrt(10 * signal)
    inside, outside = (10 + gap * (1 - 1 / groups), 10 - gap / groups) / np.array(groups * size)
    graph = nx.planted_partition_graph(groups, size, inside, outside, seed)
    fit(graph, seed)
    truth, found = np.arange(len(graph)) // size, [k for _, k in graph.nodes(data="community")]
    shared = pd.crosstab(found, truth).drop(-1, errors="ignore")
    rows, cols = optimize.linear_sum_assignment(shared, maximize=True)
    names = dict(zip(shared.index[rows], cols, strict=True))
    return np.array([_certainty(graph), truth == [names.get(k, -1) for k in found]])


def community_certainty(data: Path | None) -> str:
    rows = {}
    for groups, size, signal in ((2, 250, 1.5), (3, 100, 2.0), (4, 200, 1.6), (6, 80, 2.5)):
        fits = [_certain_and_right(groups, size, signal, seed) for seed in range(GRAPHS)]
        certainty, is_right = np.hstack(fits)
        row = {"signal": f"{signal}", "found": str(sum(each[0].any() for each in fits))}
        for level in CERTAINTIES:
            near = abs(certainty - level) <= BAND
            row[f"right at {level}"] = f"{is_right[near].mean():.2f} of {near.sum():,}"
        rows[f"{groups} of {size} nodes"] = row
    return markdown(pd.DataFrame(rows).T.rename_axis("communities"))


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
