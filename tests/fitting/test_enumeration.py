"""On graphs with few enough partitions to list, chains visit each as often as they should.

The exact posterior averages the likelihood over the prior: by quadrature for each community's
strength or block's level, and by many draws for the rest. Both sides' errors are counted.
"""

from functools import cache
from itertools import combinations_with_replacement, product

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, special, stats

import netsociality as ns
from netsociality.backends.nuts import chain
from netsociality.backends.nuts.classes import search, step
from netsociality.backends.nuts.target import EveryPair
from tests.support import quick_fit

pytestmark = pytest.mark.slow

PRIOR_DRAWS, BATCHES = 200_000, 40
POINTS, WEIGHTS = special.roots_hermitenorm(16)
WEIGHTS = WEIGHTS / WEIGHTS.sum()
GRAPHS = {
    "undirected": nx.Graph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 5)]),
    "directed": nx.DiGraph([(0, 1), (1, 0), (0, 2), (2, 1), (2, 3), (3, 4), (4, 3)]),
}
HIDDEN = (1, 4)


def canonical(labels):
    numbers = {}
    return tuple(numbers.setdefault(label, len(numbers)) for label in labels)


def partitions(n, most=None):
    return sorted({canonical(labels) for labels in product(range(most or n), repeat=n)})


def signed_pairs(graph):
    pairs = [(i, j) for i in graph for j in graph if (i != j if graph.is_directed() else i < j)]
    return [(i, j, 1 if graph.has_edge(i, j) else -1) for i, j in pairs if (i, j) != HIDDEN]


def inverse_gamma(rng, shape, scale):
    return scale / rng.gamma(shape, size=PRIOR_DRAWS)


def restaurant_chance(labels):
    """With the concentration integrated out."""
    sizes = np.bincount(labels)

    def given(alpha):
        return alpha ** len(sizes) / special.poch(alpha, len(labels)) * np.exp(-alpha)

    return integrate.quad(given, 0, np.inf)[0] * special.gamma(sizes).prod()


def normalised(terms):
    """Chances by partition, in independent batches of the prior's draws."""
    batches = np.array([term.reshape(BATCHES, -1).mean(axis=1) for term in terms]).T
    chances = batches.mean(axis=0) / batches.sum(axis=1).mean()
    residuals = (batches - chances * batches.sum(axis=1, keepdims=True)) / batches.sum(
        axis=1
    ).mean()
    return chances + residuals


def plain_etas(graph, rng, tiers=None):
    """η of each observed pair for each of the prior's draws, and the pairs."""
    n, roles = len(graph), 1 + graph.is_directed()
    noise = rng.normal(size=(roles, n, PRIOR_DRAWS))
    if roles == 2:
        rho = rng.uniform(-1, 1, PRIOR_DRAWS)
        noise[1] = rho * noise[0] + np.sqrt(1 - rho**2) * noise[1]
    delta = np.array([z * np.sqrt(inverse_gamma(rng, 2.5, 1 / 3)) for z in noise])
    if tiers is not None:
        delta += rng.normal(size=(roles, max(tiers) + 1, PRIOR_DRAWS))[:, list(tiers)]
    delta -= delta.mean(axis=1, keepdims=True)
    mu = rng.normal(0, np.sqrt(inverse_gamma(rng, 2, 1 / 3)))
    return {(i, j, sign): mu + delta[0, i] + delta[-1, j] for i, j, sign in signed_pairs(graph)}


@cache
def exact_communities(name):
    graph, rng = GRAPHS[name], np.random.default_rng(0)
    etas = plain_etas(graph, rng)
    sds = np.sqrt(inverse_gamma(rng, 3, 0.5))
    strengths = rng.normal(1, 2, PRIOR_DRAWS) + POINTS[:, None] * sds
    outside = {pair: special.ndtr(pair[2] * eta) for pair, eta in etas.items()}
    inside = {pair: special.ndtr(pair[2] * (eta + strengths)) for pair, eta in etas.items()}

    @cache
    def of_community(members):
        terms = [each for (i, j, _), each in inside.items() if i in members and j in members]
        return WEIGHTS @ np.prod(terms, axis=0) if terms else 1.0

    def likelihood(labels):
        total = np.full(PRIOR_DRAWS, restaurant_chance(labels))
        for k in set(labels):
            total *= of_community(frozenset(np.flatnonzero(np.array(labels) == k)))
        for (i, j, _), each in outside.items():
            total *= each if labels[i] != labels[j] else 1
        return total

    listed = partitions(len(graph))
    return listed, normalised(map(likelihood, listed))


def least_p_value(exact, labels):
    """Of each common partition's frequency, and of the rest by their number of groups."""
    listed, batches = exact
    place = {partition: k for k, partition in enumerate(listed)}
    distinct, inverse = np.unique(labels.reshape(-1, labels.shape[2]), axis=0, return_inverse=True)
    visited = np.array([place[canonical(row)] for row in distinct.tolist()])[inverse.ravel()]
    counts = [np.bincount(part, minlength=len(listed)) for part in np.split(visited, BATCHES)]
    frequencies = np.array(counts) * BATCHES / len(visited)

    is_common, groups = batches.mean(axis=0) > 0.002, np.max(listed, axis=1)
    events = np.hstack([np.eye(len(listed))[:, is_common], groups[:, None] == np.unique(groups)])
    assert is_common.sum() >= 10
    test = stats.ttest_ind(frequencies @ events, batches @ events, equal_var=False)
    return test.pvalue.min() * events.shape[1]


def labels_drawn(model, array, **options):
    post = quick_fit(model, annotate=False, **{"chains": 2, "warmup": 500, **options})
    return post._fitted.estimate.arrays[array]


