import gzip
import json
import warnings
from io import BytesIO
from itertools import count
from pathlib import Path

import igraph as ig
import networkx as nx
import pytest
import scipy.io
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import netsociality as ns
from netsociality.graphs.options import Options
from netsociality.io import decoding
from netsociality.io.records import records_of_graph
from netsociality.io.writing import write_graph
from tests.files.test_tables import CLEAN, MATRIX, read, ties
from tests.support import data_file

reuses_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
PAJEK = '*Vertices 4\n1 "a b" 0.1 0.2\n2 "c"\n3 "c"\n*Arcs\n1 2 1\n2 3 0\n*Edgeslist\n3 1 4\n'
DL = "dl n=3 format=edgelist1\nlabels embedded\ndata:\nann bob\nbob ann 2\nbob cy 0\n"
DL_MATRIX = (
    "DL NR=2, NC=3 NM=2\nROW LABELS:\na b\nLEVEL LABELS:\nx y\nDATA:\n1 0 1\n0 1 0\n1 1 1\n0 0 0\n"
)
MARKET = "%MatrixMarket matrix coordinate pattern symmetric\n% note\n4 4 2\n2 1\n3 2\n"
GML = """graph [
node [ id 1 label "é" ] node [ id 2 label "é" ] node [ id 3 ] node [ id 4 label 007 ]
edge [ source 1 target 2 ] edge [ source 2 target 1 ] ]"""
GRAPHML = (
    '<graphml><key id="k" for="node" attr.name="age" attr.type="int"><default>7</default></key>'
    '<graph edgedefault="undirected"><node id="a"/><node id="b"><data key="k">3</data></node>'
    '<node id="c"/><edge source="a" target="b"/>'
    '<edge source="b" target="c" directed="true"/></graph></graphml>'
)
GEXF = "\n".join(nx.generate_gexf(nx.path_graph(3)))
OTHERS = [
    'digraph g { node [a=1] a -> {b "c"} [weight=2]; subgraph s { d } }',
    json.dumps(nx.node_link_data(nx.path_graph(3), edges="links")),
    "id,friend1,friend2,age\n1,2,3,9\n2,1,NA,8\n3,,,7\n",
    'name,friends\na,"b; c"\nb,a\nc,\n',
    "a pp b c\nb pd c\nd\n",
    "% asym\n# from to tie\n1 2 1\n1 3 0\n2 1 0\n2 3 1\n3 1 9\n3 2 0\n",
]


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("files/asoiaf-book1-edges.csv", {}, "187 nodes, 684 ties, undirected"),
        ("files/class555_edgelist.csv", {}, "24 nodes, 58 ties, undirected"),
        ("files/class555_edgelist.csv", {"directed": True}, "24 nodes, 77 arcs, directed"),
        ("files/class555_matrix.csv", {}, "24 nodes, 77 arcs, directed"),
        (
            "files/sorority_matrix_wmissingdata.csv",
            {},
            "72 nodes, 157 arcs, directed, 994 unobserved pairs",
        ),
        ("files/dolphins.net", {}, "62 nodes, 159 ties, undirected"),
        ("files/TinaList.net", {}, "11 nodes, 41 arcs, directed"),
        ("files/divorce.net", {}, "59 nodes (50 + 9), 225 ties, two-mode"),
        ("files/Zachary.DAT", {"relation": "ZACHE"}, "34 nodes, 78 ties, undirected"),
        ("files/Zachary.DAT", {"relation": "ZACHC"}, "34 nodes, 78 ties, undirected"),
        ("files/DAVIS.DAT", {}, "32 nodes (18 + 14), 93 ties, two-mode"),
        ("files/karate_club.gml", {}, "34 nodes, 78 ties, undirected"),
        ("large/condmat.txt", {}, "23,133 nodes, 93,439 ties, undirected"),
        ("large/douban.mtx", {}, "154,908 nodes, 327,162 ties, undirected"),
    ],
)
def test_real_files(name, options, expected):
    graph, _ = read(data_file(name).read_bytes(), **options)
    assert repr(ns.SocialityModel(graph)) == f"<SocialityModel of {expected}>"


