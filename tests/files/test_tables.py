"""Edge lists, matrices and node tables, as people save them."""

import gzip
import warnings
from pathlib import Path

import networkx as nx
import openpyxl
import pytest

import netsociality as ns

CLEAN = "source,target\nAnn,Bob\nBob,Zoë\nZoë,Ann\nZoë,Dee\n"
TIES = {
    frozenset(pair) for pair in [("Ann", "Bob"), ("Bob", "Zoë"), ("Zoë", "Ann"), ("Zoë", "Dee")]
}
MATRIX = ",Ann,Bob,Zoë,Dee\nAnn,0,1,1,0\nBob,1,0,1,0\nZoë,1,1,0,1\nDee,0,0,1,0\n"


def heed(source, **options):
    """The graph, and the text of any warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        graph = ns.read_graph(source, **options)
    assert all(warning.category is ns.NetsocialityWarning for warning in caught)
    return graph, " ".join(str(warning.message) for warning in caught)


def read(content, name="network.csv", **options):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return heed(name, **options)


def ties(graph):
    assert not graph.is_directed()
    return set(map(frozenset, graph.edges))


@pytest.mark.parametrize("text", [CLEAN, MATRIX], ids=["edges", "matrix"])
@pytest.mark.parametrize(
    ("save", "warning"),
    [
        (lambda t: t.encode("utf-8-sig"), ""),
        (lambda t: t.encode("utf-16"), ""),
        (lambda t: t.encode("utf-16-be"), ""),
        (lambda t: t.encode("cp1252"), "is not UTF-8"),
        (lambda t: gzip.compress(t.encode()), ""),
        (lambda t: t.replace("\n", "\r"), ""),
        (lambda t: t.replace("\n", "\r\n"), ""),
        (lambda t: t.replace(",", ";"), ""),
        (lambda t: t.replace(",", "\t"), ""),
        (lambda t: t.replace(",", "   "), ""),
        (lambda t: t.replace(",", " , "), ""),
        (lambda t: t.replace("\n", ",,\n"), ""),
        (lambda t: "sep=;\n" + t.replace(",", ";"), ""),
        (lambda t: "# by hand, 2020\n" + t.replace("\n", "\n\n% note\n"), ""),
        (lambda t: "Our class\n\n" + t, "line 1 as a title"),
        (lambda t: "Our class,,,,\n,,,,\n" + t, "line 1 as a title"),
    ],
)
def test_ways_of_saving(text, save, warning):
    graph, warned = read(save(text))
    assert ties(graph) == TIES
    assert warning in warned if warning else not warned


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.partition("\n")[2],
        CLEAN.replace("source,target", "FROM,To"),
        CLEAN + CLEAN.partition("\n")[0],
        CLEAN + "Bob,Ann\nZoë,Bob\nAnn,Zoë\nDee,Zoë\n",
        "year,Target,Source\n1,Ann,Bob\n1,Bob,Zoë\n2,Zoë,Ann\n2,Zoë,Dee\n",
        '"","V1","V2"\n"1","Ann","Bob"\n"2","Bob","Zoë"\n"3","Zoë","Ann"\n"4","Zoë","Dee"\n',
        '"from" "to"\n"1" "Ann" "Bob"\n"2" "Bob" "Zoë"\n"3" "Zoë" "Ann"\n"4" "Zoë" "Dee"\n',
        "Ann Bob {}\nBob Zoë {'weight': 2}\nZoë Ann {'a': 1, 'b': 2}\nZoë Dee {}\n",
        CLEAN.replace("Zoë,Dee", "Zoe\u0308,Dee"),
        "Ann,Bob,name,Zoë,Dee\n0,1,Ann,1,0\n1,0,Bob,1,0\n1,1,Zoë,0,1\n0,0,Dee,1,0\n",
        "Ann,Bob,Zoë,Dee\n0,1,1,0\n1,0,1,0\n1,1,0,1\n0,0,1,0\n",
        ",Dee,Ann,Bob,Zoë\nAnn,0,0,1,1\nBob,0,1,0,1\nZoë,1,1,1,0\nDee,0,0,0,1\n",
        ",Ann,Bob,Zoë,Dee\nAnn,-,1,1,0\nBob,,-,1,0\nZoë,,,-,1\nDee,,,,-\n",
        ",Ann,Bob,Zoë,Dee\nAnn,,1,1,\nBob,1,,1,\nZoë,1,1,,1\nDee,,,1,\n",
        "name;Ann;Bob;Zoë;Dee\nAnn;0;0,5;1;0\nBob;0,5;0;1;0\nZoë;1;1;0;2,5\nDee;0;0;2,5;0\n",
    ],
)
def test_other_layouts_need_no_warning(text):
    graph, warned = read(text)
    assert (ties(graph), warned) == (TIES, "")


def test_labels_stay_as_typed():
    labels = ["NA", "null", "C#", "007", "7", "7.0", "1347793", "José", "Lee, Ann", "#tag", "True"]
    graph, _ = read("from,to\n" + "".join(f'hub,"{label}"\n' for label in labels) + "#tag,NA\n")
    assert list(graph) == ["hub", *labels]
    assert graph.has_edge("#tag", "NA")
    assert list(read("NA,1\n1,2\n2,NA\n")[0]) == ["NA", "1", "2"]


def test_labels_that_look_alike_are_pointed_out():
    graph, warned = read(CLEAN + "ANN,Dee\n")
    assert (len(graph), "'Ann' and 'ANN' look alike" in warned) == (5, True)


def test_remarks_beside_a_matrix():
    graph, warned = read(MATRIX.replace("\n", ",seen\n"))
    assert (ties(graph), "1 column of text" in warned) == (TIES, True)


def test_a_weight_of_zero_is_no_tie():
    for header in ("a,b,Weight\n", ""):
        graph, warned = read(header + "x,y,2\ny,z,0\nz,w,0.0\n")
        assert (list(graph), ties(graph)) == (list("xyzw"), {frozenset("xy")})
        assert "2 rows of weight 0" in warned


def test_direction():
    text = "source,target\na,b\nb,a\nb,c\n"
    graph, warned = read(text)
    assert (len(ties(graph)), "look directed" in warned) == (2, True)
    graph, warned = read(text, directed=True)
    assert (list(graph.edges), warned) == ([("a", "b"), ("b", "a"), ("b", "c")], "")
    mixed = "Source,Target,Type\na,b,Directed\nb,c,Undirected\n"
    assert set(read(mixed)[0].edges) == {("a", "b"), ("b", "c"), ("c", "b")}
    assert len(ties(read(mixed, directed=False)[0])) == 2


def test_unobserved_pairs_and_modes_reach_the_model():
    graph, _ = read(",a,b,c\na,0,1,NA\nb,0,0,1\nc,1,0,0\n")
    assert "3 arcs, directed, 1 unobserved pair" in repr(ns.SocialityModel(graph))
    graph, _ = read(",e1,e2,e3\nAnn,1,0,1\nBob,0,NA,1\nCy,1,1,0\nDee,0,0,1\n")
    assert "(4 + 3), 6 ties, two-mode, 1 unobserved" in repr(ns.SocialityModel(graph))
    graph, _ = read("user,item\n1,1\n1,2\n2,1\n", bipartite=True)
    assert "(2 + 2), 3 ties, two-mode" in repr(ns.SocialityModel(graph))


def test_relations():
    text = "from,to,relation\na,b,advice\nb,c,friend\nc,d,friend\n"
    with pytest.raises(ValueError, match=r"'advice', 'friend'.*--relation"):
        read(text)
    assert [len(read(text, relation=name)[0].edges) for name in ("advice", "FRIEND", "all")] == [
        1,
        2,
        3,
    ]


def test_a_doubtful_header_is_announced_and_can_be_settled():
    text = "left,right\na,b\nb,c\n"
    assert "header=True" in read(text)[1]
    graph, warned = read(text, header=True)
    assert (list(graph), warned) == (list("abc"), "")


def test_a_node_table():
    Path("nodes.csv").write_text(
        "Age;Name;zip\n30;Ann;007\n41,5;Bob;1\nNA;Zoë;2\n5;Dee;3\n6;Lone Wolf;4\n", "utf-8"
    )
    graph, _ = read(CLEAN, nodes="nodes.csv")
    assert graph.degree["Lone Wolf"] == 0
    assert [graph.nodes[n] for n in ("Ann", "Bob", "Zoë")] == [
        {"Age": 30, "zip": "007"},
        {"Age": 41.5, "zip": "1"},
        {"zip": "2"},
    ]
    Path("nodes.csv").write_text("id,age\nAnn,1\nAnn,2\n")
    with pytest.raises(ValueError, match=r"nodes\.csv.*twice: 'Ann'"):
        read(CLEAN, nodes="nodes.csv")


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.title = "Ties"
    for row in [["Survey"], [], ["From", "To"], [1347793, "007"], ["007", 7.0]]:
        book.active.append(row)
    book.save("book.xlsx")
    content = Path("book.xlsx").read_bytes()
    assert list(read(content)[0]) == ["1347793", "007", "7"]
    book.create_sheet("Nodes").append(["id", "age"])
    book["Nodes"].append([7, 30])
    book.save("book.xlsx")
    with pytest.raises(ValueError, match=r"'Ties', 'Nodes'.*--sheet"):
        ns.read_graph("book.xlsx")
    graph, _ = read(Path("book.xlsx").read_bytes(), sheet="ties", nodes="book.xlsx")
    assert graph.nodes["7"] == {"age": 30}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# note\nsource,target\na,b\n\nc,\n", "Line 5 lacks one end"),
        ("a,\na,b\nb,c\n", "Line 1 lacks one end"),
        ("source,target\na,b\nLee, Ann,b\n", "Line 3 has more than 2 cells"),
        ("a b c d\nb a\nb c\nd a\n", "Line 1 has more than.*nominations"),
        ('source,target\n"a,b\nc,d\n', "line 2 is never closed"),
        ("a\nb\n", "one column"),
        ("", "no data"),
        ("source,target\n", "no ties"),
        (",Ann,Bob,Dee\n", "no ties"),
        ("target,weight\na,1\nb,2\n", "--columns"),
        ("id,gender,age\n1,f,3\n2,m,4\n", "--columns"),
        ("0,1,0\n1,0,1\n0,1,1\n1,1,0\n0,0,1\n", "5 × 3.*--bipartite"),
        (MATRIX.replace("Dee,0,0,1", "Dee,0,x,1"), "Line 5 has 'x'"),
        (MATRIX.replace("Dee,0,0,1", "Dee,0,-1,1"), "Row 4, column 2"),
        (MATRIX.replace("\nDee", "\nDi"), "'Dee', 'Di'"),
        (b"\x89PNG\0\0\1\2\3", "not text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "truncated"),
        ('{"nodes": []}', "JSON"),
    ],
)
def test_a_file_that_cannot_be_read_says_why(text, message):
    with pytest.raises(ValueError, match=f"Cannot read network.csv.*{message}"):
        read(text)


def test_tables_that_libraries_write(karate):
    expected = ties(nx.relabel_nodes(karate, str))
    frame = nx.to_pandas_adjacency(karate)
    for text in (
        frame.to_csv(),
        frame.to_csv(index=False),
        frame.to_csv(header=False),
        frame.to_string(),
        nx.to_pandas_edgelist(karate).to_csv(),
        "\n".join(nx.generate_edgelist(karate)),
        "\n".join(nx.generate_edgelist(karate, data=["weight"])),
    ):
        assert ties(read(text)[0]) == expected
    assert len(ties(read(frame.to_csv(index=False, header=False))[0])) == 78


def test_labels_that_look_like_huge_numbers_stay_labels():
    labels = ["81e3104049863b72", "12e4567", "5e99999999999999999999", "1_0"]
    graph, _ = read("source,target\n" + "".join(f"a,{label}\n" for label in labels))
    assert list(graph) == ["a", *labels]


@pytest.mark.parametrize("note", ["one\n\ntwo", "one\n# two, three\n", "one\n#two,three\nfour"])
def test_a_quoted_cell_keeps_all_its_lines(note):
    graph, warned = read(f'source,target,note\n\na,b,"{note}"\n# a "remark\n\nb,c,plain\n')
    assert list(graph.edges(data="note")) == [("a", "b", note.strip()), ("b", "c", "plain")]
    assert not warned
