"""What each graph format's own specification allows."""

import json
from pathlib import Path

import igraph as ig
import networkx as nx
import pytest
from hypothesis import given

import netsociality as ns
from netsociality.io import dot
from tests.files.test_formats import assert_same, graphs, reuses_folder
from tests.files.test_shapes import check
from tests.files.test_tables import read


def gexf(body, settings=""):
    spaces = 'xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz"'
    return f"<gexf {spaces}><graph {settings}>{body}</graph></gexf>"


def graphml(body, keys=""):
    return f'<graphml>{keys}<graph edgedefault="undirected">{body}</graph></graphml>'


def test_gexf_agrees_with_networkx_where_that_can_read_it():
    graph = nx.DiGraph(name="trio", mode="dynamic")
    colour = {"color": {"r": 1, "g": 2, "b": 3, "a": 0.5}, "size": 2.0}
    graph.add_node("a", label="Ann", age=3, staff=True, viz=colour, start=1.0, end=2.0)
    graph.add_node("b", label="Bo", score=[(0.5, 1.0, 2.0), (0.7, 2.0, 3.0)], spells=[(1.0, 4.0)])
    graph.add_edge("a", "b", weight=2.5, note="x", label="knows")
    nx.write_gexf(graph, "trio.gexf")
    ours, theirs = ns.read_graph("trio.gexf"), nx.read_gexf("trio.gexf")
    assert dict(ours.nodes(data=True)) == dict(theirs.nodes(data=True))
    assert list(ours.edges(data=True)) == list(theirs.edges(data=True))


def test_gexf_types_defaults_times_and_blocks():
    text = gexf(
        '<attributes class="node"><attribute id="0" title="n" type="bigdecimal"/>'
        '<attribute id="1" title="tags" type="liststring"/>'
        '<attribute id="2" title="staff" type="boolean"><default> True </default></attribute>'
        '</attributes><nodes><node id="a"><attvalues><attvalue for="0" value="1.5"/>'
        '<attvalue for="1" value="[x, y]"/></attvalues><viz:color hex="#FF0010"/></node></nodes>'
        '<edges><edge source="a" target="b" start="2020-01-01T10:00:00"/></edges>'
        '<nodes><node id="c"/></nodes><edges><edge source="b" target="c" type="directed">'
        '<spells><spell start="2020-01-02T10:00:00"/></spells></edge></edges>',
        'timeformat="dateTime"',
    )
    graph = check(text, "a>b b>a b>c", "")
    colour = {"color": {"r": 255, "g": 0, "b": 16, "a": 1}}
    assert graph.nodes["a"] == {"staff": True, "n": 1.5, "tags": "[x, y]", "viz": colour}
    assert graph.edges["b", "c"] == {"spells": [("2020-01-02T10:00:00", None)]}


def test_graphml_defaults_and_nesting():
    keys = '<key id="w" attr.name="weight" attr.type="int"><default> 0 </default></key>'
    edges = (
        '<edge source="a" target="b"><data key="w"> 2 </data></edge><edge source="b" target="c"/>'
    )
    check(graphml(edges, keys), "a-b c", "weight 0")
    check(graphml(edges, keys), "a-b b-c", "", weight=False)
    inner = '<graph><node id="b"/><node id="c"/><edge source="b" target="c"/></graph>'
    nested = (
        f'<node id="g"><graph edgedefault="directed"><node id="h">{inner}</node></graph></node>'
    )
    check(graphml(nested + '<edge source="g" target="h"/>'), "b>c g>h h>g", "nested")


