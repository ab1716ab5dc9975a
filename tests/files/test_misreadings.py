"""Files that are easily misread in silence, in at least two forms of each kind."""

import re
from contextlib import nullcontext
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import netsociality as ns
from netsociality.cli import main
from netsociality.cli.wording import in_own_words
from tests.files.test_tables import heed, read


def listed(graph, *names):
    """As text, such as "a-b 3, b>c 1"."""
    edges = []
    for u, v, data in graph.edges(data=True):
        ends = f"{u}>{v}" if graph.is_directed() else "-".join(sorted(map(str, (u, v))))
        values = (data.get(name) for name in names)
        edges.append(
            " ".join([ends, *(f"{x:g}" if isinstance(x, float) else str(x) for x in values)])
        )
    return ", ".join(sorted(edges))


IN_LAYERS = "1-2 1 3, 1-3 1 1, 1-4 2 2, 2-3 1 2, 2-5 2 1, 3-4 2 1, 5-6 2 1"
ROWS = [
    (1, 1, 2, 3),
    (1, 1, 3, 1),
    (1, 2, 3, 2),
    (2, 1, 4, 2),
    (2, 2, 5, 1),
    (2, 3, 4, 1),
    (2, 5, 6, 1),
]
MUXVIZ = "".join(f"{u} {k} {v} {k} {w}\n" for k, u, v, w in ROWS)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("".join(f"{k} {u} {v} {w}\n" for k, u, v, w in ROWS), "columns 2 and 3"),
        ("".join(f"{k},{u},{v},{w}.0\n" for k, u, v, w in ROWS), "columns 2 and 3"),
        (MUXVIZ, "columns 1 and 3"),
        (MUXVIZ + "1 1 1 2 1\n3 1 4 2 1\n", "Dropped 2 edges from one layer to another"),
        ("node.from layer.from node.to layer.to weight\n" + MUXVIZ + "3 1 4 2 1", "Dropped 1 edge"),
        ("nodeA layerA nodeB layerB weight\n" + MUXVIZ, ""),
    ],
)
def test_columns_of_layers(text, warning):
    graph, warned = read(text, multigraph=True)
    assert listed(graph, "layer", "weight") == IN_LAYERS
    assert warning in warned


MULTIPLEX = """#VERSION
3.0
#TYPE
multiplex
-- two kinds of tie
#LAYERS
asks,DIRECTED,NO LOOPS
meets,UNDIRECTED
#ACTOR ATTRIBUTES
role,STRING
#VERTEX ATTRIBUTES
asks,rank,NUMERIC
#EDGE ATTRIBUTES
meets,weight,NUMERIC
#ACTORS
a,cook
d,NA
#VERTICES
a,asks,2
#EDGES
a,b,asks
c,b,asks
a,c,meets,4
"""
MULTILAYER = """#TYPE multilayer
#LAYERS
asks,DIRECTED
asks,meets,UNDIRECTED
#EDGES
a,asks,b,asks
c,asks,b,asks
a,asks,c,meets
a,meets,c,meets
"""


def test_multinet_files():
    for text in (
        MULTIPLEX,
        MULTILAYER,
        MULTIPLEX.replace("#EDGES", "#edges").replace("\n", "\r\n"),
    ):
        assert listed(read(text, relation="asks")[0]) == "a>b, c>b"
        assert listed(read(text, relation="meets")[0]) == "a-c"
        with pytest.raises(ValueError, match="several relations: 'asks', 'meets'"):
            read(text)
    assert listed(read("#EDGES\na,b,asks\nb,c,meets\n", relation="meets")[0]) == "b-c"
    assert "Dropped 1 edge from one layer" in read(MULTILAYER, relation="asks")[1]
    graph, warned = read(MULTIPLEX, multigraph=True)
    assert (
        listed(graph, "layer", "weight") == "a>b asks None, a>c meets 4, c>a meets 4, c>b asks None"
    )
    assert (graph.nodes["a"], graph.nodes["d"], warned) == (
        {"role": "cook", "rank_asks": 2},
        {},
        "",
    )
    assert "4 nodes, 2 layers, 4 arcs" in repr(ns.MultilayerModel(graph, "layer"))
    with pytest.raises(ValueError, match="Line 21 has '7', but only 0 attributes"):
        read(MULTIPLEX.replace("a,b,asks", "a,b,asks,7"))


@pytest.mark.parametrize(
    "times",
    [
        (1999, 2004, 2001),
        (20240228093000, 20240301000000, 20231231235959),
        (202402280930, 202403010000, 202312312359),
        (28022024, 11032024, 31122023),
        (1709112600000000, 1709251200000000, 1704067199000000),
    ],
)
def test_a_third_column_of_times_is_no_weight(times):
    graph, warned = read(
        "".join(f"{u} {v} {t}\n" for u, v, t in zip("abc", "bca", times, strict=True))
    )
    assert listed(graph, "weight") == "a-b None, a-c None, b-c None"
    assert str(graph["a"]["b"]["time"]) == str(times[0])
    assert ("as years" in warned) == (times[0] == 1999)


