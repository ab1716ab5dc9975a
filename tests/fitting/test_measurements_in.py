"""Measurements and differences as users give them, and what is refused."""

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netsociality as ns
from tests.support import attributed_graph

Y = np.array([[0, -1.5, 0.25, 0], [2.0, 0, np.nan, -3], [0, 1e-3, 0, 7], [-2, 0, 4.5, 0]])
ROWS = pd.DataFrame(
    [(i, j, Y[i, j]) for i in range(4) for j in range(4) if i != j],
    columns=["source", "target", "y"],
)


def weights_of(graph, **options):
    network = ns.SocialityModel(graph, **{"family": "normal"} | options)._specification.network
    return np.where(network.unobserved.toarray(), np.nan, network.weights.toarray())


@pytest.mark.parametrize(
    ("graph", "weight"),
    [
        (Y, True),
        (sparse.csr_array(Y), True),
        (pd.DataFrame(Y), True),
        (ROWS, "y"),
        (nx.from_pandas_edgelist(ROWS, edge_attr="y", create_using=nx.DiGraph), "y"),
        (ig.Graph.DataFrame(ROWS), "y"),
    ],
)
@pytest.mark.filterwarnings("ignore:Some pairs have different weights")
def test_every_form_gives_the_same_signed_weights(graph, weight):
    np.testing.assert_array_equal(weights_of(graph, weight=weight), Y)


def test_without_direction_a_pair_may_be_listed_once_or_twice():
    upper = np.triu(np.nan_to_num(Y))
    for given in (upper, upper + upper.T):
        np.testing.assert_array_equal(
            weights_of(given, weight=True, directed=False), upper + upper.T
        )


def test_layers_keep_their_signs():
    rows = pd.concat([ROWS.assign(kind="a"), ROWS.assign(kind="b", y=-ROWS["y"])])
    model = ns.MultilayerModel(rows, "kind", weight="y", family="normal", directed=True)
    weights = model._specification.network.weights.toarray()
    np.testing.assert_array_equal([weights[:4, :4], -weights[4:, 4:]], [np.nan_to_num(Y)] * 2)


@pytest.mark.parametrize(
    ("graph", "options", "message"),
    [
        (abs(Y), {"family": None}, r"not a whole number.*family='tobit' if.*family='normal' if"),
        (Y.round(), {"family": None}, r"negative\. For signed values, pass family='normal'"),
        (Y, {"family": "tobit"}, r"negative\. For signed values, pass family='normal'"),
        (Y, {"link": "logit"}, "takes no link"),
        (Y, {"exposure": 2}, "exposure is for counts"),
        (Y, {"directed": False}, "different weights"),
        (Y * 1e40, {}, "larger units"),
        (Y * 1e-40, {}, "smaller units"),
        (np.where(Y == 7, -np.inf, Y), {}, "is -inf"),
        (3 - 3 * np.eye(4), {}, "same weight, so there is nothing"),
        (np.zeros((4, 4)), {"family": "tobit"}, "same weight, so there is nothing"),
        (Y + Y.T, {"directed": True, "reciprocity": True}, "as its reverse.*directed=False"),
        (
            pd.concat([ROWS, ROWS[:1]]),
            {"weight": "y", "directed": True},
            r"\(0, 1\) has several.*their sum",
        ),
        (sparse.eye_array(1001, k=1), {"family": "poisson", "reciprocity": True}, "at most 1,000"),
    ],
)
def test_what_is_refused(graph, options, message):
    with pytest.raises(ValueError, match=message):
        ns.SocialityModel(graph, **{"weight": True, "family": "normal"} | options)


def test_a_zero_far_from_the_rest_is_questioned():
    y = np.random.default_rng(0).normal(100, 2, (8, 8)) * ~np.eye(8, dtype=bool)
    y[0, 1] = 0
    with pytest.warns(ns.NetsocialityWarning, match=r"not listed for 1 pair.*missing="):
        ns.SocialityModel(y, weight=True, family="normal")
    ns.SocialityModel(y, weight=True, family="normal", missing=[(0, 1)])


@pytest.mark.parametrize("kind", [{}, {"directed": True}, {"two_mode": True}])
@pytest.mark.parametrize("name", ["age", "floor"])
def test_a_difference_is_the_pair_covariate_of_that_difference(kind, name):
    graph = attributed_graph(**kind)
    x = np.array([value for _, value in graph.nodes(data=name)], float)
    ours = ns.SocialityModel(graph, differences=[name]).fit()
    theirs = ns.SocialityModel(graph, pair_covariates={name: abs(x[:, None] - x)}).fit()
    ours.save("gaps.posterior")
    row = ns.load("gaps.posterior").summary().loc[f"difference[{name}]"]
    assert row.to_numpy() == pytest.approx(theirs.summary().loc[f"pair[{name}]"].to_numpy())


def test_dates_differ_by_days_and_every_snapshot_has_them():
    graph = attributed_graph(8)
    born = pd.DataFrame(
        {"born": pd.Timestamp("2001-02-27") + pd.to_timedelta(np.arange(8) ** 2, "D")}
    )
    term = ns.DynamicModel([graph, graph], differences=born)._specification.terms[-1]
    assert term.values.at(np.array([1, 9]), np.array([3, 11])).tolist() == [8, 8]


@pytest.mark.parametrize(
    ("differences", "message"),
    [
        (["team"], "needs numbers.*homophily="),
        (["height"], "which no node has"),
        (pd.DataFrame({"x": [np.inf, *range(29)]}), "infinite for nodes 0"),
        (pd.DataFrame({"x": [1] * 30}), "the same for every observed pair"),
    ],
)
def test_differences_that_are_refused(differences, message):
    with pytest.raises(ValueError, match=message):
        ns.SocialityModel(attributed_graph(), differences=differences)


def test_too_many_nodes_for_differences_are_refused_at_once():
    with pytest.raises(ValueError, match=r"at most 5,000.*homophily="):
        ns.SocialityModel(nx.path_graph(50_000), differences=pd.DataFrame({"x": range(50_000)}))


def test_homophily_on_a_measurement_names_differences():
    with pytest.warns(ns.NetsocialityWarning, match="differences="):
        ns.SocialityModel(attributed_graph(), homophily="age")
