"""GEXF files that open as a picture, and the groups that the command writes."""

import copy
from pathlib import Path
from xml.etree import ElementTree

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netsociality as ns
from netsociality.cli import main
from tests.support import attributed_graph, quick_fit, shuffled


def table_of(path):
    """From the XML itself, by label."""
    rows = {}
    for node in ElementTree.parse(path).iterfind(".//{*}node"):
        position, size, colour = (
            node.find("{*}" + x).attrib for x in ("position", "size", "color")
        )
        rows[node.get("label")] = {
            "x": float(position["x"]),
            "y": float(position["y"]),
            "size": float(size["value"]),
            "colour": tuple(int(colour[key]) for key in "rgb"),
        }
    return pd.DataFrame.from_dict(rows, "index")


def attribute(path, name):
    return pd.Series(dict(nx.read_gexf(path).nodes(data=name)))


def test_the_file_is_the_picture_that_the_plot_is():
    graph = shuffled(nx.relabel_nodes(nx.les_miserables_graph(), {"Javert": '<J & "J">'}))
    graph.nodes["Marius"].update(born=pd.Timestamp("1810-01-01"), age=np.int64(22), id=7)
    post = ns.SocialityModel(graph).fit(annotate=False)
    before = copy.deepcopy(graph)
    ns.write_gexf(post, "out.gexf")
    assert nx.utils.graphs_equal(graph, before)

    table, dots = table_of("out.gexf"), post.plot.network().collections[1]
    assert list(table.index) == list(graph)
    assert np.corrcoef(table["size"], list(post.sociality.values()))[0, 1] > 0.9999
    assert np.abs(np.array(list(table["colour"])) - 255 * dots.get_facecolors()[:, :3]).max() < 3
    for axis, drawn in zip("xy", dots.get_offsets().T, strict=True):
        assert np.corrcoef(table[axis], drawn)[0, 1] > 0.9999
    gaps = np.hypot(*(np.subtract.outer(*[table[axis].to_numpy()] * 2) for axis in "xy"))
    assert (gaps > np.add.outer(*[table["size"].to_numpy()] * 2)).sum() == 77 * 76

    again = ns.read_graph("out.gexf")
    assert dict(again.nodes(data="sociality")) == post.sociality
    assert again.size("weight") == graph.size("weight")


def test_igraph_a_layout_and_a_partition():
    graph = igraph.Graph.TupleList(nx.florentine_families_graph().edges)
    graph.vs["wealth"] = range(15)
    post, pos = ns.SocialityModel(graph).fit(), graph.layout("circle")
    tiers = post.partition(clusters=3)
    ns.write_gexf(post, "out.gexf", pos=pos, partition=iter(tiers))
    table = table_of("out.gexf")
    assert np.corrcoef(table["y"], np.array(pos.coords)[:, 1])[0, 1] > 0.9999
    assert {frozenset(x.index) for _, x in table.groupby("colour")} == set(map(frozenset, tiers))
    assert dict(attribute("out.gexf", "sociality_cluster")) == tiers.membership
    assert list(attribute("out.gexf", "wealth")) == list(range(15))


def test_a_loaded_fit_keeps_its_unobserved_pairs():
    ns.SocialityModel(nx.grid_2d_graph(3, 3), missing=[((0, 0), (2, 2))]).fit().save("a.posterior")
    ns.write_gexf(ns.load("a.posterior"), "out.gexf")
    assert "1 unobserved pair" in repr(ns.SocialityModel(ns.read_graph("out.gexf")))


def test_one_layer_is_written():
    layers = {name: attributed_graph(12, seed=k) for k, name in enumerate("ab")}
    post = quick_fit(ns.MultilayerModel(layers), "vi")
    ns.write_gexf(post, "b.gexf", layer="b")
    assert list(attribute("b.gexf", "sociality")) == list(post.intervals(layer="b")["mean"])
    assert nx.read_gexf("b.gexf").size() == layers["b"].size()
    with pytest.raises(ValueError, match="Choose a layer"):
        ns.write_gexf(post, "b.gexf")


def test_a_refusal_leaves_the_file_as_it_was(post, karate):
    Path("old.gexf").write_text("mine")
    twins = ns.SocialityModel(nx.relabel_nodes(karate, {0: "1"})).fit()
    for fit, name, message in [
        (twins, "old.gexf", "read alike"),
        (karate, "old.gexf", r"the result of fit\(\)"),
        (post, "old.graphml", "with .gexf"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            ns.write_gexf(fit, name)
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("old.gexf", "mine")]


def test_the_command_keeps_a_users_picture_and_replaces_its_own(karate):
    for node in karate:
        karate.nodes[node]["viz"] = {"position": {"x": node, "y": -node, "z": 0}, "size": 4.0}
    nx.write_gexf(karate, "mine.gexf")
    assert main(["fit", "mine.gexf", "-o", "first.gexf"]) == 0
    assert main(["fit", "first.gexf", "--clusters", "2", "-o", "second.gexf"]) == 0
    first, second = table_of("first.gexf"), table_of("second.gexf")
    assert list(first["x"]) == list(second["x"]) == list(range(34))
    assert set(first["size"]) == {4}
    assert second["colour"].nunique() == 2 < first["colour"].nunique()


def test_the_command_writes_the_tiers_of_each_mode():
    assert main(["fit", "davis", "--clusters", "2", "-o", "tiers.csv", "--plot", "tiers.png"]) == 0
    post = ns.SocialityModel(nx.davis_southern_women_graph()).fit()
    women, events = (post.partition(clusters=2, role=x).membership for x in ("mode0", "mode1"))
    assert dict(pd.read_csv("tiers.csv", index_col=0)["sociality_cluster"]) == women | events
    assert main(["fit", "karate", "--model", "community", "--partition"]) == 2


@pytest.mark.parametrize(
    ("options", "column"),
    [
        ("--partition", "sociality_cluster"),
        ("--tiers --draws 200", "sociality_cluster"),
        ("--model community --draws 200", "community"),
    ],
)
def test_the_commands_groups_give_the_colours(options, column):
    assert main(["fit", "karate", "--seed", "1", "-o", "out.gexf", *options.split()]) == 0
    groups, colours = attribute("out.gexf", column), table_of("out.gexf")["colour"]
    assert 1 < groups.nunique() == colours.nunique() == len(set(zip(groups, colours, strict=True)))
