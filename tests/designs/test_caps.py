"""`max_nominations`: lists with a fixed number of lines."""

import networkx as nx
import numpy as np
import pytest
from scipy import integrate, special, stats

import netsociality as ns
from tests.field_studies import CAPPED, CLASSES, fitted, nominations
from tests.support import attributed_graph, dense_eta, each, quick_fit


@pytest.fixture(scope="module")
def graph():
    return nominations(0, n=24, cap=3, mu=-1.2)


@pytest.fixture(scope="module")
def post(graph):
    return quick_fit(ns.SocialityModel(graph, max_nominations=3), annotate=False, draws=150)


def test_a_cutoff_is_distributed_as_the_lowest_named_value(graph, post):
    """Given η, by quadrature. Its quantiles are then uniform, and independent between senders."""
    named, t = nx.to_numpy_array(graph, dtype=bool), np.linspace(0, 6, 301)[:, None]
    is_full, quantiles = named.sum(axis=1) == 3, []
    for draw in each(post.draws())[::5]:
        assert not draw["cutoff"][~is_full].any()
        for i in np.flatnonzero(is_full):
            x, others = dense_eta(draw)[i] - t, ~named[i] & (np.arange(24) != i)
            above, below = special.ndtr(x[:, named[i]]), special.ndtr(-x[:, others])
            hazards = stats.norm.pdf(x[:, named[i]]) / above
            density = above.prod(axis=1) * below.prod(axis=1) * hazards.sum(axis=1)
            cdf = integrate.cumulative_trapezoid(density, initial=0)
            quantiles.append(np.interp(draw["cutoff"][i], t[:, 0], cdf / cdf[-1]))
    assert len(quantiles) > 500
    assert stats.kstest(quantiles, "uniform").pvalue > 1e-3


def test_replicates_name_the_highest_values_up_to_the_cap(post):
    rng, draws = np.random.default_rng(0), each(post.draws())
    ours = np.array([nx.to_numpy_array(x, range(24)) for x in post.simulate(len(draws), seed=1)])
    latent = np.array([dense_eta(draw) for draw in draws]) + rng.normal(size=ours.shape)
    latent[:, range(24), range(24)] = -np.inf
    theirs = (latent > 0) & (latent >= np.sort(latent)[..., [-3]])
    assert ours.sum(axis=2).max() == 3
    for axis in (1, 2):
        gaps = (ours - theirs).sum(axis=axis)
        assert (abs(gaps.mean(axis=0)) <= 4.5 * gaps.std(axis=0) / len(draws) ** 0.5).all()


def test_few_lists_with_room_are_noted(post):
    assert "their means run high" in repr(post)
    notes = ns.SocialityModel(nominations(0, **CLASSES), within="room", **CAPPED)._source.notes
    assert notes[-1].endswith("of the lists are full.")


def test_it_is_saved_with_its_caps(post):
    post.save("capped.posterior")
    loaded = ns.load("capped.posterior")
    assert (repr(loaded), loaded.waic()) == (repr(post), post.waic())
    assert list(loaded.simulate(seed=1).edges) == list(post.simulate(seed=1).edges)


@pytest.mark.slow
def test_a_senders_effect_is_right_with_the_cap_and_too_small_without():
    graph = nominations(0, **CLASSES)
    with pytest.warns(ns.NetsocialityWarning, match="pass max_nominations=5"):
        naive = fitted(lambda _: graph, "vi", 1, within="room", covariates="score")
    capped = quick_fit(ns.SocialityModel(graph, within="room", **CAPPED), warmup=200, draws=200)
    right, wrong = (post.summary().loc["beta_sender[score]"] for post in (capped, naive))
    assert abs(right["mean"] - 0.3) < 3.5 * right["sd"]
    assert 0.3 - wrong["mean"] > 5 * wrong["sd"]


def test_a_pile_at_the_highest_degree_gets_a_hint(graph):
    assert "pass max_nominations=3" in repr(quick_fit(ns.SocialityModel(graph), "vi"))
    for seed in range(20):
        uncapped = ns.SocialityModel(attributed_graph(40, directed=True, seed=seed))
        assert not any("max_nominations" in note for note in uncapped._source.notes)


def test_each_sender_may_have_its_own_cap(graph):
    caps = {node: max(degree, 1) if node % 2 else None for node, degree in graph.out_degree}
    post = quick_fit(ns.SocialityModel(graph, max_nominations=caps), draws=20, annotate=False)
    most = np.max([[d for _, d in x.out_degree(range(24))] for x in post.simulate(40, seed=1)], 0)
    assert (most[1::2] <= list(caps.values())[1::2]).all()
    assert most[::2].max() > 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_nominations": 2}, "named 3, with a cap of 2"),
        ({"max_nominations": 0}, "at least 1"),
        ({"max_nominations": "score"}, "Give a whole number"),
        ({"max_nominations": 3, "directed": False}, "needs arcs"),
        ({"max_nominations": 3, "weight": "weight"}, "without weights or ranks"),
    ],
)
def test_bad_input_is_named(graph, options, message):
    graph = graph.copy()
    nx.set_edge_attributes(graph, 2, "weight")
    with pytest.raises(ValueError, match=message):
        ns.SocialityModel(graph, **options)


def test_vi_says_what_to_call_instead(graph):
    with pytest.raises(ValueError, match=r"max_nominations.*fit\('mcmc'\)"):
        ns.SocialityModel(graph, max_nominations=3).fit("vi")
