import copy

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netsociality as ns
from tests.support import attributed_graph


def means(graph, **options):
    return ns.SocialityModel(graph, **options).fit().intervals()["mean"].to_numpy()


@pytest.mark.parametrize(
    "convert",
    [
        ig.Graph.from_networkx,
        nx.to_numpy_array,
        nx.to_scipy_sparse_array,
        nx.to_pandas_adjacency,
        nx.MultiGraph,
        lambda g: nx.to_numpy_array(g) > 0,
        lambda g: sparse.coo_matrix(nx.to_numpy_array(g)),
        lambda g: sparse.lil_array(nx.to_numpy_array(g)),
    ],
)
def test_every_library_gives_the_same_fit(karate, convert):
    assert means(convert(karate)) == pytest.approx(means(karate), abs=1e-12)


def test_a_pandas_edge_list(karate):
    frame = nx.to_pandas_edgelist(karate)[["weight", "target", "source"]]
    assert ns.sociality_centrality(frame) == pytest.approx(
        ns.sociality_centrality(karate), abs=1e-6
    )


def test_any_hashable_label(karate):
    labels = [1, "1", (1, 2), (1, "2"), 2.5, frozenset({3}), b"x", *range(7, 34)]
    post = ns.SocialityModel(nx.relabel_nodes(karate, dict(enumerate(labels)))).fit()
    assert post.nodes == list(post.intervals().index) == list(post.sociality) == labels
    assert list(post.sociality.values()) == pytest.approx(means(karate))


def test_igraph_names_are_labels_only_where_unique():
    graph = ig.Graph.Ring(3)
    graph.vs["name"] = ["a", "b", "c"]
    assert ns.SocialityModel(graph).fit().nodes == ["a", "b", "c"]
    graph.vs["name"] = ["a", "a", "c"]
    assert ns.SocialityModel(graph).fit().nodes == [0, 1, 2]


def test_loops_and_parallel_edges_give_one_warning(karate):
    graph = nx.MultiGraph(karate)
    graph.add_edges_from([(0, 0), (5, 5), (0, 1), (0, 1), (2, 3)])
    with pytest.warns(ns.NetsocialityWarning, match="2 self-loops and merged 3 parallel") as caught:
        assert means(graph) == pytest.approx(means(karate))
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert graph.number_of_edges() == 83


def test_unobserved_pairs_leave_the_likelihood(karate):
    hidden = [(0, j) for j in range(1, 34)]
    matrix = nx.to_numpy_array(karate)
    matrix[0, 1:] = matrix[1:, 0] = np.nan
    assert means(matrix) == pytest.approx(means(karate, missing=hidden))
    karate.remove_edges_from(hidden)
    assert means(matrix) == pytest.approx(means(karate, missing=hidden))
    post = ns.SocialityModel(matrix).fit()
    prior_sd = post.summary().loc["tau2", "mean"] ** 0.5
    assert post.intervals().loc[0, "sd"] == pytest.approx(prior_sd, rel=0.05)


def test_a_sparse_graph_is_never_made_dense():
    n = 300_000
    matrix = sparse.csr_array(([1, 1], ([0, 1], [1, 0])), (n, n))
    assert "300,000 nodes, 1 tie" in repr(ns.SocialityModel(matrix))


def test_the_input_is_left_as_it_was(karate):
    before = copy.deepcopy(karate)
    ns.sociality_centrality(karate)
    ns.cross_validate(ns.SocialityModel(karate, missing=[(0, 1)]), seed=1)
    assert nx.utils.graphs_equal(karate, before)
    matrix = sparse.csr_array(([1.0, 1, 1, 1], [2, 1, 0, 0], [0, 2, 3, 4]))
    ns.SocialityModel(matrix).fit()
    assert list(matrix.indices) == [2, 1, 0, 0]
    assert matrix.data.flags.writeable


def test_direction():
    graph = attributed_graph(directed=True)
    assert means(graph, directed=False) == pytest.approx(means(graph.to_undirected()))
    for form in (ig.Graph.from_networkx(graph), nx.to_numpy_array(graph)):
        assert means(form) == pytest.approx(means(graph))
    post = ns.SocialityModel(graph).fit()
    for role, degree in (("sender", graph.out_degree), ("receiver", graph.in_degree)):
        assert np.corrcoef(post.intervals(role=role)["mean"], [d for _, d in degree])[0, 1] > 0.9


