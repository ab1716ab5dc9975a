"""Every node's likeliest ties, against scoring every pair."""

import networkx as nx
import numpy as np
import pytest

import netsociality as ns
from netsociality.analysis import recommendations, shortlist
from tests.combinations import case_of
from tests.maps import planted_map
from tests.support import case_matrices, dense_eta, quick_fit, shuffled

N, TOP = 90, 3
MODELS = {
    "plain": ("undirected", {}),
    "two modes": ("two-mode", {}),
    "directed homophily": ("directed", {"homophily": ["team", "floor"]}),
    "pair covariate": ("directed", {"pair_covariates": {"kin": nx.cycle_graph(N, nx.DiGraph)}}),
    "communities": ("undirected", {"communities": True}),
    "map": ("undirected", {"positions": 2}),
    "directed map": ("directed", {"positions": 3}),
    "two-mode map": ("two-mode", {"positions": 2}),
    "reciprocity": ("directed", {"reciprocity": True}),
    "factors": ("undirected", {"factors": 1}),
}
SLOW = ("communities", "directed map", "reciprocity", "factors")
pytestmark = pytest.mark.filterwarnings("ignore:The intervals of")  # most leave out the planted map


@pytest.fixture(autouse=True)
def large_network(monkeypatch):
    for module in (recommendations, shortlist):
        monkeypatch.setattr(module, "SCORED_IN_FULL", 0)


def fitted(name):
    kind, options = MODELS[name]
    graph = planted_map(N, kind=kind, degree=8, spread=1.5).graph
    for node, record in graph.nodes.items():  # the few of team 0 lie wherever the ties are not
        record.update(team=int(graph.degree[node] > 6), floor=node % 3)
    model = ns.SocialityModel(graph, **options)
    return graph, quick_fit(model, "mcmc" if name in ("communities", "factors") else "vi")


def open_pairs(graph):
    adjacency, is_pair, _ = case_matrices(graph)
    return (is_pair | is_pair.T) & (adjacency == 0)


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x in SLOW)) for x in MODELS]
)
@pytest.mark.slow
def test_each_list_holds_nearly_all_the_chance_that_the_best_would(name):
    graph, post = fitted(name)
    is_open, chances = open_pairs(graph), np.zeros((N, N))
    chances[is_open] = post.predict(np.argwhere(is_open).tolist(), kind="tie", given_reverse=True)
    for role in [None, "receiver"][: 1 + graph.is_directed()]:
        table = post.likely_ties(TOP, per_node=True, role=role)
        assert table["target" if role else "source"].tolist() == np.repeat(range(N), TOP).tolist()
        assert not table.duplicated(["source", "target"]).any()
        listed = chances[table["source"], table["target"]].reshape(N, TOP)
        assert table["probability"].to_numpy() == pytest.approx(listed.ravel())
        assert (np.diff(listed) <= 0).all()
        best = np.sort(chances.T if role else chances)[:, -TOP:]
        assert np.mean(listed.sum(axis=1) / best.sum(axis=1)) > 0.99
    best = np.sort(chances if graph.is_directed() else np.triu(chances), axis=None)[::-1]
    assert post.likely_ties(5)["probability"].to_numpy() == pytest.approx(best[:5])


@pytest.mark.parametrize("name", ["two modes", "directed homophily", "map", "two-mode map"])
def test_a_trial_finds_the_highest_eta_exactly(name):
    graph, post = fitted(name)
    state = post._fitted
    draw = next(state.estimate.each_draw(1, np.random.default_rng(0)))
    draw |= {"homophily[team]": -3.0, "homophily[floor]": 0.3}
    by_role = dict(
        zip(("delta_sender", "delta_receiver"), draw["delta"].reshape(-1, N), strict=False)
    )
    shared = case_matrices(graph, MODELS[name][1].get("homophily", ()))[2]
    eta = np.where(open_pairs(graph), dense_eta(draw | by_role, shared), -np.inf)
    for end in range(1 + (name != "map")):
        search = recommendations._Search(state.specification, state.estimate, end)
        best = np.sort(eta.T if end else eta)[:, ::-1][search.askers, :TOP]
        assert search._leaders_in(draw, TOP).scores[search.askers] == pytest.approx(best)


def test_a_role_chooses_one_modes_lists_by_label():
    graph = shuffled(nx.davis_southern_women_graph())
    post = ns.SocialityModel(graph).fit()
    table = post.likely_ties(2, per_node=True, role="mode1")
    assert table["source"].unique().tolist() == [x for x in graph if graph.nodes[x]["bipartite"]]
    own = post.likely_ties(2, "E7")
    assert table[table["source"] == "E7"].to_numpy().tolist() == own.to_numpy().tolist()


def test_a_node_lists_no_more_than_it_could_gain():
    table = quick_fit(ns.SocialityModel(nx.star_graph(4)), "vi").likely_ties(50, per_node=True)
    assert table["source"].value_counts().to_dict() == dict.fromkeys(range(1, 5), 3)
    assert quick_fit(ns.SocialityModel(nx.complete_graph(4)), "vi").likely_ties(per_node=True).empty


def test_a_layer_has_lists_of_its_own():
    case = case_of("undirected", "binary", "none", "layers")
    table = quick_fit(case.model, "vi").likely_ties(1, per_node=True, layer=1)
    assert len(table) == 12
    assert not (case.y[1] + case.y[1].T)[table["source"], table["target"]].any()


def test_bad_arguments_name_their_remedy(karate, monkeypatch):
    post = ns.SocialityModel(karate).fit()
    with pytest.raises(ValueError, match="leave out node"):
        post.likely_ties(node=0, per_node=True)
    with pytest.raises(ValueError, match="Leave role out"):
        post.likely_ties(per_node=True, role="mode0")
    monkeypatch.setattr("netsociality.posterior.questions.MAX_RECOMMENDATIONS", 100)
    with pytest.raises(ValueError, match="top=2 or less"):
        post.likely_ties(per_node=True)
