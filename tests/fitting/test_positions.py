"""What a fit with positions recovers, and what it says where there is nothing to recover."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import netsociality as ns
from tests.maps import covered, largest_component, likeness, planted_map, points_of
from tests.support import data_file, paper_network, short_chains


def fit(graph, dimensions=2, seed=1, starts=None, **options):
    return ns.SocialityModel(graph, positions=dimensions, **options).fit(seed=seed, starts=starts)


def likeness_to(truth, post):
    nodes = largest_component(truth.graph)
    return likeness(points_of(post.positions(), nodes), truth.positions[nodes])


@pytest.mark.slow
def test_planted_maps_are_found_and_their_effects_covered():
    found, shares = [], []
    for seed in range(10):
        truth = planted_map(1000, seed, spread=3 + seed / 3)
        post = fit(truth.graph, seed=seed)
        found.append(likeness_to(truth, post))
        shares.append(covered(post.intervals(), truth.effects[0]))
        degrees = np.log1p([degree for _, degree in truth.graph.degree])
        ours, naive = np.corrcoef([truth.effects[0], post.intervals()["mean"], degrees])[0, 1:]
        assert ours > naive + 0.2
    assert sorted(found)[1] >= 0.9
    assert 0.9 <= np.mean(shares) <= 0.98


@pytest.mark.parametrize(
    ("kind", "counts"),
    [
        ("directed", True),
        pytest.param("two-mode", False, marks=pytest.mark.slow),
        pytest.param("undirected", True, marks=pytest.mark.slow),
    ],
)
def test_every_kind_of_pair_recovers_its_map_coefficients_and_shape(kind, counts):
    truth = planted_map(400, kind=kind, counts=counts, slope=0.03, spread=2)
    post = fit(truth.graph, starts=1, covariates="age", weight="weight" if counts else None)
    assert likeness_to(truth, post) > 0.9
    right = {"beta": 0.03, "beta_mode0": 0.03, "beta_mode1": 0.03}
    right = {f"{row}[age]": x for row, x in right.items()} | {"shape": 2}
    right |= {"beta_sender[age]": 0.03, "beta_receiver[age]": 0.018, "rho": 0.6}
    table = post.summary().join(pd.Series(right, name="right"), how="inner")
    assert len(table) >= 2
    assert (abs(table["mean"] - table["right"]) < 4 * table["sd"]).all()
    role = "receiver" if kind == "directed" else None
    assert covered(post.intervals(role=role), truth.effects[1]) > 0.95 - 5 * np.sqrt(0.05 / 400)


@pytest.mark.slow
def test_unobserved_pairs_are_not_taken_for_non_ties():
    truth, shy = planted_map(400, spread=2), range(40)
    missing = [(i, j) for i in shy for j in range(100, 400)]
    truth.graph.remove_edges_from(missing)
    errors = [
        fit(truth.graph, starts=1, missing=each).intervals()["mean"][shy] - truth.effects[0, shy]
        for each in (missing, None)
    ]
    assert abs(errors[0].mean()) < 4 * errors[0].sem()
    assert errors[1].mean() < -4 * errors[1].sem()


@pytest.mark.slow
def test_vi_is_near_the_exact_posterior():
    model = ns.SocialityModel(nx.les_miserables_graph(), positions=2)
    with short_chains():
        vi, exact = model.fit(seed=1), model.fit("nuts", seed=1, draws=1000, chains=2)
    ours, theirs = vi.intervals(), exact.intervals()
    assert ours["mean"].corr(theirs["mean"]) > 0.95
    assert 0.5 < np.median(ours["sd"] / theirs["sd"]) < 1
    assert likeness(points_of(vi.positions()), points_of(exact.positions())) > 0.95


@pytest.mark.slow
@pytest.mark.parametrize(("name", "least"), [("usair", 0.98), ("celegans", 0.89), ("cora", 0.9)])
def test_hidden_ties_are_predicted(name, least):
    folder = data_file(".")
    ties, hidden = (pd.read_csv(next(folder.glob(f"*/{name}_{x}.csv"))) for x in ("ties", "hidden"))
    graph, pairs = nx.from_pandas_edgelist(ties), hidden[["source", "target"]]
    graph.add_nodes_from(pairs.to_numpy().ravel().tolist())
    graph.remove_edges_from(pairs[hidden["tie"] == 1].to_numpy().tolist())
    assert roc_auc_score(hidden["tie"], fit(graph, 4).predict(pairs)) >= least


@pytest.mark.slow
def test_replicates_have_the_triangles():
    row = fit(paper_network("science")).check(50, seed=1).loc["transitivity"]
    assert row["mean"] >= 0.7 * row["observed"]


def test_the_threads_change_nothing(monkeypatch):
    monkeypatch.setattr("netsociality.backends.positions.sampled_pairs._SHORTEST_JOB", 4)
    monkeypatch.setattr("netsociality.backends.positions.ascent._STEPS_IN_A_SWEEP", 2)
    model = ns.SocialityModel(planted_map(100, kind="directed").graph, positions=3)
    first, *others = (model.fit(seed=1, starts=2, threads=k).draws(3, 0) for k in (1, 2, 6))
    assert all(np.array_equal(first[name], x[name]) for name in first for x in others)


def test_a_climb_that_is_cut_short_says_so(karate):
    with pytest.warns(ns.NetsocialityWarning, match="Raise max_iter"):
        assert not ns.SocialityModel(karate, positions=2).fit(max_iter=1, starts=1).converged


WITHOUT_GEOMETRY = {
    "star": nx.star_graph(40),
    "clique": nx.complete_graph(15),
    "tree": nx.balanced_tree(2, 5),
    "random": ns.sociality_graph(200, -1.8, 0.1, seed=1),
    "one tie": nx.path_graph(2),
}


@pytest.mark.parametrize("name", WITHOUT_GEOMETRY)
def test_without_geometry_the_summary_says_so(name):
    graph = WITHOUT_GEOMETRY[name].copy()
    post = fit(graph, starts=1)
    assert "found no geometry" in repr(post)
    assert np.isfinite(points_of(post.positions())).all()
    assert np.isfinite(post.summary().to_numpy()).all()
    expected = post.predict(nx.complete_graph(len(graph)).edges).sum()
    assert abs(expected - graph.size()) < 2 * np.sqrt(graph.size())
    assert name != "star" or max(post.sociality, key=post.sociality.get) == 0


@pytest.mark.slow
def test_among_many_isolates_it_stays_finite_and_warns():
    graph = nx.connected_caveman_graph(10, 10)
    graph.add_nodes_from(range(100, 900))
    with pytest.warns(ns.NetsocialityWarning, match="Remove the isolates"):
        post = fit(graph)
    assert "no geometry" not in repr(post)
    assert np.mean([x.size() for x in post.simulate(20, seed=1)]) == pytest.approx(450, 0.15)


@pytest.mark.parametrize(
    ("positions", "error"),
    [(True, TypeError), (2.0, TypeError), (-1, ValueError), (11, ValueError)],
)
def test_a_bad_number_of_dimensions_is_refused(karate, positions, error):
    with pytest.raises(error, match="positions must be"):
        ns.SocialityModel(karate, positions=positions)


def test_its_backend_fits_no_other_model(karate):
    assert ns.available_backends("position") == ["position-vi", "nuts"]
    with pytest.raises(ValueError, match="a model with positions="):
        ns.SocialityModel(karate).fit("position-vi")
