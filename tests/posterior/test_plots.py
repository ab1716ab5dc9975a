import io
from xml.etree import ElementTree

import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from scipy.integrate import trapezoid

import netsociality as ns
from tests.support import CASE_FITS, make_case, quick_fit


def rendered(ax):
    with plt.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(text := io.StringIO(), format="svg")
    return text.getvalue()


@pytest.mark.parametrize(("name", "method"), CASE_FITS)
def test_every_plot_draws_on_the_given_axes(name, method):
    post = quick_fit(make_case(name)[1], method)
    plot = post.plot
    plots = [
        plot.density,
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
    assert [text.get_text().strip() for text in ax.get_legend().texts] == [post.backend, "_paper"]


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
