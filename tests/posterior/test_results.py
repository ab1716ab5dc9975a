"""Tables, displays and draws."""

import sys

import networkx as nx
import numpy as np
import pytest

import netsociality as ns
from tests.support import CASE_FITS, make_case, quick_fit


def test_tables(post):
    extra = ["ess", "r_hat", "ess_tail"] if post.elbo is None else []
    assert list(post.summary().index) == ["mu", "sigma2", "tau2"]
    assert list(post.summary()) == ["mean", "sd", "lower", "upper", *extra]
    table, delta = post.intervals(0.8), post.draws(4000, seed=1)["delta"]
    inside = (table["lower"].to_numpy() < delta) & (delta < table["upper"].to_numpy())
    assert inside.mean(axis=0) == pytest.approx(0.8, abs=4.5 * np.sqrt(0.16 / 4000))
    assert list(table["sign"]) == list(
        np.select([table["lower"] > 0, table["upper"] < 0], ["above", "below"], "average")
    )
    assert np.abs(delta.sum(axis=1)).max() < 1e-9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda post: post.intervals(95), "between 0 and 1"),
        (lambda post: post.intervals(role="sender"), "Only directed and two-mode"),
        (lambda post: post.predict([(0, "x")]), "not in the network"),
        (lambda post: post.waic(penalty="bic"), "'paper', 'variance'"),
        (lambda post: post.partition(clusters=99), "at most 34"),
        (lambda post: post.draws(10**9), "size="),
        (lambda post: post.simulate(10**9), "at most 10,000,000"),
        (lambda post: post.check(10**9), "at most 10,000,000"),
        (lambda post: ns.Prior().tie_probabilities(10**10), "at most 500,000,000"),
        (lambda post: post.annotate(nx.path_graph("ab")), "None of the graph's nodes"),
        (lambda post: post.annotate(partition=[{0, 1}, {1}]), "two sets"),
        (lambda post: post.check(statistics={"density": len}), "built in"),
    ],
)
def test_a_bad_argument(post, call, message):
    with pytest.raises(ValueError, match=message):
        call(post)


def test_labels_stay_text_in_displays(karate):
    graph = nx.relabel_nodes(karate, {33: "<script>x</script>", 0: "\x1b[2J"})
    nx.set_node_attributes(graph, nx.get_node_attributes(graph, "club"), "<i>")
    post = ns.SocialityModel(graph, homophily="<i>").fit()
    assert "&lt;script&gt;" in post._repr_html_()
    assert "<script>" not in post._repr_html_()
    assert "<i>" not in post._repr_html_()
    assert "\x1b" not in repr(post)
    assert "Ties are binary" in repr(post)


def test_a_model_without_sociality_says_how_to_get_it():
    with pytest.raises(ValueError, match=r"DistanceModel\(G, sociality=True\)"):
        quick_fit(make_case("distance")[1]).intervals()


@pytest.mark.parametrize(("name", "method"), CASE_FITS)
@pytest.mark.slow
def test_to_arviz(name, method):
    post = quick_fit(make_case(name)[1], method)
    data = post.to_arviz(seed=1)["posterior"]
    assert list(data["node"]) == post.nodes
    for variable, draws in post.draws(seed=1).items():
        assert data[variable].dims[:2] == ("chain", "draw")
        assert np.array_equal(data[variable].to_numpy().reshape(draws.shape), draws)
    assert data.sizes["chain"] == (1 if method == "vi" else 2)


@pytest.mark.parametrize(
    ("module", "extra", "call"),
    [
        ("xarray", "arviz", lambda post: post.to_arviz()),
        ("matplotlib.pyplot", "plot", lambda post: post.plot.intervals()),
    ],
)
def test_a_missing_extra_is_named(post, module, extra, call):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, module, None)
        with pytest.raises(ImportError, match=f"'{extra}' extra"):
            call(post)
