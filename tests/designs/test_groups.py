"""`within`: many separate networks in one fit."""

from pathlib import Path

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import netsociality as ns
from netsociality.graphs.grouped_pairs import GroupedPairs
from netsociality.graphs.pairs import DirectedPairs, TwoModePairs, UndirectedPairs
from tests.combinations import CHOICES, case_of, eta_of, every_two_together, law_of
from tests.field_studies import IN_VILLAGES, villages
from tests.fitting.test_combinations import as_matrices
from tests.fitting.test_general_sampler import HEAVY_TAILED, table_of
from tests.support import each, quick_fit, short_chains, shuffled

GROUPS = np.array([0, 1, 1, 0, 0, 1, 0, 0, 1, 1, 0, 2])  # the last is alone
INSIDE = np.equal.outer(GROUPS, GROUPS)


@pytest.fixture(scope="module")
def graph():
    return shuffled(villages(0, sizes=(20, 14, 25, 18)))


@pytest.fixture(scope="module")
def post(graph):
    return ns.SocialityModel(graph, **IN_VILLAGES).fit(seed=1, annotate=False)


@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 1)), min_size=2, max_size=14),
    st.sampled_from(CHOICES["pairs"]),
)
def test_every_pair_inside_a_group_has_one_number(nodes, kind):
    (groups, modes), n = np.transpose(nodes), len(nodes)
    inner = {"undirected": UndirectedPairs(n), "directed": DirectedPairs(n)}.get(kind)
    pairs = GroupedPairs(n, inner or TwoModePairs(n, modes.astype(np.int8)), groups)
    expected = np.equal.outer(groups, groups) & ~np.eye(n, dtype=bool)
    expected &= np.not_equal.outer(modes, modes) | (kind != "two-mode")
    counts = np.zeros((n, n), int)
    np.add.at(counts, pairs.at(np.arange(pairs.count)), 1)
    assert np.array_equal(counts + counts.T * (kind != "directed"), expected)
    assert np.array_equal(pairs.exist(*np.indices((n, n))), expected)


@pytest.mark.parametrize(
    "combination",
    [
        x if k == 0 else pytest.param(x, marks=pytest.mark.slow)
        for k, x in enumerate(every_two_together())
    ],
    ids=" ".join,
)
def test_any_model_in_groups_agrees_with_dense_formulas(combination):
    y = case_of(*combination).y * INSIDE
    case = case_of(
        *combination, y=y, within=pd.Series(GROUPS), impossible=[(0, 4)][: not y[:, 0, 4].any()]
    )
    is_pair = case.is_pair & INSIDE
    is_pair[:, 0, 4] &= y[:, 0, 4].any()
    case.km -= case.km[is_pair].mean()
    post = quick_fit(case.model, draws=20, warmup=40, chains=1)
    draws = each(post.draws())
    etas = [(eta_of(case, x) + x["group_offset"][GROUPS])[is_pair] for x in draws]
    laws = [law_of(case.family, *x) for x in zip(etas, draws, strict=True)]

    pairs = np.argwhere(is_pair[0]).tolist()
    predicted = np.concatenate([post.predict(pairs, **which) for which in case.which])
    assert predicted == pytest.approx(np.mean([law.mean() for law in laws], axis=0))
    log_p = np.array([law.logpmf(y[is_pair]) for law in laws])
    lppd = np.sum(special.logsumexp(log_p, axis=0) - np.log(len(draws)))
    waic = post.waic(penalty="variance")
    assert waic.value == pytest.approx(-2 * (lppd - log_p.var(axis=0, ddof=1).sum()))

    made = np.array([as_matrices(case, x) for x in post.simulate(20, seed=1)]).any(axis=0)
    assert not made[~(is_pair if combination[0] == "directed" else is_pair | is_pair.mT)].any()
    post.save("any.posterior")
    loaded = ns.load("any.posterior")
    assert (repr(loaded), loaded.waic(penalty="variance")) == (repr(post), waic)


@pytest.mark.slow
@pytest.mark.parametrize("directed", [False, True])
def test_vi_agrees_with_the_general_sampler(directed):
    model = ns.SocialityModel(villages(1, (25, 20, 30) * 3, directed=directed), **IN_VILLAGES)
    with short_chains():
        exact, quick = model.fit("nuts", seed=1, chains=2), model.fit("vi", seed=1)
    table = table_of(exact)
    table["vi"], table["vi_sd"] = table_of(quick)
    table = table.filter(regex=HEAVY_TAILED, axis=0)
    groups = exact.groups().assign(vi=quick.groups()["mean"], vi_sd=quick.groups()["sd"])
    for rows in (table, groups):
        assert (abs(rows["vi"] - rows["mean"]) < 0.35 * rows["sd"]).all()
        assert (abs(rows["vi_sd"] / rows["sd"] - 1) < 0.2).all()


@pytest.mark.slow
def test_a_covariates_interval_is_as_wide_as_it_should_be_in_small_groups():
    model = ns.SocialityModel(villages(0, (10,) * 30, mu=-0.8), **IN_VILLAGES)
    with short_chains():
        exact, quick = model.fit("nuts", seed=1).summary(), model.fit("vi").summary()
    ratio = quick.loc["beta[age]", "sd"] / exact.loc["beta[age]", "sd"]
    assert abs(ratio - 1) < 4.5 / np.sqrt(2 * exact.loc["beta[age]", "ess_tail"])


