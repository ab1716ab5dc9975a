"""Layers and time with the keywords of one network: how they are read, and what they then give."""

import json

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, special

import netsociality as ns
from netsociality.graphs.network import listed_once
from netsociality.specification.predictor import Predictor
from netsociality.specification.terms.pair_terms import Exposure, PairCovariate
from tests.combinations import case_of
from tests.support import OWN_DATA, quick_fit, short_chains

PEOPLE = list("abcd")
ROWS = pd.DataFrame(
    [
        (u, v, wave, (i + j + wave) % 3, 1.0 + wave * (i + j), (i - j) ** 2 / wave)
        for wave in (1, 2)
        for i, u in enumerate(PEOPLE)
        for j, v in enumerate(PEOPLE[:i])
    ],
    columns=["source", "target", "wave", "n", "hours", "km"],
)


def by_wave(column, form=lambda table: table):
    return {wave: form(x[["source", "target", column]]) for wave, x in ROWS.groupby("wave")}


def as_graph(table):
    return nx.from_pandas_edgelist(table, edge_attr=True, create_using=nx.MultiGraph)


def square(table):
    half = table.pivot(index="source", columns="target").droplevel(0, axis=1)
    half = half.reindex(index=PEOPLE[::-1], columns=PEOPLE[::-1]).fillna(0)
    return half + half.T


def values_of(model, kind):
    position, values = model._source.position, model._specification.term(kind).values
    ends = (ROWS[end].map(position) + 4 * (ROWS["wave"] - 1) for end in ("source", "target"))
    return values.at(*(x.to_numpy() for x in ends)).tolist()


GRAPHS = {wave: as_graph(rows) for wave, rows in ROWS.groupby("wave")}
FORMS = {
    "columns": ((ROWS, "wave"), lambda column: column),
    "one graph's attributes": ((as_graph(ROWS), "wave"), lambda column: column),
    "each graph's attributes": ((GRAPHS,), lambda column: column),
    "tables": ((GRAPHS,), by_wave),
    "graphs": ((ROWS, "wave"), lambda column: by_wave(column, as_graph)),
    "labelled matrices": ((GRAPHS,), lambda column: by_wave(column, square)),
    "a list": ((list(GRAPHS.values()),), lambda column: list(by_wave(column).values())),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_pair_values_reaches_its_own_snapshot(form):
    data, given = FORMS[form]
    exposure = given("hours")
    if form == "graphs":
        exposure = by_wave("hours", lambda x: as_graph(x.rename(columns={"hours": "weight"})))
    model = ns.DynamicModel(
        *data, weight="n", exposure=exposure, pair_covariates={"km": given("km")}
    )
    assert values_of(model, Exposure) == ROWS["hours"].tolist()
    assert values_of(model, PairCovariate) == ROWS["km"].tolist()


def test_one_value_serves_every_snapshot_and_a_number_may_differ_between_them():
    km = by_wave("km")[1]
    model = ns.DynamicModel(GRAPHS, weight="n", exposure={1: 2, 2: 5}, pair_covariates={"km": km})
    assert values_of(model, Exposure) == [2] * 6 + [5] * 6
    assert values_of(model, PairCovariate) == km["km"].tolist() * 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"exposure": {1: 2.0}}, "no values for exposure of snapshot '2'"),
        ({"exposure": {1: 2.0, 3: 1.0}}, "no snapshot 3"),
        ({"exposure": [2.0, 1.0]}, "which snapshot has which"),
        ({"trials": {1: 2, 2: 1}}, r"in snapshot '2' has 2 successes, but only 1"),
        ({"pair_covariates": ["miles"]}, "'miles', which is no column"),
    ],
)
def test_a_mistake_names_its_snapshot(options, message):
    with pytest.raises(ValueError, match=message):
        ns.DynamicModel(GRAPHS, weight="n", **options)


def test_a_covariate_of_the_ties_alone_is_refused():
    with pytest.raises(ValueError, match="would give them away"):
        ns.DynamicModel(ROWS.query("n > 0"), "wave", weight="n", pair_covariates="km")


@pytest.mark.parametrize(
    ("missing", "expected"), [([("a", "b")], [0, 1]), ({2: [("b", "a")]}, [1])]
)
def test_missing_pairs_are_of_all_snapshots_or_of_those_named(missing, expected):
    graphs = {1: nx.Graph([("a", "c", {"n": 1})]), 2: nx.Graph([("a", "b", {"n": -9})])}
    model = ns.DynamicModel(graphs, weight="n", missing=missing)
    network, position = model._specification.network, model._source.position
    ends = sorted([position["a"], position["b"]])
    hidden = np.transpose(listed_once(network, network.unobserved)).tolist()
    assert (hidden, network.n_ties) == ([[3 * k + end for end in ends] for k in expected], 1)


def test_two_modes_come_from_attributes_matrices_or_a_table():
    incidence = np.array([[[1, 0, 1], [0, 1, 0]], [[1, 1, 0], [0, 0, 1]]])
    table = pd.DataFrame(
        [(f"p{i}", f"e{j}", k) for k, i, j in np.argwhere(incidence)],
        columns=["source", "target", "layer"],
    )
    graphs = [nx.bipartite.from_biadjacency_matrix(sparse.csr_array(x)) for x in incidence]
    for model in (
        ns.MultilayerModel(graphs),
        ns.MultilayerModel(incidence, bipartite=True),
        ns.MultilayerModel(table, "layer", bipartite=True),
    ):
        assert "5 nodes (2 + 3), 2 layers, 6 ties, two-mode" in repr(model)
    post = quick_fit(ns.MultilayerModel(incidence, bipartite=True), draws=10)
    assert np.shape(post.simulate(seed=1)) == incidence.shape
    assert "two-mode" not in repr(ns.MultilayerModel(graphs, bipartite=False))


