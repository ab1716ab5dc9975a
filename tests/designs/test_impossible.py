"""`impossible`: pairs that had no chance of a tie."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse, special, stats

import netsociality as ns
from tests.support import data_file, quick_fit, short_chains

PAIRS = [(0, 33), (0, 32), (1, 33), (2, 33), (16, 25)]


@pytest.fixture(scope="module")
def marmosets():
    """The graph, the table of pairs, and a square table of which were impossible."""
    nodes = pd.read_csv(data_file("relations/marmosets_nodes.csv"), index_col="id")
    pairs = pd.read_csv(data_file("relations/marmosets_pairs.csv"))
    graph = nx.DiGraph()
    graph.add_nodes_from(nodes.to_dict("index").items())
    graph.add_edges_from(pairs.query("aggressed == 1")[["source", "target"]].to_numpy().tolist())
    square = pairs.pivot(index="source", columns="target", values="no_opportunity").fillna(1)
    return graph, pairs, square


def dense_draws(n, senders, receivers, y, sweeps, rng):
    """Of μ, δ, the two log τ² and atanh ρ, by Albert and Chib's sampler on the listed pairs."""
    centring = np.eye(n) - 1 / n
    design = np.hstack([np.ones((len(y), 1)), centring[senders], centring[receivers]])
    gram, sign, x, scales = design.T @ design, 2 * y - 1, np.zeros(2 * n + 1), np.zeros(3)

    def covariance(scales):
        sd, rho = np.exp(scales[:2] / 2), np.tanh(scales[2])
        return np.outer(sd, sd) * [[1, rho], [rho, 1]]

    def log_prior(scales):
        return np.sum(-2.5 * scales[:2] - np.exp(-scales[:2]) / 3) - 2 * np.log(np.cosh(scales[2]))

    for _ in range(sweeps):
        eta = design @ x
        z = eta - sign * special.ndtri(rng.random(len(y)) * special.ndtr(sign * eta))
        mu_precision = rng.gamma(2.5) / (1 / 3 + x[0] ** 2 / 2)
        prior = linalg.block_diag(mu_precision, np.kron(linalg.inv(covariance(scales)), np.eye(n)))
        root = linalg.cholesky(gram + prior)
        pull = linalg.solve_triangular(root, design.T @ z, trans="T")
        x = linalg.solve_triangular(root, pull + rng.normal(size=len(x)))
        effects = x[1:].reshape(2, n)
        for step in rng.normal(0, 0.25, (5, 3)):
            old, new = (
                log_prior(at)
                - n * np.log(np.linalg.det(covariance(at))) / 2
                - np.vdot(effects, np.linalg.solve(covariance(at), effects)) / 2
                for at in (scales, scales + step)
            )
            scales = scales + step * (new - old > -rng.exponential())
        yield np.concatenate([x[:1], (effects @ centring).ravel(), scales])


@pytest.mark.slow
def test_marmosets_agree_with_a_dense_sampler_of_their_possible_pairs(marmosets):
    graph, pairs, square = marmosets
    possible = pairs.query("no_opportunity == 0")
    assert len(possible) == 194
    given = possible["source"] - 1, possible["target"] - 1, possible["aggressed"].to_numpy()
    theirs = np.array(list(dense_draws(43, *given, 11_000, np.random.default_rng(0))))[1000:]

    model = ns.SocialityModel(graph, impossible=square)
    with short_chains():
        draws = model.fit("mcmc", seed=1, draws=2500, annotate=False).draws()
    scales = *np.log([draws["tau2_sender"], draws["tau2_receiver"]]), np.arctanh(draws["rho"])
    ours = np.column_stack([draws["mu"], draws["delta_sender"], draws["delta_receiver"], *scales])
    for power in (1, 2):
        batches = [
            ((x - theirs.mean(axis=0)) ** power).reshape(25, -1, 90).mean(axis=1)
            for x in (ours, theirs)
        ]
        assert stats.ttest_ind(*batches, equal_var=False).pvalue.min() > 1e-3 / 90

    means = quick_fit(model, "vi", annotate=False).intervals(role="sender")["mean"]
    assert (abs(means - theirs.mean(axis=0)[1:44]) < 0.35 * theirs.std(axis=0)[1:44]).all()


