import random

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import netsociality as ns
from netsociality.analysis import contagion
from netsociality.posterior import outbreaks
from tests.support import attributed_graph, quick_fit, shuffled

RUNS = 20_000


def on_observed(graph, seeds, transmission):
    post = quick_fit(ns.SocialityModel(shuffled(graph)), "vi")
    return post.spread(seeds, transmission, RUNS, "observed", seed=1)


def assert_risks(risk, expected, runs):
    """`runs` is the number that would give the error of both together."""
    expected = pd.Series(expected)[risk.index]
    pooled = (risk + expected) / 2
    assert ((risk - expected).abs() <= 4 * np.sqrt(pooled * (1 - pooled) / runs)).all()


def assert_sizes(sizes, chances):
    counts = np.bincount(sizes, minlength=len(chances) + 1)
    assert counts[0] == 0
    assert stats.chisquare(counts[1:], len(sizes) * np.array(chances)).pvalue > 1e-3


@pytest.mark.parametrize("t", [0.3, 0.9])
def test_on_a_path_risk_falls_geometrically(t):
    result = on_observed(nx.path_graph(6), [0], t)
    assert_risks(result.risk, t ** np.arange(6), RUNS)
    assert_sizes(result.sizes, [*(t ** np.arange(5) * (1 - t)), t**5])


def test_on_a_star_the_size_is_binomial():
    t, leaves = 0.4, 6
    from_centre, from_leaf = (on_observed(nx.star_graph(leaves), [start], t) for start in (0, 1))
    assert_risks(from_centre.risk, [1] + [t] * leaves, RUNS)
    assert_sizes(from_centre.sizes, stats.binom.pmf(range(leaves + 1), leaves, t))
    assert_risks(from_leaf.risk, [t, 1] + [t * t] * (leaves - 1), RUNS)
    assert_sizes(from_leaf.sizes, [1 - t, *(t * stats.binom.pmf(range(leaves), leaves - 1, t))])


def epidemic(partners, seeds, transmission, rng):
    """Day by day: the ill try each partner who is still well, and then recover."""
    ill, recovered = set(seeds), set()
    while ill:
        recovered |= ill
        tries = (v for u in sorted(ill) for v in partners(u) if v not in recovered)
        ill = {v for v in tries if rng.random() < transmission}
    return recovered


def assert_matches(result, direct):
    runs = 1 / (1 / len(result.sizes) + 1 / len(direct))
    risks = {node: np.mean([node in x for x in direct]) for node in result.risk.index}
    assert_risks(result.risk, risks, runs)
    assert stats.ks_2samp(result.sizes, list(map(len, direct)), method="asymp").pvalue > 1e-3
    assert result.risk.sum() == pytest.approx(result.sizes.mean())


def test_arcs_transmit_one_way():
    graph, rng = attributed_graph(25, directed=True), random.Random(1)
    direct = [epidemic(graph.successors, [3, 8], 0.2, rng) for _ in range(4000)]
    assert_matches(on_observed(graph, [3, 8, 3], 0.2), direct)


@pytest.mark.parametrize("directed", [False, True])
def test_each_run_has_a_network_of_its_own(directed):
    graph = shuffled(attributed_graph(15, directed))
    post, labels = ns.SocialityModel(graph).fit(), np.array(graph)
    draws, rng, coins = post.draws(3000, seed=2), np.random.default_rng(3), random.Random(4)
    first, second = (draws.get(f"delta_{role}", draws["delta"]) for role in ("sender", "receiver"))
    direct = []
    for mu, senders, receivers in zip(draws["mu"], first, second, strict=True):
        tied = rng.random((15, 15)) < special.ndtr(mu + np.add.outer(senders, receivers))
        tied = tied if directed else np.triu(tied) | np.triu(tied).T
        partners = {node: labels[row].tolist() for node, row in zip(graph, tied, strict=True)}
        direct.append(epidemic(partners.get, [3], 0.35, coins))
    assert_matches(post.spread([3], 0.35, 1500, seed=1), direct)