@pytest.mark.parametrize("name", ["class555_edgelist.csv", "class555_matrix.csv"])
def test_a_real_node_table(name):
    graph, _ = read(
        data_file(f"files/{name}").read_bytes(), nodes=data_file("files/class555_attributedata.csv")
    )
    assert (len(graph), next(iter(graph.nodes.values()))) == (
        24,
        {"gender": "Male", "grade": 12, "race": "White"},
    )


def test_pajek():
    graph, warned = read(PAJEK)
    assert list(graph) == ["a b", "c (2)", "c (3)", "4"]
    assert set(graph.edges) == {
        ("a b", "c (2)"),
        ("c (3)", "a b"),
        ("a b", "c (3)"),
        ("c (3)", "4"),
        ("4", "c (3)"),
    }
    assert "share a label" in warned
    assert ties(read("*vertices 3\n*edges\n1 3\n")[0]) == {frozenset("13")}
    several = '*Vertices 3\n*Edges :1 "like"\n1 2\n*Edges :2 "ask"\n2 3\n'
    assert ties(read(several, relation="ask")[0]) == {frozenset("23")}
    with pytest.raises(ValueError, match="'like', 'ask'"):
        read(several)


def test_ucinet():
    graph, _ = read(DL)
    assert (list(graph), ties(graph)) == (["ann", "bob", "cy"], {frozenset(["ann", "bob"])})
    assert ties(read(DL_MATRIX, relation="x")[0]) == set(map(frozenset, ["a3", "a5", "b4"]))
    half = "DL N=3\nFORMAT = LOWERHALF DIAGONAL ABSENT\nDATA:\n1\n0 1\n"
    embedded = "dl n=3 labels embedded data:\n1 2 3\n1 0 1 0\n2 1 0 1\n3 0 1 0"
    for text in (half, embedded, "dl n 3 format nodelist1 data:\n2 1 3\n1 2\n3 2\n"):
        assert ties(read(text)[0]) == set(map(frozenset, ["12", "23"]))


def test_matrix_market():
    graph, _ = read(MARKET)
    assert (len(graph), ties(graph)) == (4, set(map(frozenset, ["12", "23"])))


def test_gml():
    graph, _ = read(GML)
    assert (list(graph), len(graph.edges)) == (["é (1)", "é (2)", "3", "007"], 1)


def test_graphml_with_mixed_edges_and_defaults():
    graph, _ = read(GRAPHML)
    assert set(graph.edges) == {("a", "b"), ("b", "a"), ("b", "c")}
    assert dict(graph.nodes(data="age")) == {"a": 7, "b": 3, "c": 7}