@pytest.mark.filterwarnings("ignore:.*the residuals cluster")
def test_homophily_is_right_in_groups_and_wrong_in_one_graph():
    graph = villages(0, (20,) * 40)
    grouped, pooled = (
        quick_fit(ns.SocialityModel(graph, **IN_VILLAGES | {"within": within}), "vi")
        .summary()
        .loc["homophily[caste]"]
        for within in ("village", None)
    )
    assert abs(grouped["mean"] - 0.7) < 3.5 * grouped["sd"]
    assert 0.7 - pooled["mean"] > 7 * pooled["sd"]


def test_results_name_the_group_and_can_be_asked_for_one(graph, post):
    table, village = post.intervals(), dict(graph.nodes(data="village"))
    assert dict(table["group"]) == village
    assert table.groupby("group")["mean"].sum().to_numpy() == pytest.approx(0, abs=1e-8)
    one = post.intervals(group=1)
    assert one["mean"].to_dict() == pytest.approx(table.query("group == 1")["mean"].to_dict())
    assert set(post.node_draws(group=1, size=5)) == set(one.index)
    assert set(post.likely_ties(group=1)["source"]) <= set(one.index)
    assert set(post.surprising_ties(group=1)["target"]) <= set(one.index)
    density = nx.density(graph.subgraph(one.index))
    assert post.check(3, seed=1, group=1).loc["density", "observed"] == pytest.approx(density)

    sizes = pd.Series(village).value_counts().sort_index()
    assert list(post.groups()["nodes"]) == list(sizes)
    assert post.groups()["ties"].sum() == graph.number_of_edges()
    ranks = post.ranks().groupby("group")["mean"].mean()
    assert list(ranks) == pytest.approx(list((sizes + 1) / 2))
    with pytest.raises(ValueError, match=r"no group 9\. Choose from 0, 1, 2, 3"):
        post.intervals(group=9)


def test_the_adjacency_matrix_has_a_block_for_each_group(post):
    groups = np.repeat(range(4), post.groups()["nodes"])
    rows, cols = np.nonzero(post.plot.adjacency().images[0].get_array())
    assert np.array_equal(groups[rows], groups[cols])


def test_a_variational_fit_is_saved_whole(post):
    post.save("villages.posterior")
    loaded = ns.load("villages.posterior")
    assert repr(loaded) == repr(post)
    assert Path("villages.posterior").stat().st_size < 200_000
    assert loaded.groups().equals(post.groups())
    assert loaded.intervals(group=2).equals(post.intervals(group=2))


def test_groups_may_be_given_in_any_way(graph, post):
    village, table = dict(graph.nodes(data="village")), pd.DataFrame(dict(graph.nodes(data=True))).T
    halves = pd.DataFrame({"east": table["village"] > 1, "odd": table["village"] % 2 == 1})
    for G, within in [
        (graph, village),
        (graph, pd.Series(village).sort_index()),
        (graph, halves),
        (ig.Graph.from_networkx(graph), "village"),
    ]:
        other = ns.SocialityModel(G, **IN_VILLAGES | {"within": within}).fit(seed=1, annotate=False)
        assert list(other.sociality.values()) == pytest.approx(list(post.sociality.values()))


@pytest.mark.parametrize("method", ["vi", "mcmc"])
def test_odd_groups_are_ordinary_input(method):
    parts = [nx.karate_club_graph(), nx.empty_graph(1), nx.empty_graph(6), nx.complete_graph(5)]
    graph = nx.disjoint_union_all([*parts, nx.star_graph(7)])
    within = pd.Series(np.repeat(range(5), [34, 1, 6, 5, 8]))
    post = quick_fit(ns.SocialityModel(graph, within=within), method)
    groups, alone = post.groups(), post.intervals().loc[34]
    assert (groups["mean"].idxmin(), groups["mean"].idxmax(), groups["sd"].idxmax()) == (2, 3, 1)
    assert [alone["mean"], alone["sd"]] == pytest.approx([0, 0], abs=1e-6)


def test_bad_groups_are_named(karate):
    with pytest.raises(
        ValueError, match=r"\(0, 31\) is a tie across groups, from 'Mr. Hi' to 'Off"
    ):
        ns.SocialityModel(karate, within="club")
    with pytest.raises(ValueError, match="No group has an observed pair"):
        ns.SocialityModel(nx.empty_graph(5), within={k: k for k in range(5)})
    del karate.nodes[7]["club"]
    with pytest.raises(ValueError, match=r"missing for nodes 7\. Give each node its group"):
        ns.SocialityModel(karate, within="club")
    with pytest.raises(ValueError, match=r"no groups\. Make the model with within="):
        ns.SocialityModel(karate).fit().groups()


@pytest.mark.parametrize("argument", ["covariates", "homophily"])
def test_what_a_whole_group_shares_is_refused(graph, argument):
    with pytest.raises(ValueError, match="'village'"):
        ns.SocialityModel(graph, within="village", **{argument: "village"})