@pytest.mark.parametrize(
    ("name", "merge_split_effort", "expanded"),
    [
        *product(GRAPHS, [0], [False, True]),
        ("undirected", 200, True),
        ("directed", 200, False),
        pytest.param("undirected", 200, False, marks=pytest.mark.longest),
        pytest.param("directed", 200, True, marks=pytest.mark.longest),
    ],
)
def test_communities(name, merge_split_effort, expanded, monkeypatch):
    """At an effort of 200 there are about four merges and splits for each move of a node."""
    collapsed = "netsociality.backends.collapsed"
    monkeypatch.setattr(
        f"{collapsed}.groups.communities.chain.merge_split_effort", lambda *_: merge_split_effort
    )
    monkeypatch.setattr(f"{collapsed}.likelihood.value.FEW_PAIRS", 0 if expanded else 50)
    model = ns.CommunityModel(GRAPHS[name], missing=[HIDDEN])
    labels = labels_drawn(model, "community", draws=20_000, thin=1 if merge_split_effort else 5)
    assert least_p_value(exact_communities(name), labels) > 1e-3


@pytest.mark.parametrize("name", GRAPHS)
def test_the_general_samplers_communities(name):
    model = ns.CommunityModel(GRAPHS[name], missing=[HIDDEN])
    labels = labels_drawn(model, "community", method="nuts", draws=20_000, chains=1)
    assert least_p_value(exact_communities(name), labels) > 1e-3


def test_another_graphs_communities_fail():
    model = ns.CommunityModel(GRAPHS["undirected"])  # the hidden pair now counts as a non-tie
    labels = labels_drawn(model, "community", draws=20_000, thin=5)
    assert least_p_value(exact_communities("undirected"), labels) < 1e-3


@pytest.mark.parametrize("directed", [False, True])
def test_tiers(directed):
    graph = nx.DiGraph([(0, 1), (0, 2), (0, 3), (1, 2), (2, 1)]) if directed else nx.star_graph(4)
    rng, listed = np.random.default_rng(0), partitions(len(graph))

    def likelihood(labels):
        etas = plain_etas(graph, rng, labels)
        chances = [special.ndtr(sign * eta) for (_, _, sign), eta in etas.items()]
        return restaurant_chance(labels) * np.prod(chances, axis=0)

    prior = ns.Prior(delta=ns.DirichletProcess())
    model = ns.SocialityModel(graph, prior=prior, missing=None if directed else [HIDDEN])
    labels = labels_drawn(model, "tier", draws=40_000, thin=3)
    exact = listed, normalised(map(likelihood, listed))
    assert least_p_value(exact, labels) > 1e-3
    # With no merges or splits it mixes slowly, and each batch must outlast its memory.
    labels = labels_drawn(model, "tier", method="nuts", draws=40_000, chains=1)
    assert least_p_value(exact, labels) > 1e-3


@cache
def exact_classes(size):
    graph, rng = GRAPHS["undirected"], np.random.default_rng(0)
    sds, alpha = np.sqrt(inverse_gamma(rng, 3, 2)), rng.exponential(size=PRIOR_DRAWS)
    levels = rng.normal(0, np.sqrt(3), PRIOR_DRAWS) + POINTS[:, None] * sds
    tie, non_tie = special.ndtr(levels), special.ndtr(-levels)
    of_block = cache(lambda ties, non_ties: WEIGHTS @ (tie**ties * non_tie**non_ties))
    of_class = cache(lambda count: special.poch(alpha / size, count))
    of_all = special.poch(alpha, len(graph))

    def likelihood(labels):
        sizes = np.bincount(labels)
        total = special.perm(size, len(sizes)) * np.prod([*map(of_class, sizes)], axis=0) / of_all
        for block in combinations_with_replacement(range(len(sizes)), 2):
            signs = [s for i, j, s in signed_pairs(graph) if {labels[i], labels[j]} == set(block)]
            total *= of_block(signs.count(1), signs.count(-1))
        return total

    listed = partitions(len(graph), size)
    return listed, normalised(map(likelihood, listed))


@pytest.mark.parametrize("moves", ["nodes", "nodes by pairs", "jumps", "leaps", "wrong jumps"])
def test_classes(moves, monkeypatch):
    kind, modes = step.ClassStep, [[0, 0, 0, 1, 1, 1], [0, 0, 0, 0, 0, 0], [0, 0, 2, 2, 1, 1]]
    monkeypatch.setattr(search.Searches, "highest", lambda self: np.array(modes, np.uint8))
    monkeypatch.setattr(kind, "jumps_per_sweep", 3 * moves.endswith("jumps"))
    monkeypatch.setattr(kind, "leaps_per_sweep", moves == "leaps")
    monkeypatch.setattr(kind, "margin", 1.0)  # so that the first test has work to do
    if moves.endswith("pairs"):
        monkeypatch.setattr(chain, "ByBlocks", EveryPair)
    if moves.endswith("jumps"):
        monkeypatch.setattr(kind, "update_nodes", lambda self: self.show(self.classes))
    if moves == "wrong jumps":
        consider = kind._consider
        monkeypatch.setattr(kind, "_consider", lambda self, ratio: consider(self, 0 * ratio))
    model = ns.ClassModel(GRAPHS["undirected"], 3, missing=[HIDDEN])
    # Jumps alone enter the rarest partitions once in a thousand sweeps, and a t-test needs dozens.
    labels = labels_drawn(model, "classes", draws=16_000, chains=1, thin=1 + 2 * (moves == "jumps"))
    assert (least_p_value(exact_classes(3), labels) > 1e-3) == (moves != "wrong jumps")