def test_two_modes():
    graph = nx.davis_southern_women_graph()
    post = ns.SocialityModel(graph).fit()
    assert "Two-mode by the attribute 'bipartite'" in repr(post)
    assert list(post.intervals(role="mode0").index) == graph.graph["top"]
    assert "two-mode" not in repr(ns.SocialityModel(graph, bipartite=False))
    incidence = nx.bipartite.biadjacency_matrix(graph, graph.graph["top"], graph.graph["bottom"])
    assert means(incidence, bipartite=True) == pytest.approx(means(graph))
    assert means(ig.Graph.Biadjacency(incidence.toarray().tolist())) == pytest.approx(means(graph))
    for replicate in post.simulate(50, seed=1):
        assert all(
            graph.nodes[u]["bipartite"] != graph.nodes[v]["bipartite"] for u, v in replicate.edges
        )
    graph.add_edge("E1", "E2")
    with pytest.raises(ValueError, match=r"within a mode.*E1"):
        ns.SocialityModel(graph, bipartite="bipartite")


def numbered_davis():
    graph = nx.convert_node_labels_to_integers(nx.davis_southern_women_graph())
    return graph, pd.DataFrame(list(graph.edges), columns=["woman", "event"])


@pytest.mark.parametrize(
    "dress",
    [
        lambda edges: edges,
        lambda edges: edges.assign(rating=3),
        lambda edges: edges.set_axis([0, 1], axis=1).sample(frac=1, random_state=1),
        lambda edges: edges.set_axis(["source", "target"], axis=1).assign(year=1936).iloc[:, ::-1],
    ],
)
def test_a_numeric_two_mode_edge_list(dress):
    graph, edges = numbered_davis()
    post = ns.SocialityModel(dress(edges), bipartite=True).fit()
    assert post.sociality == pytest.approx(ns.sociality_centrality(graph), abs=1e-4)
    assert sorted(post.intervals(role="mode0").index) == list(range(18))


@pytest.mark.parametrize(
    ("dress", "message"),
    [
        (lambda edges: edges.to_numpy(), "looks like an edge list"),
        (lambda edges: edges.to_numpy().T, "looks like an edge list"),
        (lambda edges: edges.set_axis(["a", "b"], axis=1).assign(c=3), "looks like an edge list"),
    ],
)
def test_an_edge_list_is_never_taken_for_an_incidence_matrix(dress, message):
    with pytest.raises(ValueError, match=message):
        ns.SocialityModel(dress(numbered_davis()[1]), bipartite=True)


def test_a_narrow_incidence_matrix_is_still_one():
    counts = np.array([[0, 2], [3, 0], [1, 1], [0, 4], [0, 0]])
    for table in (counts, counts > 0, pd.DataFrame(counts, columns=["a", "b"])):
        assert "7 nodes (5 + 2), 5 ties" in repr(ns.SocialityModel(table, bipartite=True))


@pytest.mark.parametrize("library", [nx.Graph, ig.Graph.from_networkx])
@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda graph: graph.add_edge("newcomer", "E1"), "have no 'bipartite'"),
        (lambda graph: graph.add_edge("E1", "E2"), "within a mode"),
        (lambda graph: graph.add_node("newcomer", bipartite="0"), "two values"),
    ],
)
def test_modes_that_cannot_be_used_are_not_dropped_in_silence(edit, reason, library):
    edit(graph := nx.davis_southern_women_graph())
    with pytest.warns(ns.NetsocialityWarning, match=f"one-mode.*{reason}.*bipartite=False"):
        assert "One-mode, since" in repr(ns.SocialityModel(library(graph)).fit())
    assert "undirected" in repr(ns.SocialityModel(library(graph), bipartite=False))


def test_an_attribute_that_was_never_modes_raises_no_warning():
    davis = nx.davis_southern_women_graph()
    typed = ig.Graph.Famous("Zachary")
    typed.vs["type"] = ["staff", "student"] * 17
    for graph in (nx.bipartite.projected_graph(davis, davis.graph["top"]), typed):
        assert "undirected" in repr(ns.SocialityModel(graph))


def test_covariates_are_reported_on_the_users_scale():
    graph = attributed_graph()
    years = pd.Series(dict(graph.nodes(data="age")), name="age")
    tables = (["age"], (12 * years + 100).iloc[::-1].to_frame())
    betas = [
        ns.SocialityModel(graph, covariates=t).fit().summary().loc["beta[age]"] for t in tables
    ]
    assert list(betas[0]) == pytest.approx(list(12 * betas[1]), rel=1e-4)


def test_numbers_as_text_do_not_become_indicators_in_silence(karate):
    def fitted_names(values, dtype=None):
        table = pd.Series(values, name="age", dtype=dtype)
        return list(ns.SocialityModel(karate, covariates=table).fit().summary().index[3:])

    ages = [str(20 + node % 9) for node in karate]
    for dtype in (object, "string"):
        with pytest.raises(ValueError, match=r"9 different numbers as text.*'unknown'"):
            fitted_names(["unknown", *ages[1:]], dtype)
    with pytest.raises(ValueError, match="mixes numbers with 'unknown'"):
        fitted_names(["unknown", *map(int, ages[1:])])
    for values in (ages, ["?", *("123" * 11)]):
        with pytest.warns(ns.NetsocialityWarning, match="numbers as text"):
            fitted_names(values)
    assert len(fitted_names(ages, "category")) == 8
    assert fitted_names(["1", "2"] * 17) == ["beta[age=2]"]