@pytest.mark.parametrize(
    "text",
    [
        "onset,terminus,x,y\n1,2,1,2\n2,3,2,3\n3,3,3,4\n",
        "start,end,x,y\n0.5,0.5,1,2\n1.5,1.5,2,3\n2.5,2.5,3,4\n",
        "from,to,x,y\n2024-01-01,2024-01-02,1,2\n2024-01-02,2024-01-03,2,3\n2024-01-03,2024-01-05,3,4",
        "start,end,x,y\n10,20,1,2\n20,30,2,3\n30,40,3,4\n",
        "0.5 0.5 1 2\n1.5 1.5 2 3\n2.5 2.5 3 4\n",
    ],
)
def test_times_are_no_ends(text):
    assert listed(read(text)[0]) == "1-2, 2-3, 3-4"


SIENA = "1 2 1\n2 3 9\n3 1 1\n3 4 10\n4 1 1\n"


@pytest.mark.parametrize(
    "text", [SIENA, "from to value\n" + SIENA, "*Vertices 4\n*Edges\n" + SIENA.replace(" 9", " 11")]
)
def test_sienas_codes_in_a_list(text):
    graph, warned = read(text)
    assert "3 ties, undirected, 2 unobserved" in repr(ns.SocialityModel(graph))
    assert "missing_codes=" in warned
    assert read(text, missing_codes=[])[0].number_of_edges() == 5


def test_one_such_code_is_questioned_and_counts_are_not():
    assert "look like codes" in read(SIENA.replace(" 10", " 9"))[1]
    assert not read(SIENA.replace("3 1 1", "3 1 7"))[1]


@pytest.mark.parametrize("blank", ["", " ", None, np.nan, pd.NA])
def test_blanks_in_groups_are_nobody(blank):
    padded = [["a", "b", "c"], ["a", "b", blank], ["c", blank, blank]]
    marked = pd.DataFrame([[1, 1, 1], [1, 1, blank], [blank, blank, 1]], columns=list("abc"))
    for data in (padded, marked):
        graph, trials = ns.associations(data)
        assert (listed(graph, "weight"), trials.loc["a", "c"]) == ("a-b 2, a-c 1, b-c 1", 3)
    with pytest.raises(ValueError, match="'a' has no number"):
        ns.associations(marked.assign(c=[1, 0, 1]))


PEOPLE = "a,31,alto\nb,45,bass\nc,28,bass\n"


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("Choir,as of,May\nname,age,voice\n" + PEOPLE, "line 1 as a title"),
        ("Exported,2024,\nBy,Ann,\nwho,age,voice\n" + PEOPLE, "line 2 as a title"),
        ("name,age,voice\n" + PEOPLE + "Average,34.7,\n", "'Average 34.7' as totals"),
        ("name,age,voice\n" + PEOPLE + "\nSource: the choir's own roll\n", "footnotes"),
        ("name,age,voice\n,(years),\n" + PEOPLE, "units"),
        ("name,age,voice\n" + PEOPLE.replace("b,", "name,age,voice\nb,"), ""),
        (
            "name,age,voice\n" + PEOPLE.replace("31", "３１").replace("8,bass", "8,bass."),
            "'bass.' as",
        ),
    ],
)
def test_rows_of_a_node_table_that_are_no_nodes(text, warning):
    Path("nodes.csv").write_text(text, "utf-8")
    graph, warned = heed([("a", "b")], nodes="nodes.csv")
    assert {x: tuple(own.items()) for x, own in graph.nodes(data=True)} == {
        x: (("age", age), ("voice", voice))
        for x, age, voice in [("a", 31, "alto"), ("b", 45, "bass"), ("c", 28, "bass")]
    }
    assert warning in warned if warning else not warned


def test_an_isolate_may_come_first_in_a_node_table():
    Path("nodes.csv").write_text("who,age,voice\n" + PEOPLE)
    graph, warned = heed([("b", "c")], nodes="nodes.csv")
    assert (graph.nodes["a"], warned) == ({"age": 31, "voice": "alto"}, "")


@pytest.mark.parametrize("last", ["Total,3", "Sum,"])
def test_an_edge_lists_total_is_no_tie(last):
    graph, warned = read(f"from,to\na,b\nb,c\nc,a\n{last}\n")
    assert (sorted(graph), "as a total" in warned) == (list("abc"), True)


@pytest.mark.parametrize("header", ["director,company", "Student ID,Course"])
def test_two_kinds_that_share_a_name_are_two_modes(header):
    graph, warned = read(f"{header}\nFord,Ford\nAnn,Ford\nAnn,Dell\n")
    assert "(2 + 2), 3 ties" in repr(ns.SocialityModel(graph))
    assert "as two modes" in warned


@pytest.mark.parametrize("last", ["edge", "seen", "visits"])
@pytest.mark.parametrize("bees", [["x", "y", "z"], [1, 2, 3]])
def test_every_bee_with_every_plant(bees, last):
    table = pd.DataFrame(
        {"bee": np.repeat(bees, 2), "plant": ["p", "q"] * 3, last: [1, 0, 1, 1, 0, 1]}
    )
    for data in (table, read(table.to_csv(index=False), bipartite=True)[0]):
        with (
            pytest.warns(ns.NetsocialityWarning)
            if data is table and last != "edge"
            else nullcontext()
        ):
            assert "(3 + 2), 4 ties" in repr(ns.SocialityModel(data, bipartite=True))


