import io
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from scipy.integrate import trapezoid

import netsociality as ns
from tests.support import CASE_FITS, make_case, quick_fit, shuffled

MODES = ("mode0", "mode1")


def rendered(ax):
    with plt.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(text := io.StringIO(), format="svg")
    return text.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize(("name", "method"), CASE_FITS)
def test_every_plot_draws_on_the_given_axes(name, method):
    post = quick_fit(make_case(name)[1], method)
    plot = post.plot
    plots = [
        plot.density,
        plot.coefficients,
        plot.adjacency,
        plot.network,
        plot.elbo if method == "vi" else plot.trace,
    ]
    plots.append(lambda ax: plot.check(post.check(20, seed=1), ax=ax))
    plots += [plot.coclustering] * (name not in ("distance", "eigen"))
    plots += [plot.intervals] * (name not in ("distance", "eigen", "class"))
    plots += [plot.prior_predictive] * ("mu" in post.summary().index)
    figure, axes = plt.subplots(len(plots))
    for draw, ax in zip(plots, axes, strict=True):
        assert draw(ax=ax) is ax
        assert ax.has_data()
    figure.canvas.draw()
    assert len(plt.get_fignums()) == 1


def test_the_intervals_drawn_are_the_tables(post):
    segments = [s for lines in post.plot.intervals().collections for s in lines.get_segments()]
    drawn = np.array(sorted(segments, key=lambda segment: segment[0, 0]))[:, :, 1]
    assert drawn == pytest.approx(
        post.intervals().sort_values("mean", kind="stable")[["lower", "upper"]].to_numpy()
    )


def test_overlaid_densities_have_unit_area(post, karate):
    ax = post.plot.density("tau2", others={"_paper": ns.SocialityModel(karate).fit("cavi")})
    assert [trapezoid(*line.get_data()[::-1]) for line in ax.lines] == pytest.approx(
        [1, 1], abs=0.01
    )
    method = "mcmc" if post.elbo is None else "vi"
    assert [text.get_text().strip() for text in ax.get_legend().texts] == [method, "_paper"]


@pytest.mark.parametrize("name", ["intervals", "network", "adjacency", "coclustering"])
def test_a_dollar_stays_text(karate, name):
    post = ns.SocialityModel(nx.relabel_nodes(karate, {33: r"$\oops$", 0: "$5 & $6"})).fit()
    svg = rendered(getattr(post.plot, name)())
    assert r"$\oops$" in svg
    assert "$5 &amp; $6" in svg


def test_control_characters_leave_an_svg_valid(karate):
    name = "a\x00\x1b\uffff"
    nx.set_node_attributes(karate, nx.get_node_attributes(karate, "club"), name)
    model = ns.SocialityModel(nx.relabel_nodes(karate, {0: name}), homophily=name)
    post = model.fit()
    for ax in (
        post.plot.density(others={name: post}),
        post.plot.density(f"homophily[{name}]"),
        post.plot.check(post.check(5, seed=1, statistics={name: len})),
        post.plot.intervals(),
    ):
        assert r"a\x00\x1b\uffff" in "".join(ElementTree.fromstring(rendered(ax)).itertext())


def test_special_spaces_and_joiners_stay_text(karate):
    name = "Jean\xa0Val\u200cjean"
    post = ns.SocialityModel(nx.relabel_nodes(karate, {0: name})).fit()
    axes = post.plot.intervals()
    assert name in [label.get_text() for label in axes.get_xticklabels() + axes.get_yticklabels()]


def test_large_networks_are_thinned_and_say_so():
    post = ns.SocialityModel(ns.sociality_graph(5000, -3, 0.1, seed=1)).fit()
    assert "1,000 of 5,000" in post.plot.intervals().get_xlabel()
    assert "400 of 5,000" in post.plot.network().get_title()
    assert post.plot.adjacency().images[0].get_array().shape == (100, 100)


def test_equal_scores_are_all_drawn_as_average():
    dots = ns.SocialityModel(nx.complete_graph(12)).fit().plot.network().collections[1]
    assert dots.norm(dots.get_array()).tolist() == [0.5] * 12
    assert len(set(dots.get_sizes())) == 1


@pytest.fixture(scope="module")
def davis():
    graph = shuffled(nx.davis_southern_women_graph())
    return graph, ns.SocialityModel(graph).fit()


def ticks(labels):
    return [label.get_text() for label in labels]


def test_two_modes_are_ranked_side_by_side(davis):
    post = davis[1]
    each = [post.intervals(role=role).sort_values("mean", kind="stable") for role in MODES]
    assert ticks(post.plot.intervals().get_xticklabels()) == [*each[0].index, *each[1].index]


def test_two_modes_are_the_rows_and_the_columns(davis):
    graph, post = davis
    ax = post.plot.adjacency()
    rows, columns = ticks(ax.get_yticklabels()), ticks(ax.get_xticklabels())
    assert (len(rows), len(columns)) == (18, 14)
    expected = nx.bipartite.biadjacency_matrix(graph, rows, columns).toarray()
    assert np.array_equal(ax.images[0].get_array(), expected)


def test_each_mode_has_its_own_block_of_tiers(davis):
    post = davis[1]
    ax = post.plot.coclustering(seed=1)
    names, values = ticks(ax.get_yticklabels()), ax.images[0].get_array()
    assert np.array_equal(values[18:, 18:], post.coclustering(names[18:], 1, role="mode1"))
    assert values.mask[:18, 18:].all()
    assert post.plot.coclustering(role="mode1").images[0].get_array().shape == (14, 14)
    assert "mix the two modes" in repr(post.coclustering(seed=1))


def test_a_legend_calls_groups_what_the_manual_does(post):
    for partition, noun in [(post.partition(clusters=2), "tier"), ([{0}, {1}], "group")]:
        legend = post.plot.intervals(partition=partition).get_legend()
        assert ticks(legend.texts)[:2] == [f"{noun} 1", f"{noun} 0"]


def test_the_forest_plot_is_the_summary():
    post = quick_fit(make_case("directed")[1], "vi")
    ax, rows = post.plot.coefficients(level=0.8), post.summary(0.8).filter(like="[", axis=0)
    assert ticks(ax.get_yticklabels()) == list(rows.index)
    drawn = np.array(ax.collections[0].get_segments())[:, :, 0]
    assert drawn == pytest.approx(rows[["lower", "upper"]].to_numpy())
    assert ticks(post.plot.coefficients(["tau2_sender"]).get_yticklabels()) == ["τ² (sender)"]
    with pytest.raises(ValueError, match="must be one of 'mu'"):
        post.plot.coefficients(["age"])


@pytest.mark.slow
def test_intervals_of_the_highest_or_of_some_nodes():
    def names(ax):
        return [text.get_text() for text in ax.get_xticklabels()]

    plot = ns.SocialityModel(nx.les_miserables_graph()).fit().plot
    assert names(plot.intervals(top=3)) == ["Marius", "Gavroche", "Valjean"]
    assert names(plot.intervals(nodes=["Valjean", "Napoleon"])) == ["Napoleon", "Valjean"]
    assert names(plot.intervals(top=1, nodes="Myriel")) == ["Myriel", "Valjean"]
    assert plot.intervals(top=3).get_title() == "Of 77 nodes, the 3 highest"
    with pytest.raises(ValueError, match="not in the network"):
        plot.intervals(nodes=["Hamlet"])
    davis = ns.SocialityModel(nx.davis_southern_women_graph()).fit()
    assert names(davis.plot.intervals(top=1))[1:] == ["E8"]
    assert names(davis.plot.intervals(nodes=["E8"])) == ["E8"]