def test_files_that_igraph_writes():
    graph = ig.Graph.Biadjacency([[1, 0], [1, 1]])
    graph.vs["name"] = list("abxy")
    graph.write_graphml("graph.graphml")
    loaded = ns.read_graph("graph.graphml")
    assert ties(loaded) == set(map(frozenset, ["ax", "bx", "by"]))
    assert "two-mode" in repr(ns.SocialityModel(loaded))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*Vertices 4000000000\n*Edges\n1 2\n", "4,000,000,000 nodes"),
        ("DL N=4000000000\nDATA:\n0 1\n", "4,000,000,000 nodes"),
        ("DL N=900000\nDATA:\n0 1\n", "ends early"),
        (MARKET.replace("4 4 2", "4000000000 4000000000 2"), "4,000,000,000 nodes"),
        (MARKET.replace("4 4 2", "4 4 4000000000"), "4,000,000,000 entries"),
        (
            '<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "aaaa">]>'
            + GRAPHML.replace('"a"', '"&a;"'),
            "entities",
        ),
        ("*Vertices 2\n*Edges\n1 3\n", "Line 3.*from 1 to 2"),
    ],
)
def test_limits(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize("members", [1, 10])
def test_a_gzip_file_that_unpacks_too_far(members, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_UNPACKED_BYTES", 5000)
    with pytest.raises(ValueError, match="unpacks to more"):
        read(gzip.compress(b"a,b\n" * (2000 // members)) * members)


@st.composite
def graphs(draw, alphabet="abcé7 ,;'#<&=", directed=None):
    labels = draw(
        st.lists(
            st.text(alphabet, min_size=1, max_size=5).filter(lambda x: x == x.strip()),
            min_size=4,
            max_size=9,
            unique=True,
        )
    )
    is_directed = draw(st.booleans()) if directed is None else directed
    graph = nx.gnp_random_graph(len(labels), 0.4, draw(st.integers(0, 999)), is_directed)
    graph.add_edge(0, 1)
    graph.remove_edges_from([(1, 0)] * is_directed)
    return nx.relabel_nodes(graph, dict(enumerate(labels)))


def assert_same(loaded, graph):
    assert (set(loaded), loaded.is_directed()) == (set(graph), graph.is_directed())
    assert {node: set(loaded[node]) for node in loaded} == {
        node: set(graph[node]) for node in graph
    }


@reuses_folder
@given(graphs(alphabet="abcé7 ,;'\"#<&=\\[]"), st.sampled_from(["graphml", "gexf", "gml"]))
def test_our_own_files_round_trip(graph, suffix):
    for k, node in enumerate(graph):
        graph.nodes[node].update(score=k / 3, note=f"<b>{node}", count=k)
    hidden = [list(pair) for pair in nx.non_edges(graph)][:1]
    graph.graph["unobserved_pairs"] = json.dumps(hidden)
    write_graph(records_of_graph("test", graph).to_content(Options()), Path(f"graph.{suffix}"))
    loaded = ns.read_graph(f"graph.{suffix}")
    assert_same(loaded, graph)
    assert dict(loaded.nodes(data=True)) == dict(graph.nodes(data=True))
    assert json.loads(loaded.graph.get("unobserved_pairs", "[]")) == hidden


@reuses_folder
@given(graphs(), st.sampled_from([",", ";", "\t"]))
def test_tables_round_trip(graph, delimiter):
    matrix = nx.to_pandas_adjacency(graph, dtype=int)
    assert_same(read(matrix.to_csv(sep=delimiter, quoting=2))[0], graph)
    edges = nx.to_pandas_edgelist(graph)
    graph.remove_nodes_from(list(nx.isolates(graph)))
    assert_same(
        read(edges.to_csv(sep=delimiter, quoting=2), directed=graph.is_directed())[0], graph
    )


@reuses_folder
@given(graphs(alphabet="abcé7 ,;#"))
def test_pajek_dl_and_market_round_trip(graph):
    assert_same(read("\n".join(nx.generate_pajek(graph)))[0], graph)
    matrix, labels = nx.to_numpy_array(graph, dtype=int), " ".join(f'"{node}"' for node in graph)
    rows = "\n".join(" ".join(map(str, row)) for row in matrix)
    assert_same(read(f"DL N={len(graph)}\nLABELS:\n{labels}\nDATA:\n{rows}")[0], graph)
    numbered = nx.relabel_nodes(graph, {node: str(k) for k, node in enumerate(graph, 1)})
    for form in (matrix, nx.to_scipy_sparse_array(graph)):
        scipy.io.mmwrite(file := BytesIO(), form)
        assert_same(read(file.getvalue())[0], numbered)


@pytest.mark.slow
@settings(reuses_folder, max_examples=250)
@given(data=st.data())
@pytest.mark.parametrize(
    "text", [CLEAN, MATRIX, PAJEK, DL, DL_MATRIX, MARKET, GML, GRAPHML, GEXF, *OTHERS], ids=count()
)
def test_damage_gives_a_graph_or_a_clear_error(text, data):
    for _ in range(data.draw(st.integers(1, 4))):
        start = data.draw(st.integers(0, len(text)))
        pieces = ["", "\n", " ", ",", '"', "0", "-1", "9" * 30, "nan", "*", ":", "[", "<", "é", "²"]
        text = (
            text[:start]
            + data.draw(st.sampled_from(pieces))
            + text[start + data.draw(st.integers(0, 12)) :]
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ns.NetsocialityWarning)
        Path("file").write_text(text, "utf-8")
        try:
            graph, message = ns.read_graph("file", relation="all" if "NM" in text else None), ""
        except ValueError as error:
            graph, message = nx.Graph(), str(error)
    assert all(isinstance(node, str) for node in graph)
    # Our own messages are sentences, unlike one that escapes from NumPy.
    assert not message or (
        message.startswith("Cannot read file. ") and (message.endswith(".") or "valid" in message)
    )