@pytest.fixture(scope="module")
def combined():
    """Two cliques of six in three waves, from which nodes 0 and 7 are absent in turn."""
    graph = nx.connected_caveman_graph(2, 6)
    graphs = [graph.subgraph(set(graph) - {absent}).copy() for absent in (0, 7, None)]
    model = ns.DynamicModel(graphs, present="listed", communities=True, factors=1)
    return graphs, quick_fit(model, draws=50, target_accept=0.99)


def test_a_node_keeps_its_community_and_factors_in_every_graph(combined):
    graphs, post = combined
    membership = post.communities().membership
    assert post.partition() == post.communities()
    assert post.partition(time=0).membership == {k: x for k, x in membership.items() if k}
    for graph in graphs:
        places = {k: -1 if k in post.communities().unassigned else membership[k] for k in graph}
        assert dict(graph.nodes(data="community")) == places
        assert graph.nodes[3]["sociality_vector_1"] == post.vectors.loc[3, 1]
    assert post.coclustering(time=1).equals(post.coclustering().drop(index=7, columns=7))


def test_questions_of_one_snapshot_use_the_right_members_groups(combined):
    post = combined[1]
    table = post.likely_ties(5, time=0)
    assert post.predict(table, time=0) == pytest.approx(table["probability"])
    density = post.check(30, seed=1, time=0).loc["density"]
    assert density["lower_99"] < density["observed"] < density["upper_99"]
    assert post.to_arviz(log_likelihood=True).posterior["community"].dims[2:] == ("node",)


def test_a_forecast_carries_the_lasting_terms():
    """As φ nears 1 and μ stands still, the next snapshot is the last one."""
    case = case_of("two-mode", "trials", "covariate+communities+factors", "time", covariates="age")
    post = quick_fit(case.model, draws=30)
    scalars, pairs = post._fitted.estimate.scalars, np.argwhere(case.is_pair[0]).tolist()
    scalars["autocorrelation"][:], scalars["mu_step_variance"][:] = 1, 0
    assert post.forecast(pairs) == pytest.approx(post.predict(pairs, time=2))


def test_a_forecast_with_reciprocity_is_each_arcs_own_chance():
    case = case_of("directed", "binary", "homophily", "time", reciprocity=True)
    post = quick_fit(case.model, draws=30)
    scalars = post._fitted.estimate.scalars
    scalars["autocorrelation"][:], scalars["mu_step_variance"][:] = 1, 0
    eta = Predictor(case.model._specification, np.array([24, 25]), np.array([25, 24]))
    chances = []
    for draw in post._fitted.estimate.each_draw(60, np.random.default_rng(0)):
        (p, q), gain = special.ndtr(eta(draw)), np.exp(draw["reciprocity"])
        chances.append((p * (1 - q) + p * q * gain) / (1 + p * q * (gain - 1)))
    assert post.forecast([(0, 1)])[0] == pytest.approx(np.mean(chances))
    assert np.isfinite(post.waic().value)


@pytest.mark.parametrize("stacking", ["layers", "time"])
def test_the_unit_of_exposure_changes_each_mu_alone(stacking):
    hours, minutes = (
        quick_fit(case_of("undirected", "counts", "none", stacking, exposure=x).model, draws=10)
        for x in (2.0, 120.0)
    )
    shift = np.log(60) * hours.summary().index.str.startswith("mu[")
    assert np.allclose(hours.summary()["mean"] - shift, minutes.summary()["mean"])


@pytest.mark.parametrize("stacking", ["layers", "time"])
def test_comparison_and_cross_validation(stacking):
    models = {
        terms: case_of("two-mode", "trials", terms, stacking).model
        for terms in ("homophily", "covariate")
    }
    with short_chains():
        table = ns.compare(models, 2, seed=1, draws=50, warmup=60, chains=1)
    assert list(table.index) == ["homophily", "covariate"]  # the ties were made with homophily
    assert table["auc"].is_monotonic_decreasing


def test_a_saved_stack_of_two_modes_still_opens():
    """The file is never regenerated: it stands for what users have saved."""
    post = ns.load(OWN_DATA / "version4-combined.posterior")
    expected = json.loads((OWN_DATA / "version4.json").read_text())["combined"]
    assert post.summary()["mean"].to_dict() == pytest.approx(expected["summary"])
    assert post.predict([(0, 1)], time=1)[0] == pytest.approx(expected["mean"])
    assert list(post.eigenvalues) == pytest.approx(expected["eigenvalues"])


def test_a_plot_of_one_mode_shows_that_modes_nodes():
    women = nx.davis_southern_women_graph()
    events = {node for node, mode in women.nodes(data="bipartite") if mode}
    layers, waves = (
        quick_fit(model([women.copy(), women.copy()]), draws=10, warmup=20)
        for model in (ns.MultilayerModel, ns.DynamicModel)
    )
    named = {text.get_text() for text in layers.plot.layers(role="mode1").texts} - {""}
    legend = waves.plot.trajectories(role="mode1").get_legend().get_texts()
    assert set() < named <= events
    assert set() < {text.get_text() for text in legend} <= events
    with pytest.raises(ValueError, match="not in mode0"):
        waves.plot.trajectories(["E1"], role="mode0")


def test_the_picture_of_two_mode_communities_joins_the_modes():
    post = quick_fit(ns.CommunityModel(nx.davis_southern_women_graph()), draws=20)
    drawn = post.plot.coclustering().images[0].get_array()
    assert np.sort(drawn.filled(-1), axis=None) == pytest.approx(np.sort(post.coclustering(), None))