@pytest.mark.parametrize("rest", ["", "*Edges\n"])
def test_a_pajek_matrix_of_unequal_weights(rest):
    text = f"*Vertices 2\n*Matrix\n0 2\n5 0\n{rest}"
    assert listed(read(text, directed=True)[0], "weight") == "1>2 2, 2>1 5"
    with pytest.warns(ns.NetsocialityWarning, match="kept one weight"):
        ns.SocialityModel(read(text)[0], weight="weight")


GEXF = '<gexf><graph defaultedgetype="{}"><edges>{}</edges></graph></gexf>'


@pytest.mark.parametrize(
    "text",
    [
        GEXF.format(
            "directed", '<edge source="a" target="b"/><edge source="b" target="c" weight="2"/>'
        ),
        "digraph { a -> b; b -> c [weight=2] }",
    ],
)
def test_an_edge_without_a_weight_has_the_formats_own(text):
    assert listed(read(text)[0], "weight") == "a>b 1, b>c 2"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("digraph { edge [dir=back] a -> b -> c }", "b>a, c>b"),
        ("digraph { edge [dir=none] a -> b -> c }", "a-b, b-c"),
        ("graph { a -- b [dir=forward] b -- c }", "a>b, b>c, c>b"),
    ],
)
def test_the_arrows_of_dot(text, expected):
    assert listed(read(text)[0]) == expected


@pytest.mark.parametrize(("ties", "options"), [("Edges", {}), ("Links", {"sheet": "Links"})])
def test_one_workbook_with_ties_nodes_and_notes(ties, options):
    book = openpyxl.Workbook()
    sheets = {
        "About": ["Notes"],
        ties: ["from to", "a b", "b c"],
        "Staff": ["id x", "a 1", "b 2", "c 3"],
    }
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line.split())
    book.save("book.xlsx")
    graph = ns.read_graph("book.xlsx", nodes="book.xlsx", **options)
    assert (listed(graph), dict(graph.nodes(data="x"))) == ("a-b, b-c", {"a": 1, "b": 2, "c": 3})


def test_our_gexf_has_one_id_for_each_edge_and_gephis_labels():
    Path("edges.csv").write_text(
        "Source,Target,Type,id,Weight\n1,2,Undirected,7,3\n2,3,Directed,8,2\n"
    )
    Path("nodes.csv").write_text("Id,Label\n1,Ann\n2,Bob\n3,Cy\n")
    assert main(["fit", "edges.csv", "--nodes", "nodes.csv", "-o", "out.gexf"]) == 0
    root = ElementTree.parse("out.gexf")
    assert [node.get("label") for node in root.iterfind(".//{*}node")] == ["Ann", "Bob", "Cy"]
    edges = root.findall(".//{*}edge")
    assert len({edge.get("id") for edge in edges}) == len(edges) == 3
    assert sorted(edge.get("weight") for edge in edges) == ["2", "3", "3"]


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("from,to\nAnn,Nan\nBob,Nan\nAnn,Bob\n", 3),
        ("from,to\nAnn,Na\nBob,Cy\n", 2),
        ("% bip unweighted\n% 3 2 2\n1 1\n1 2\n2 1\n", 3),
    ],
)
def test_ordinary_files_give_no_warning(text, size):
    graph, warned = read(text)
    assert (graph.number_of_edges(), warned) == (size, "")


def test_the_hint_that_weights_are_unused_needs_some_weights(karate):
    table = nx.to_pandas_edgelist(karate).rename(columns={"weight": "count"})
    assert 'pass weight="count"' in repr(ns.SocialityModel(table).fit())
    for model in (
        ns.SocialityModel(table.assign(count=1)),
        ns.SocialityModel(nx.to_numpy_array(karate) > 0),
        ns.SocialityModel(karate, weight="weight"),
    ):
        assert "pass weight" not in repr(model.fit())


def test_the_command_advises_in_its_own_words(capsys):
    Path("a.csv").write_text("sender,receiver,weight\na,b,2\nb,c,3\nb,c,1\nc,d,1\n")
    assert main(["fit", "a.csv", "--weight", "weight"]) == 0
    assert main(["fit", "a.csv", "--family", "binomial"]) == 2
    said = " ".join(capsys.readouterr())
    assert not re.search(r"\w=", said)
    for advice in ("pass --family negative-b", "Pass --directed or --undirected", "needs --trials"):
        assert advice in said


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("Confirm with nobody='' (--nobody).", "Confirm with --nobody ''."),
        ("Name it with missing_codes= (--missing-codes).", "Name it with --missing-codes."),
        ("Read 'weight=3' as a node's name, or pass weight=3 (--weight).", None),
    ],
)
def test_but_leaves_the_users_text_alone(message, expected):
    assert in_own_words(message) == (
        expected or message.replace("weight=3 (--weight)", "--weight 3")
    )
