"""On extreme shapes VI is right or says that it may not be, and default MCMC converges."""

import networkx as nx
import pandas as pd
import pytest

import netsociality as ns
from tests.shapes import SHAPES, clique_with_isolates, errors, fit_vi, long_mcmc, one_way, shape
from tests.support import data_file, quick_fit

REPORTED = {
    "star of 30": nx.star_graph(30),
    "star of 100": nx.star_graph(100),
    "star of 200": nx.star_graph(200),
    "clique with one isolate": clique_with_isolates(30, 31),
    "clique with 100 isolates": clique_with_isolates(12, 112),
    "growing tree": nx.gn_graph(200, seed=1),
    "pecking order": one_way(nx.complete_graph(40)),
}
# `make bench ONLY=extremes` runs them all.
SOME_SHAPES = [name for name in SHAPES if not name.endswith("00")][::7]


@pytest.mark.slow
@pytest.mark.parametrize("name", [*REPORTED, *SOME_SHAPES])
def test_vi_is_right_or_warns_and_mcmc_converges(name):
    graph = REPORTED[name] if name in REPORTED else shape(name)
    model = ns.SocialityModel(graph)
    assert model.fit("mcmc", seed=1, annotate=False).converged
    fast, warned = fit_vi(model)
    if not warned:
        error, sd_ratios = errors(fast, long_mcmc(model))
        assert error < 0.35
        assert sd_ratios == pytest.approx(1, abs=0.2)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["star of 30", "clique with one isolate"])
def test_vi_is_close_even_a_little_past_where_it_warns(name):
    model = ns.SocialityModel(REPORTED[name])
    error, sd_ratios = errors(fit_vi(model)[0], long_mcmc(model))
    assert error < 0.35
    assert sd_ratios == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("name", ["pecking order", "growing tree"])
def test_the_sd_of_averaged_roles_is_that_of_the_draws(name):
    """A node's two effects nearly cancel here, so an error in their covariance shows."""
    post = quick_fit(ns.SocialityModel(REPORTED[name].copy()), "vi")
    sd = post.intervals()["sd"].to_numpy()
    assert sd == pytest.approx(post.draws(4096, seed=1)["delta"].std(axis=0), rel=0.15)


@pytest.mark.slow
def test_averaged_roles_keep_their_sd_where_the_ties_say_little_of_rho():
    """Here ρ's mode is near −1, where a node's two effects cancel, but its mean is near 0."""
    model = ns.SocialityModel(shape("grid, as it is, one way, 100"))
    fast, warned = fit_vi(model)
    assert not warned
    assert errors(fast, long_mcmc(model))[1] == pytest.approx(1, abs=0.2)


def with_isolates(graph, n):
    graph.add_nodes_from(range(n))
    return graph


@pytest.mark.parametrize(
    "graph",
    [
        with_isolates(nx.gnm_random_graph(500, 500, seed=1), 5000),
        with_isolates(nx.DiGraph((k % 300, 300 + 3 * k) for k in range(900)), 3000),
    ],
    ids=["most are isolates", "most send nothing"],
)
def test_vi_warns_where_most_effects_are_bounded_on_one_side(graph):
    with pytest.warns(ns.NetsocialityWarning, match=r"VI may .* Use fit\('mcmc'\)"):
        ns.SocialityModel(graph).fit("vi")


@pytest.mark.slow
def test_vi_warns_where_the_effects_settle_nearly_every_tie():
    with pytest.warns(ns.NetsocialityWarning, match=r"too narrow .* Use fit\('mcmc'\)"):
        ns.SocialityModel(shape("grid, complement, one way, 300")).fit("vi")


@pytest.mark.slow
def test_the_doubt_stays_with_the_posterior_and_reaches_studies():
    model = ns.SocialityModel(REPORTED["star of 100"])
    post = quick_fit(model, "vi", annotate=False)
    assert post.converged
    assert "VI may be inaccurate" in repr(post)
    with pytest.warns(ns.NetsocialityWarning, match="VI may be inaccurate"):
        ns.compare({"star": model}, progress=False)


def real_networks(folder):
    for path in sorted(data_file(folder).iterdir()):
        if path.name.endswith("_ties.csv"):
            ties, directed = pd.read_csv(path), path.name == "polblogs_ties.csv"
            graph = nx.from_pandas_edgelist(ties, create_using=nx.DiGraph if directed else nx.Graph)
            if (nodes := path.with_name(path.name.replace("ties", "nodes"))).exists():
                graph.add_nodes_from(pd.read_csv(nodes)["id"])
            yield path.name, graph
        elif path.suffix != ".csv":
            yield path.name, ns.read_graph(path)


@pytest.mark.filterwarnings("ignore::netsociality.NetsocialityWarning")
@pytest.mark.parametrize("folder", ["paper", "large", "communities"])
@pytest.mark.slow
def test_vi_does_not_warn_on_real_networks(folder):
    warned = {name: fit_vi(ns.SocialityModel(graph))[1] for name, graph in real_networks(folder)}
    assert warned
    assert [name for name in warned if warned[name]] == []