def test_an_edge_attribute_may_name_the_relation():
    graph = nx.MultiGraph([("a", "b", {"layer": "x"}), ("b", "c", {"layer": "y"})])
    for lines in (nx.generate_graphml, nx.generate_gexf, nx.generate_gml):
        check("\n".join(lines(graph)), "b-c a", "", relation="y")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('Creator "x" Version 2.1 graph [ node [ id 1 ] node [ id 2 ] ]', "1 2"),
        ("DL format=edgelist1\nlabels:\na b c\nn=3\ndata:\n1 2\n", "a>b c"),
        ("dl\nrow labels: a b\ncol labels: x y\nn=2\ndata:\n1 0\n1 1\n", "a-x b-x b-y"),
        ("dl n=2 format=nodelist2 data:\n1 1 2\n", "1-3 1-4 2"),
        ("dl nr=2 nc=2 format=edgelist1 data:\n1 2\n", "1>2"),
        ("%%MatrixMarket matrix array real symmetric\n2 2\n0\n1\n0\n", "1-2"),
        ("/* ours */ strict DiGraph { a:n -> {b; c} -> d [color=red]; e }", "a>b a>c b>d c>d e"),
        (
            '# 1 "x.gv"\ngraph "g" {\ngraph [rankdir=LR]\nsize=3\n"a \\"1\\"" -- "b" + "c"\n}',
            'a "1"-bc',
        ),
        (
            "graph { subgraph s { a; b } c -- subgraph s { } ; <x<i>y</i>> // note\n}",
            "a-c b-c x<i>y</i>",
        ),
        ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 1, "target": 0}]}', "a-b"),
        ('{"nodes": [{"id": 1}, {"id": 2}], "edges": [{"from": 1, "to": 2}]}', "1-2"),
        ('[{"data": {"id": "c"}}, {"data": {"id": "e", "source": "a", "target": "b"}}]', None),
        (
            '{"graph": {"directed": true, "nodes": {"a": {}, "b": {}}, "edges": [["a", "b"]]}}',
            "a>b",
        ),
        ('[{"source": 1, "target": 2}, {"source": 2, "target": 3}]', "1-2 2-3"),
        ('{"from": "a", "to": "b"}\n{"from": "b", "to": "c"}\n', "a-b b-c"),
        ('[["a", "b"], ["b", "c"]]', "a-b b-c"),
        ('{"a": ["b", "c"], "b": ["a"], "c": []}', "a>b a>c b>a"),
    ],
)
def test_forms_that_the_formats_allow(text, expected):
    check(text, expected or "a-b c", "" if expected else "not among its nodes")


def test_dot_defaults_hold_within_their_subgraph():
    text = "graph { node [team=red] a { node [team=blue] edge [weight=0] b -- a } c -- a [n=1.5] }"
    graph = check(text, "a-c b", "weight 0")
    assert dict(graph.nodes(data="team")) == {"a": "red", "b": "blue", "c": "red"}
    assert graph.edges["a", "c"] == {"n": 1.5, "weight": 1}


def test_dot_as_igraph_writes_it():
    ig.Graph.Famous("Zachary").write_dot("karate.dot")
    assert_same(ns.read_graph("karate.dot"), nx.relabel_nodes(nx.karate_club_graph(), str))


@reuses_folder
@given(graphs())
def test_json_as_networkx_writes_it(graph):
    for data in (
        nx.node_link_data(graph, edges="links"),
        nx.adjacency_data(graph),
        nx.cytoscape_data(graph),
    ):
        loaded, warned = read(json.dumps(data))
        assert_same(loaded, graph)
        assert not warned


def test_a_pajek_project():
    first = "*Network one\n*Vertices 2\n*Edges\n1 2\n"
    second = "*Network two\n*Vertices 3\n*Arcs\n3 1\n"
    values = "*Vector age.vec\n*Vertices 3\n1.5\n2\n3\n*Cluster few\n1\n"
    with pytest.raises(ValueError, match=r"'one', 'two'.*relation="):
        read(first + values + second)
    assert check(first + values + second, "3>1 2", "", relation="two").nodes["1"] == {"age": 1.5}
    assert not check(values + first, "1-2", "").nodes["1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (gexf('<edges><edge target="a"/></edges>'), "has no source"),
        (gexf('<edges><edge source="a" target="b" weight="x"/></edges>'), "'weight' has the value"),
        (graphml('<node id="a"/><hyperedge/>'), "hyperedges"),
        (graphml("<node/>"), "node has no id"),
        (
            "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2\n",
            "2 entries, and holds 1",
        ),
        ("graph { a -> b }", "Line 1 has '->' where Graphviz expects --"),
        ("digraph {\na -> b", "Line 2 has the end"),
        ("graph " + "{" * 500, "nested more than"),
        ('{"nodes": [{"id": 1}, {"id": 1}], "links": []}', "ids repeat"),
        ('{"nodes": [], "links": [{"source": 1}]}', "has no target"),
        ('{"nodes": [', "not valid JSON"),
        (b"PAR1\0\0\0", "Parquet data is truncated"),
    ],
)
def test_what_breaks_a_rule_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_dot_that_stands_for_too_many_edges_is_refused():
    side = "{" + " ".join(map(str, range(int(dot.MAX_EDGES**0.5) + 1))) + "}"
    Path("large.dot").write_text(f"graph {{ {side} -- {side} }}")
    with pytest.raises(ValueError, match="limit of 10,000,000 edges"):
        ns.read_graph("large.dot")


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gexf, nx.write_gml])
@pytest.mark.parametrize(("yes", "no"), [("yes", "no"), ("TRUE", "FALSE"), ("Oui", " Non")])
def test_an_attribute_that_says_no_is_no_tie(write, yes, no):
    write(nx.Graph([("a", "b", {"friend": yes}), ("b", "c", {"friend": no})]), "answers")
    check(Path("answers").read_text(), "a-b c", "Dropped 1 row", weight="friend")