@pytest.mark.parametrize("design", ["impossible", "within"])
def test_nothing_crosses_between_the_marmosets_groups(marmosets, design):
    graph, _, square = marmosets
    options = {"impossible": square} if design == "impossible" else {"within": "group"}
    post = quick_fit(ns.SocialityModel(graph, **options), "vi", annotate=False)
    group = pd.Series(dict(graph.nodes(data="group")))

    lists = [post.likely_ties(1000), post.likely_ties(20, per_node=True)]
    assert [len(x) for x in lists] == [194 - 45] * 2
    arcs = [arc for replicate in post.simulate(50, seed=1) for arc in replicate.edges]
    for table in [*lists, pd.DataFrame(arcs, columns=["source", "target"])]:
        assert list(group[table["source"]]) == list(group[table["target"]])
    assert post.check(3, seed=1).loc["density", "observed"] == pytest.approx(45 / 194)
    for network in ("replicates", "observed"):
        reached = post.spread(2, 1.0, 200, network, seed=1).risk
        assert set(group[reached.index[reached > 0]]) == {1}
    with pytest.raises(ValueError, match=r"\(1, 43\)"):
        post.predict([(1, 43)])


def test_a_table_that_leaves_some_pairs_unsaid_is_questioned(marmosets):
    graph, pairs, _ = marmosets
    table = pairs[["source", "target", "no_opportunity"]]
    with pytest.warns(ns.NetsocialityWarning, match="nothing of 920 others.*within="):
        ns.SocialityModel(graph, impossible=table)
    model = ns.SocialityModel(graph, impossible=table, within="condition")
    network = model._specification.network
    assert network.n_pairs - network.n_unobserved == 194


def test_every_form_gives_the_fit_of_the_other_pairs(karate):
    other = nx.empty_graph(34)
    other.add_edges_from(PAIRS)
    matrix, table = nx.to_numpy_array(other), pd.DataFrame(PAIRS, columns=["from", "to"])
    forms = [PAIRS, iter(PAIRS), set(PAIRS), dict.fromkeys(PAIRS, True), table, other]
    forms += [matrix > 0, sparse.csr_array(matrix), pd.DataFrame(matrix).iloc[::-1]]
    expected = ns.SocialityModel(karate, missing=PAIRS).fit(seed=1, annotate=False).sociality
    for form in forms:
        post = ns.SocialityModel(karate, impossible=form).fit(seed=1, annotate=False)
        assert "5 impossible pairs" in repr(post)
        assert post.sociality == expected


def test_an_unobserved_pair_is_predicted_and_an_impossible_one_never(karate):
    ns.SocialityModel(karate, missing=PAIRS[:1], impossible=PAIRS[1:]).fit(seed=1).save("fit")
    post = ns.load("fit")
    likely = set(map(frozenset, post.likely_ties(600)[["source", "target"]].to_numpy()))
    made = {frozenset(tie) for replicate in post.simulate(30, seed=1) for tie in replicate.edges}
    for found in (likely, made):
        assert found & set(map(frozenset, PAIRS)) == {frozenset(PAIRS[0])}


@pytest.mark.slow
def test_each_snapshot_may_have_its_own(karate):
    model = ns.DynamicModel({2020: karate, 2021: karate.copy()}, impossible={2021: PAIRS})
    post = quick_fit(model, "vi", annotate=False)
    assert post.predict(PAIRS[:1], time=2020)[0] > 0.2
    with pytest.raises(ValueError, match="impossible"):
        post.predict(PAIRS[:1], time=2021)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([(0, 1)], r"\(0, 1\) is tied, but impossible has it"),
        ({(0, 33): 2}, r"impossible is 2 for \(0, 33\)"),
        ([(0, 99)], "99 is not in the network"),
        ("closed", "no column or edge attribute"),
    ],
)
def test_bad_input_is_named(karate, given, message):
    with pytest.raises(ValueError, match=message):
        ns.SocialityModel(karate, impossible=given)
