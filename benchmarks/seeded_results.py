"""Seeded results of every model, backend and kind of network, through the public interface alone.

`against.py` runs this on two versions of the package. It writes a pickle to the path it is given.
"""

from __future__ import annotations

import pickle
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np

import netsociality as ns

SHORT = {"draws": 100, "warmup": 100, "chains": 2}
MISSING = [(0, 20), (1, 25)]


def network(kind: str, n: int = 30, seed: int = 0) -> nx.Graph:
    """Uneven degrees, two categories and a measurement on each node."""
    rng = np.random.default_rng(seed)
    effect, team, mode = rng.normal(0, 0.5, n), np.arange(n) % 3, np.arange(n) < 0.4 * n
    eta = -0.42 * np.log(n) + 0.4 + np.add.outer(effect, effect) + 0.6 * np.equal.outer(team, team)
    tied = (rng.normal(size=(n, n)) < eta) & ~np.eye(n, dtype=bool)
    if kind == "two-mode":
        tied &= np.not_equal.outer(mode, mode)
    graph = nx.DiGraph(tied) if kind == "directed" else nx.Graph(np.triu(tied))
    for node, record in graph.nodes(data=True):
        record.update(team="abc"[team[node]], floor=int(rng.integers(2)), age=rng.normal(40, 9))
        if kind == "two-mode":
            record["bipartite"] = int(mode[node])
    return graph


def cases() -> Iterator[tuple[str, Any, str, dict[str, Any]]]:
    """A name, a model, a method and its options."""
    half_cauchy = ns.Prior(sigma2=ns.HalfCauchy(), tau2=ns.HalfCauchy())
    extensions: dict[str, dict[str, Any]] = {
        "plain": {},
        "logit, covariates": {"link": "logit", "covariates": ["age", "team"]},
        "homophily, half-Cauchy": {"homophily": ["team", "floor"], "prior": half_cauchy},
    }
    for method, options in (("vi", {}), ("mcmc", SHORT)):
        for kind in ("undirected", "directed", "two-mode"):
            for name, extension in extensions.items():
                model = ns.SocialityModel(network(kind), missing=MISSING, **extension)
                yield f"{kind}, {name}", model, method, options
            # Past these sizes, pairs are sampled and prediction draws only the nodes it needs.
            n = 6000 if method == "vi" else 2200
            model = ns.SocialityModel(network(kind, n), homophily="team")
            yield f"{kind}, large", model, method, options
        counts = ns.SocialityModel(nx.karate_club_graph(), weight="weight")
        yield "counts", counts, method, options
        yield (
            "reciprocity",
            ns.SocialityModel(network("directed"), reciprocity=True),
            method,
            options,
        )
        for kind in ("undirected", "directed"):
            graphs = [network(kind, seed=seed) for seed in range(3)]
            yield f"{kind} layers", ns.MultilayerModel(graphs), method, options
            yield f"{kind} time", ns.DynamicModel(graphs, persistence=True), method, options
        yield "star", ns.SocialityModel(nx.star_graph(29)), method, options
        order = nx.DiGraph(np.triu(np.ones((30, 30)), 1))
        yield "pecking order", ns.SocialityModel(order), method, options
    plain = ns.SocialityModel(network("undirected"), missing=MISSING)
    yield "undirected", plain, "gibbs", SHORT
    yield "undirected", plain, "cavi", {}
    yield "communities", ns.CommunityModel(network("undirected")), "mcmc", SHORT
    yield "thinned", plain, "mcmc", SHORT | {"max_memory": 10_000}
    for latent in (ns.DistanceModel, ns.ClassModel, ns.EigenModel):
        for sociality in (False, True):
            model = latent(network("undirected"), 3, sociality=sociality, missing=MISSING)
            yield f"{latent.__name__}, sociality={sociality}", model, "mcmc", SHORT


def outcome(function: Callable[[], Any]) -> Any:
    """The result, or the refusal, which is part of the behaviour too."""
    try:
        return function()
    except (ValueError, TypeError) as error:
        return repr(error)


def ties_of(replicate: Any) -> list[Any]:
    if isinstance(replicate, nx.Graph):
        return list(replicate.edges)
    graphs = replicate.values() if isinstance(replicate, dict) else replicate
    return [tie for graph in graphs for tie in graph.edges]


def results_of(model: Any, method: str, options: dict[str, Any]) -> dict[str, Any]:
    post = model.fit(method, seed=1, progress=False, annotate=False, **options)
    last, is_small = len(post.nodes) - 1, len(post.nodes) < 100
    study = {"seed": 1, "progress": False, "method": method, **options}
    asked: dict[str, Callable[[], Any]] = {
        "text": lambda: [repr(model), repr(post)],
        "summary": post.summary,
        "intervals": post.intervals,
        "diagnostics": post.diagnostics,
        "draws": lambda: post.draws(3, seed=1),
        "predict": lambda: post.predict([(0, last), (last - 1, 2)]),
        "waic": lambda: vars(post.waic()),
        "partition": lambda: list(post.partition(1)),
    }
    if is_small:
        asked |= {
            "dic": lambda: [vars(post.dic(penalty=form)) for form in ("paper", "variance")],
            "simulate": lambda: ties_of(post.simulate(seed=1)),
            "check": lambda: post.check(5, seed=1),
            "coclustering": lambda: post.coclustering([0, 1, 2, last], seed=1),
            "annotate": lambda: dict(post.annotate(nx.empty_graph(post.nodes)).nodes(data=True)),
            "arviz": lambda: dict(post.to_arviz(1)["posterior"].sizes),
            "cross_validate": lambda: ns.cross_validate(model, 2, **study).auc,
        }
    for role in ("sender", "receiver", "mode0", "mode1"):
        asked[f"intervals of {role}"] = lambda role=role: post.intervals(role=role)
        asked[f"partition of {role}"] = lambda role=role: list(post.partition(1, role=role))
    return {name: outcome(function) for name, function in asked.items()}


def studies() -> dict[str, Any]:
    graph, quiet = network("undirected"), {"seed": 1, "progress": False}
    models = {"plain": ns.SocialityModel(graph), "eigen": ns.EigenModel(graph, 2)}
    large = ns.SocialityModel(ns.sociality_graph(2200, -2.5, 0.2, seed=1))
    return {
        "compare": ns.compare(models, 2, **quiet, **SHORT).drop(columns="seconds").to_dict(),
        "sensitivity": ns.sensitivity(graph, {"paper": ns.Prior()}, **quiet).summary,
        "sampled folds": ns.cross_validate(large, 2, **quiet).auc,
        "sociality_graph": list(ns.sociality_graph(50, -1.0, 0.2, seed=1).edges),
        "tie_probabilities": ns.Prior().tie_probabilities(5, seed=1),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", ns.NetsocialityWarning)
    results = {
        f"{name} by {method}": results_of(model, method, options)
        for name, model, method, options in cases()
    }
    Path(sys.argv[1]).write_bytes(pickle.dumps(results | {"studies": studies()}))