def test_one_group_under_two_spellings_is_questioned(karate):
    teams = pd.Series(["Red", "red ", "Blue"] * 11 + ["Blue"], name="team")
    with pytest.warns(ns.NetsocialityWarning, match="'team' has both 'Red' and 'red '"):
        ns.SocialityModel(karate, homophily=teams)
    ns.SocialityModel(karate, homophily=teams.astype("category"))


@pytest.mark.parametrize("twins", [(1, "1"), (1.0, "1"), (2, "2.0"), (True, "True")])
@pytest.mark.parametrize("dtype", [object, "category"])
def test_one_group_under_two_types_is_refused(karate, twins, dtype):
    groups = pd.Series([*twins] * 10 + [7] * 14, name="team", dtype=object).astype(dtype)
    with pytest.raises(ValueError, match=f"both {twins[0]} and the text '{twins[1]}'"):
        ns.SocialityModel(karate, homophily=groups)


@pytest.mark.parametrize(
    ("graph", "error", "message"),
    [
        (nx.empty_graph(1), ValueError, "at least two nodes"),
        (np.zeros((2, 3)), ValueError, "square.*bipartite=True"),
        (np.zeros(4), ValueError, "two dimensions"),
        (-np.ones((3, 3)), ValueError, "negative"),
        (np.full((3, 3), np.nan), ValueError, "Every pair is unobserved"),
        (np.full((3, 3), "a"), TypeError, "real numbers"),
        ({0: [1]}, TypeError, "networkx.Graph"),
        ([[0, 1], [1, 0]], TypeError, "numpy.array"),
        ("friends.csv", TypeError, "read_graph"),
        (pd.DataFrame({"a": [1], "b": [2], "c": [3]}), ValueError, "source"),
    ],
)
def test_a_bad_graph(graph, error, message):
    with pytest.raises(error, match=message):
        ns.SocialityModel(graph)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"missing": [(0, 99)]}, ValueError, "not in the network: 99"),
        ({"missing": [(3, 3)]}, ValueError, "distinct"),
        ({"missing": (0, 1)}, TypeError, "list of node pairs"),
        ({"prior": ns.InverseGamma(1, 1)}, TypeError, "must be a Prior"),
        ({"link": "cloglog"}, ValueError, "'probit', 'logit'"),
        ({"covariates": ["height"]}, ValueError, "'height', which no node has.*'age'"),
        ({"covariates": ["gap"]}, ValueError, "'gap'.*infinite for nodes 4"),
        ({"covariates": ["age", "months"]}, ValueError, "'age', 'months' are collinear"),
        ({"homophily": ["gap"]}, ValueError, "'gap'.*infinite for nodes 4"),
        ({"homophily": ["team", "floor", "age", "months"]}, ValueError, "at most 3"),
    ],
)
def test_a_bad_option(options, error, message):
    graph = attributed_graph()
    for node, record in graph.nodes(data=True):
        record.update(months=12 * record["age"], gap=np.inf if node == 4 else node % 2)
    with pytest.raises(error, match=message):
        ns.SocialityModel(graph, **options)


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: ns.InverseGamma(0, 1), ValueError, "shape.*positive"),
        (lambda: ns.HalfCauchy(np.nan), ValueError, "finite"),
        (lambda: ns.Prior(tau2=1), TypeError, "InverseGamma"),
        (lambda: ns.Prior.paper(7), ValueError, "1, 2, 3"),
        (lambda: ns.sociality_graph(10, 0, -1), ValueError, "variance"),
        (lambda: ns.sociality_graph(10**6, -2, 0.5), ValueError, "Lower n or mu"),
        (
            lambda: ns.DistanceModel(nx.empty_graph(3001)),
            ValueError,
            "at most 3,000.*SocialityModel",
        ),
        (lambda: ns.EigenModel(nx.DiGraph([(0, 1)])), ValueError, "SocialityModel.*directed=False"),
        (lambda: ns.ClassModel(nx.davis_southern_women_graph()), ValueError, "bipartite=False"),
        (lambda: ns.ClassModel(nx.path_graph(3), link="logit"), TypeError, "SocialityModel does"),
        (lambda: ns.ClassModel(nx.path_graph(3), classes=0), ValueError, "at least 1"),
        (
            lambda: ns.SocialityModel(
                nx.empty_graph(4000), homophily=pd.DataFrame({"a": np.arange(4000) // 2})
            ),
            ValueError,
            "2,000 groups; the limit is 1,000",
        ),
    ],
)
def test_other_bad_input(make, error, message):
    with pytest.raises(error, match=message):
        make()
