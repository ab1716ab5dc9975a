import sys
from unittest import mock

import arviz_stats
import networkx as nx
import numpy as np
import pytest
from scipy import special, stats

import netsociality as ns
from tests.support import attributed_graph, quick_fit, shuffled


def test_the_log_likelihood_is_that_of_the_trees_own_draws(karate):
    graph = shuffled(karate)
    post = ns.SocialityModel(graph, weight="weight", missing=[(0, 1)]).fit()
    tree = post.to_arviz(log_likelihood=True)
    draws, y = tree["posterior"], tree["observed_data"]["y"]
    pairs = list(zip(y["source"].values, y["target"].values, strict=True))
    assert len(set(map(frozenset, pairs)) - {frozenset((0, 1))}) == len(pairs) == 560
    assert list(y.values) == [graph.get_edge_data(*pair, {"weight": 0})["weight"] for pair in pairs]
    first, second = (draws["delta"].sel(node=y[end].values).values for end in ("source", "target"))
    mean = np.exp(draws["mu"].values[..., None] + first + second)
    shape = draws["shape"].values[..., None]
    expected = stats.nbinom.logpmf(y.values, shape, shape / (shape + mean))
    assert np.allclose(tree["log_likelihood"]["y"], expected, atol=1e-7)


def test_loo_agrees_with_waic(post):
    loo = arviz_stats.loo(post.to_arviz(seed=1, log_likelihood=True))
    waic, by_variance = post.waic(), post.waic(penalty="variance")
    assert abs(-2 * loo.elpd - waic.value) < waic.se
    # That form of WAIC is the same quantity as LOO, but for terms in 1 / pairs².
    assert abs(-2 * loo.elpd - by_variance.value) < 0.1 * waic.se
    assert 2 * loo.se == pytest.approx(by_variance.se, rel=0.02)


def test_with_reciprocity_a_unit_is_both_arcs():
    graph = shuffled(attributed_graph(12, directed=True))
    post = ns.SocialityModel(graph, reciprocity=True, missing=[(0, 1)]).fit()
    tree = post.to_arviz(seed=1, log_likelihood=True)
    seen = tree["observed_data"].to_dataset().to_dataframe()
    arcs = [(x.source, x.target) for x in seen[seen["y"] == 1].itertuples()]
    arcs += [(x.target, x.source) for x in seen[seen["y_reverse"] == 1].itertuples()]
    assert set(arcs) == set(graph.edges) - {(0, 1)}
    assert (len(seen), seen.isna().sum().sum()) == (66, 1)
    log_p = tree["log_likelihood"]["y"].values[0]
    assert special.logsumexp(log_p, axis=0, b=1e-3).sum() == pytest.approx(
        post.waic().lppd, abs=0.5
    )


def test_each_pair_of_a_stack_has_its_layer():
    layers = {name: shuffled(attributed_graph(12, seed=k)) for k, name in enumerate("ab")}
    tree = quick_fit(ns.MultilayerModel(layers), "vi").to_arviz(log_likelihood=True)
    seen = tree["observed_data"].to_dataset().to_dataframe()
    assert len(seen) == 2 * 66
    assert all(layers[x.layer].has_edge(x.source, x.target) == x.y for x in seen.itertuples())


def test_too_many_pairs_are_refused():
    post = ns.SocialityModel(nx.barabasi_albert_graph(1100, 3, seed=1)).fit()
    with pytest.raises(ValueError, match=r"Use waic\(\)"):
        post.to_arviz(log_likelihood=True)


@pytest.mark.parametrize(("version", "kind"), [("0.23.4", "list"), ("1.0.0", "DataTree")])
def test_an_older_arviz_gets_its_own_container(post, tmp_path, monkeypatch, version, kind):
    (tmp_path / "arviz.py").write_text(
        f"__version__ = {version!r}\n"
        "class InferenceData:\n"
        "    from_datatree = lambda tree: list(tree.children)\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    with mock.patch.dict(sys.modules):
        sys.modules.pop("arviz", None)
        del sys.modules["arviz_stats"]
        data = post.to_arviz()
    assert (type(data).__name__, list(data)) == (kind, ["posterior"])
