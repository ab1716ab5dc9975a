"""The map of a fit, in the user's library, on the graph, in a plot and in a file."""

import pickle
from itertools import combinations

import igraph as ig
import matplotlib.pyplot as plt
import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import netsociality as ns
from tests.maps import likeness, points_of
from tests.support import quick_fit

PARTS = [range(30), range(30, 35), range(35, 38), range(38, 40), [40], [41], [42]]


def in_parts():
    lesser = map(nx.complete_graph, map(len, PARTS[1:]))
    return nx.disjoint_union_all([nx.connected_caveman_graph(5, 6), *lesser])


@pytest.fixture(scope="module", params=["vi", "nuts"])
def fitted(request):
    graph = in_parts()
    return graph, quick_fit(ns.SocialityModel(graph, positions=2), request.param)


def test_components_keep_apart_and_groups_together(fitted):
    points = points_of(fitted[1].positions())
    boxes = [(points[part].min(axis=0), points[part].max(axis=0)) for part in PARTS]
    for (low, high), (other_low, other_high) in combinations(boxes, 2):
        assert (high < other_low).any() or (other_high < low).any()
    assert np.ptp(points) < 4 * np.ptp(points[:30])
    assert (
        np.mean([pdist(cave).mean() for cave in np.split(points[:30], 5)])
        < pdist(points[:30]).mean() / 2
    )


def test_draws_lie_about_the_map_as_far_as_its_sds_say():
    post = ns.SocialityModel(nx.grid_2d_graph(6, 6), positions=2).fit(seed=1, starts=1)
    draws, points = post.draws(2000, seed=1)["positions"], points_of(post.positions())
    sizes = np.sum(draws * points, axis=(1, 2), keepdims=True) / np.sum(points**2)
    gaps = draws / sizes - points  # the sds take the map's size as given
    assert abs(gaps.mean(axis=0)).max() < 4.5 * gaps.std(axis=0).max() / np.sqrt(2000) + 0.01
    # Moving, turning and scaling a draw takes 4 of its 72 degrees of freedom.
    found = np.sqrt(np.mean(gaps**2, axis=(0, 2)) * 72 / 68)
    assert found == pytest.approx(points_of(post.position_sd), rel=0.1)


def test_the_graph_holds_the_map_until_another_fit(fitted):
    graph, post = fitted[0].copy(), fitted[1]
    held = [[x[f"sociality_position_{k}"] for k in (1, 2, "sd")] for x in graph.nodes.values()]
    assert np.array_equal(
        held, np.column_stack([points_of(post.positions()), points_of(post.position_sd)])
    )
    ns.SocialityModel(graph).fit()
    assert not any("position" in name for name in graph.nodes[0])


def test_the_plot_is_on_the_map_and_shows_each_sd(fitted):
    post = fitted[1]
    ax, points = post.plot.network(uncertainty=True), points_of(post.positions())
    halos, dots = ax.findobj(lambda x: x.get_gid() == "halos")[0], ax.collections[1]
    assert abs(dots.get_offsets() - points).max() < 0.1 * np.ptp(points)
    assert halos.get_widths() / 2 == pytest.approx(points_of(post.position_sd)[:40])
    with pytest.raises(ValueError, match="leave out pos"):
        post.plot.network(nx.circular_layout(fitted[0]), uncertainty=True)


def test_gephi_gets_the_map_in_place_of_an_older_layout(fitted):
    graph, post = fitted
    nx.set_node_attributes(
        graph, {node: {"position": {"x": 0, "y": node, "z": 0}} for node in graph}, "viz"
    )
    ns.write_gexf(post, "map.gexf")
    looks = [look["position"] for _, look in nx.read_gexf("map.gexf").nodes(data="viz")]
    assert likeness([[x["x"], x["y"]] for x in looks], points_of(post.positions())) > 0.9999


def test_a_saved_fit_has_the_same_map(fitted):
    fitted[1].save("map.posterior")
    loaded = ns.load("map.posterior")
    assert np.array_equal(points_of(loaded.positions()), points_of(fitted[1].positions()))
    assert loaded.position_sd == fitted[1].position_sd


def test_a_layout_goes_straight_into_either_library():
    graph = ig.Graph.from_networkx(original := in_parts())
    layout = ns.sociality_layout(graph, seed=1)
    assert not any("sociality" in name for name in graph.vs.attributes())
    post = ns.SocialityModel(original, positions=2).fit(seed=1)
    assert np.array_equal(points_of(layout), points_of(post.positions()))
    assert nx.draw_networkx_nodes(original, post.positions()).get_offsets().shape == (43, 2)
    drawn = ig.plot(graph, layout=pickle.loads(pickle.dumps(layout)), target=plt.subplots()[1])
    assert np.array_equal(drawn.get_vertices().get_offsets(), points_of(layout))


def test_without_geometry_a_layout_still_draws_a_tree():
    tree = nx.balanced_tree(2, 4)
    layout = ns.sociality_layout(tree, seed=1)
    lengths = [np.linalg.norm(layout[u] - layout[v]) for u, v in tree.edges]
    assert np.mean(lengths) < pdist(points_of(layout)).mean() / 2


def test_one_dimension_keeps_its_components_apart_on_a_line():
    post = ns.SocialityModel(in_parts(), positions=1).fit(seed=1, starts=1)
    points = points_of(post.positions())
    assert not points[:, 1].any()
    assert (np.diff([f(points[part, 0]) for part in PARTS for f in (min, max)]) >= 0).all()


def test_every_layer_is_drawn_on_one_map():
    layers = {"a": nx.connected_caveman_graph(3, 5), "b": nx.caveman_graph(3, 5)}
    post = quick_fit(ns.MultilayerModel(layers, positions=2))
    drawn = [post.plot.network(layer=key).collections[1].get_offsets() for key in layers]
    assert np.array_equal(*drawn)
    assert likeness(drawn[0], points_of(post.positions())) > 0.98


def test_a_model_without_a_map_says_how_to_get_one(karate):
    post = ns.SocialityModel(karate).fit()
    with pytest.raises(AttributeError, match="positions=2"):
        _ = post.position_sd
    with pytest.raises(ValueError, match="positions=2"):
        post.plot.network(uncertainty=True)
