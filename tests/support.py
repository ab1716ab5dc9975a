"""Third-party test data, and dense formulas that share no code with the package."""

import json
import os
import subprocess
import sys
import warnings
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import networkx as nx
import numba
import numpy as np
import pytest
import scipy.io
from scipy import special

import netsociality as ns

ROOT = Path(__file__).parents[1]
OWN_DATA = ROOT / "tests" / "data"
DATA = Path(os.environ.get("NETSOCIALITY_DATA", ROOT.parent / "shared" / "data"))
LOG_CDF = {"probit": special.log_ndtr, "logit": special.log_expit}


def data_file(name):
    if not (DATA / name).exists():
        pytest.skip(f"needs {name} in the folder that NETSOCIALITY_DATA names")
    return DATA / name


def paper_network(name):
    return scipy.io.mmread(data_file(f"paper/{name}.mtx"), spmatrix=False)


def reference(name):
    return json.loads(data_file(f"reference/{name}.json").read_text())


@contextmanager
def short_chains():
    """For fits that are too short to converge, or too extreme for VI, on purpose."""
    with warnings.catch_warnings():
        doubts = ".*(not converged|too few draws|VI may|No two searches)"
        warnings.filterwarnings("ignore", doubts, ns.NetsocialityWarning)
        yield


def quick_fit(model, method="mcmc", **options):
    effort = {} if method in ("vi", "cavi") else {"draws": 100, "warmup": 100, "chains": 2}
    with short_chains():
        return model.fit(method, **{"seed": 1, **effort, **options})


@cache
def from_python(subroutine):
    """Subroutines have no entry point of their own."""
    return numba.njit(lambda *arguments: subroutine(*arguments))


def run_python(code, **environment):
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def remoteness(positions):
    return np.log1p(np.sum((positions[:, None] - positions) ** 2, axis=2))


def dense_eta(draw, shared=None):
    """η for all pairs, from a draw of any model. `shared` has a matrix for each homophily term."""
    eta = draw["mu"] if "mu" in draw else draw["zeta"]
    if "decay" in draw:
        eta = eta - draw["decay"] * remoteness(draw["positions"])
    elif "positions" in draw:
        eta = eta - np.linalg.norm(draw["positions"][:, None] - draw["positions"], axis=2)
    if "vectors" in draw:
        eta = eta + draw["vectors"] * draw["lambda"] @ draw["vectors"].T
    if "classes" in draw:
        eta = draw["blocks"][np.ix_(draw["classes"], draw["classes"])]
    if "community" in draw:
        same = np.equal.outer(draw["community"], draw["community"])
        eta = eta + same * draw["community_strength"]
    if "delta" in draw:
        sender, receiver = (
            draw.get(f"delta_{role}", draw["delta"]) for role in ("sender", "receiver")
        )
        eta = eta + np.add.outer(sender, receiver)
    for name, same in (shared or {}).items():
        eta = eta + draw[f"homophily[{name}]"] * same
    return eta


def each(draws):
    return [dict(zip(draws, values, strict=True)) for values in zip(*draws.values(), strict=True)]


def attributed_graph(n=30, directed=False, two_mode=False, seed=0):
    """A random graph with uneven degrees, two categories and a measurement on each node."""
    rng = np.random.default_rng(seed)
    effect, team, mode = rng.normal(0, 0.5, n), np.arange(n) % 3, np.arange(n) < 0.4 * n
    eta = -1 + np.add.outer(effect, effect) + 0.6 * np.equal.outer(team, team)
    tied = (rng.normal(size=(n, n)) < eta) & ~np.eye(n, dtype=bool)
    tied &= np.not_equal.outer(mode, mode) | (not two_mode)
    graph = nx.from_numpy_array(
        tied if directed else np.triu(tied), create_using=nx.DiGraph if directed else nx.Graph
    )
    for node in graph:
        graph.nodes[node].update(team="abc"[team[node]], floor=int(rng.integers(2)))
        graph.nodes[node]["age"] = round(float(40 + 10 * effect[node] + rng.normal(0, 5)), 1)
        if two_mode:
            graph.nodes[node]["bipartite"] = int(mode[node])
    return graph


def case_matrices(graph, homophily=()):
    """The adjacency matrix, which of its entries are pairs, and who shares what."""
    adjacency = nx.to_numpy_array(graph, weight=None)
    pairs = ~np.eye(len(graph), dtype=bool)
    pairs = pairs if graph.is_directed() else np.triu(pairs)

    def same(name):
        values = np.array([value for _, value in graph.nodes(data=name)])
        return values[:, None] == values

    if nx.get_node_attributes(graph, "bipartite"):
        pairs &= ~same("bipartite")
    return adjacency, pairs, {name: same(name) for name in homophily}


TIERS = ns.Prior(delta=ns.DirichletProcess())

# Every model and extension, by name.
CASES = {
    "plain": (ns.SocialityModel, {}, {}),
    "logit": (ns.SocialityModel, {}, {"link": "logit", "covariates": ["age"]}),
    "homophily": (ns.SocialityModel, {}, {"homophily": ["team", "floor"]}),
    "directed": (
        ns.SocialityModel,
        {"directed": True},
        {"homophily": ["team"], "covariates": ["age"]},
    ),
    "two-mode": (
        ns.SocialityModel,
        {"two_mode": True},
        {"homophily": ["team"], "prior": ns.Prior(tau2=ns.HalfCauchy())},
    ),
    "distance": (ns.DistanceModel, {}, {}),
    "class": (ns.ClassModel, {}, {}),
    "eigen": (ns.EigenModel, {}, {}),
    "distance+": (ns.DistanceModel, {}, {"sociality": True}),
    "class+": (ns.ClassModel, {}, {"sociality": True}),
    "eigen+": (ns.EigenModel, {}, {"sociality": True}),
    "community": (ns.CommunityModel, {}, {}),
    "directed community": (
        ns.CommunityModel,
        {"directed": True},
        {"covariates": ["age"], "link": "logit"},
    ),
    "tiers": (ns.SocialityModel, {}, {"prior": TIERS, "homophily": ["team"]}),
    "directed tiers": (
        ns.SocialityModel,
        {"directed": True},
        {"prior": TIERS, "covariates": ["age"]},
    ),
    "two-mode tiers": (ns.SocialityModel, {"two_mode": True}, {"prior": TIERS}),
    "positions": (ns.SocialityModel, {"directed": True}, {"positions": 2, "covariates": ["age"]}),
}
PLAIN_VI = [(name, "vi") for name in list(CASES)[:5]]
CASE_FITS = [*((name, "mcmc") for name in CASES), *PLAIN_VI, ("positions", "vi")]


def make_case(name, n=30, **more):
    kind, graph_options, options = CASES[name]
    graph = attributed_graph(n, **graph_options)
    return graph, kind(graph, **options, **more), options


def shuffled(graph, seed=0):
    """The same graph with its nodes in another order, so that no label is its node's position."""
    nodes, result = list(graph.nodes(data=True)), type(graph)(**graph.graph)
    result.add_nodes_from(nodes[i] for i in np.random.default_rng(seed).permutation(len(nodes)))
    result.add_edges_from(graph.edges(data=True))
    return result