@given(st.integers(0, 1000), st.booleans(), st.sampled_from([0, 1e-300, 1]))
def test_a_sure_tie_reaches_all_it_can_and_a_dead_one_nobody(seed, directed, t):
    graph = nx.gnp_random_graph(12, 0.15, seed, directed)
    ties, rng = nx.to_scipy_sparse_array(graph), np.random.default_rng(seed)
    runs = contagion.on_network(ties, np.array([2]), float(t), 3, rng)
    expected = {2} | (nx.descendants(graph, 2) if t == 1 else set())
    assert list(runs.reached) == [3 * (node in expected) for node in graph]
    assert list(runs.sizes) == [len(expected)] * 3
    steps = nx.single_source_shortest_path_length(graph, 2, None if t == 1 else 0).values()
    assert list(runs.totals) == list(np.cumsum(np.bincount(list(steps)))) * 3


@pytest.mark.parametrize("network", ["observed", "replicates"])
def test_threads_change_no_result(post, network, monkeypatch):
    monkeypatch.setattr(outbreaks, "_VISITS_IN_A_JOB", 1000)
    sizes = []
    for cores, seed in [(1, 1), (3, 1), (3, 2)]:
        monkeypatch.setattr(outbreaks, "threads_for", lambda network, cores=cores: cores)
        sizes.append(list(post.spread(0, 0.3, 52, network, seed).sizes))
    assert sizes[0] == sizes[1] != sizes[2]
    assert len(sizes[0]) == 52


def test_the_histogram_and_the_text_describe_the_runs(post):
    result = post.spread([0, 33], 0.3, 200, "observed", seed=1)
    bars = {round(bar.get_center()[0]): bar.get_height() for bar in result.plot().patches}
    shares = pd.Series(result.sizes).value_counts(normalize=True)
    assert {size: x for size, x in bars.items() if x} == pytest.approx(dict(shares))
    assert list(result.plot_network().collections[1].get_array()) == list(result.risk)
    assert f"They reach {result.sizes.mean():.1f} of 34 nodes" in repr(result)
    assert f"Most at risk: {result.risk.drop([0, 33]).idxmax()} (" in repr(result)


def test_unobserved_pairs_are_not_passed_over_in_silence(karate):
    post = ns.SocialityModel(karate, missing=[(0, 11)]).fit()
    with pytest.warns(ns.NetsocialityWarning, match="1 unobserved pair"):
        assert post.spread(0, 1, 5, "observed").risk[11] == 0
    assert post.spread(0, 1, 50, seed=1).risk[11] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "seeds is empty"),
        ((["Ann"],), "not in the network"),
        ((0, 10), "from 0 to 1"),
        ((0, 0.1, 10**8), "at most 10,000,000"),
        ((0, 0.1, 10, "real"), "'replicates', 'observed'"),
    ],
)
def test_mistakes_are_named(post, arguments, message):
    with pytest.raises(ValueError, match=message):
        post.spread(*arguments)


def test_generations_on_a_path_grow_by_the_powers_of_the_transmission():
    found = on_observed(nx.path_graph(8), [0], 0.7)
    expected = np.cumsum(0.7 ** np.arange(8))
    error = found.sizes.std() / np.sqrt(RUNS)
    assert found.generations["mean"].to_numpy() == pytest.approx(expected, abs=4 * error)
    assert found.generations["mean"].iloc[-1] == pytest.approx(found.sizes.mean())
    assert found.generations.loc[2, ["lower", "upper"]].tolist() == [1, 3]


@pytest.mark.slow
def test_seeds_side_by_side():
    centre, leaf = (on_observed(nx.star_graph(10), [seed], 0.5) for seed in (0, 1))
    table = centre.compare(leaf)
    assert list(table.index) == ["0", "1"]
    assert (np.abs(table["mean"] - [6, 1 + 0.5 * 5.5]) < 4 * table["se"]).all()
    ax = centre.plot_generations({"centre": centre, "leaf": leaf})
    assert [line.get_ydata()[-1] for line in ax.lines] == pytest.approx(table["mean"].tolist())
    assert [text.get_text() for text in ax.get_legend().texts][:2] == ["centre", "leaf"]
    assert len(centre.plot([leaf]).patches) == 2
    with pytest.raises(ValueError, match="one name"):
        centre.compare(on_observed(nx.star_graph(10), [0], 0.1))
    with pytest.raises(TypeError, match=r"results of spread\(\)"):
        centre.compare([[1]])
