"""The shapes of people's tables: what each is read as, and what settles a doubt."""

import itertools
import json
import re
from pathlib import Path

import pytest

import netsociality as ns
from tests.files.test_tables import read
from tests.support import ROOT

PAIRS = ["ab", "ac", "ad", "ba", "bc", "bd", "ca", "cb", "cd", "da", "db", "dc"]
ARCS = "a>b a>c b>a c>d"


def spelled(graph):
    """The ties as `a>b` or `a-b`, and then the isolates."""
    if graph.is_directed():
        ties = [f"{u}>{v}" for u, v in graph.edges()]
    else:
        ties = ["-".join(sorted(map(str, pair))) for pair in graph.edges()]
    return " ".join(sorted(ties) + sorted(str(x) for x, degree in graph.degree if not degree))


def unobserved(graph):
    return sorted(map("".join, json.loads(graph.graph.get("unobserved_pairs", "[]"))))


def roster(header, yes, no, tied=("ab", "ac", "ba", "cd"), pairs=PAIRS, **others):
    answers = [others.get(pair, yes if pair in tied else no) for pair in pairs]
    return (
        header + "\n" + "".join(f"{u},{v},{x}\n" for (u, v), x in zip(pairs, answers, strict=True))
    )


def check(text, expected, warning, **options):
    graph, warned = read(text, **options)
    assert spelled(graph) == expected
    assert warning in warned if warning else not warned
    return graph


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        (roster("from,to,is_friend", "TRUE", "FALSE"), ARCS, ""),
        (roster("De,À,connaît", "Oui", "non"), ARCS, "'connaît' says which rows are ties"),
        (roster("source,target,tie", "Y", "N"), ARCS, ""),
        (roster("rater,ratee,talks", "3", "0"), ARCS, "weight=False"),
        (roster("ego,alter,knows", "x", ""), ARCS, "empty cell in 'knows' as no tie"),
        (
            roster("i,j,y", "1", "0", pairs=["ab", "ac", "ad", "bc", "bd", "cd"]),
            "a-b a-c c-d",
            "'y'",
        ),
        (roster("from,to,friend", "1", "0", tied=["ab", "ba"]), "a-b c d", ""),
        (roster("from,to,friend", "1", "0", tied=[]), "a b c d", ""),
        (roster("from,to,friend", "1", "0", pairs=PAIRS[:9]), ARCS, ""),
        (roster("from,to,closeness", "5", "1"), "a-b a-c a-d b-c b-d c-d", "Every pair is tied"),
        # With few of the pairs listed, a column of 0 and 1 describes the ties.
        ("from,to,married\na,b,1\nb,c,0\nc,d,0\n", "a-b b-c c-d", ""),
        ("ego,contact,female\nz,a,1\nz,b,0\nz,c,0\nz,d,1\nz,e,0\nz,f,1\n", None, ""),
    ],
)
def test_every_pair_listed(text, expected, warning):
    if expected is None:
        assert len(read(text, columns=[1, 2])[0].edges) == 6
    else:
        check(text, expected, warning, header=True)


def test_the_manuals_tables_are_read_as_it_says():
    page = (ROOT / "docs" / "files.md").read_text("utf-8")
    examples = re.findall(r"^\| [^|]+ \| `(.+`<br>`.+)` \| ([^|]+) \|", page, re.MULTILINE)
    assert len(examples) == sum("<br>" in line for line in page.splitlines()) > 0
    for table, reading in examples:
        graph, _ = read(table.replace("`<br>`", "\n") + "\n")
        assert spelled(graph) == reading.replace(",", "").replace("→", ">").replace("–", "-")


def test_rosters_of_several_classes_and_of_two_modes():
    second = roster("", "1", "0").upper()
    check(
        roster("from,to,plays", "1", "0") + second, f"{ARCS.upper()} {ARCS}", "plays", verbatim=True
    )
    grid = [person + club for person in "abc" for club in "xy"]
    text = roster("person,club,attends", "1", "0", tied=["ax", "by"], pairs=grid)
    check(text, "a-x b-y c", "attends")


def test_a_missing_answer_is_an_unobserved_pair():
    assert unobserved(check(roster("from,to,knows", "1", "0", db="NA"), ARCS, "")) == ["db"]
    text = roster("from,to,knows", "1", "0", db="-9")
    assert unobserved(check(text, ARCS, "Read -9 as codes")) == ["db"]
    text = roster("from,to,knows", "1", "0", db="7")
    assert unobserved(check(text, ARCS, "", missing_codes=7)) == ["db"]


def test_several_columns_of_answers_are_relations():
    rows = [
        f"{u},{v},{'yes' if u == 'a' and v != 'd' else 'no'},{int(u + v == 'dc')},{int(u < 'c')}"
        for u, v in PAIRS
    ]
    text = "\n".join(["ego,alter,likes,helps,ego_female", *rows])
    with pytest.raises(
        ValueError, match=r"relations: 'likes', 'helps'\. Choose one with relation="
    ):
        read(text)
    check(text, "d>c a b", "", relation="HELPS")
    check(text, "d>c a b", "weight 0", weight="helps")
    check(text, "a>b a>c d>c", "", relation="all")
    assert len(read(text, weight=False)[0].edges) == 6


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("class,Pupil,1st choice,2nd choice\n5,a,b,c\n5,b,a,-\n5,c,,d\n5,d,none,none\n5,e,,\n", ""),
        ("Survey 2020\nname;friend;friend\na;b;c\nb;a\nc;d\nd\ne\n", "title"),
        ("who,best friend,sits with\na,b,c\nb,a,\nc,d,\nd,,\ne,,\n", ""),
        ("id,Q3_1,Q3_2\na,b,c\nb,a,\nc,d,\nd,,\ne,,\n", "format='nominations'"),
        ("name\tage\tfriends\na\t9\tb, c\nb\t8\ta\nc\t9\td\nd\t9\t\ne\t8\tNA\n", ""),
        ("name,friends\na,b and c\nb,a\nc,d\nd,\ne,\n", ""),
        ("name,friends\na,\"['b', 'c']\"\nb,['a']\nc,['d']\nd,[]\ne,[]\n", ""),
        ("source,target\na,b|c\nb,a\nc,d\nd,\ne,\n", "several names"),
        ("```csv\nfriends,name\nb;c,a\na,b\nd,c\n,d\n,e\n```\n", ""),
        (
            'At,Name,Who are your friends?\n9:01,a,"b, c"\n9:02,b,a\n9:03,c,d\n9:04,d,\n9:05,e,\n',
            "",
        ),
        ("e\na,b,c\nb,a\nc,d\nd\n", ""),
        ("a: b, c\nb: a\nc: d\nd:\ne:\n", ""),
        ("name,friends\na,b,c\nb,a\nc,d\nd\ne\n", ""),
    ],
)
def test_nominations(text, warning):
    check(text, f"{ARCS} e", warning)


def test_numbered_nominations():
    check("id,alter1,alter2\n1,2.0,3.0\n2,1.0,\n3,,\n4,1.0,2.0\n", "1>2 1>3 2>1 4>1 4>2", "")
    check("id,friend1,friend2\n1,2,3\n2,1,0\n3,0,0\n", "1>2 1>3 2>1", "'0' as nobody")
    check("id,friend1,friend2\n1,2,3\n2,1,999\n3,999,999\n", "1>2 1>3 2>1", "'999' as nobody")
    check("id,friend1,friend2\n0,1,2\n1,0,\n2,,\n", "0>1 0>2 1>0", "")


def test_nominations_keep_attributes_and_questions_apart():
    text = "name,age,friend1,friend2,advice1,advice2\na,9,b,c,c,\nb,8,a,,,\nc,7,,,b,z\n"
    with pytest.raises(ValueError, match="'friend', 'advice'"):
        read(text)
    graph = check(text, "a>b a>c b>a", "", relation="friend")
    assert (graph.nodes["b"]["age"], graph.edges["a", "c"]) == (8, {"choice": 2})
    check(text, "a>c c>b c>z", "1 node with no row", relation="advice")
    check(text, "a>b a>c b>a c>b", "", columns=["name", "friend1", "advice1"])


def test_a_ragged_list_with_a_hub():
    leaves = [f"n{k}" for k in range(3000)]
    graph, _ = read("\n".join([" ".join(["hub", *leaves]), *leaves]), directed=False)
    assert (len(graph), graph.degree["hub"]) == (3001, 3000)


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("2021-03-01,a,b\n2021-03-01,b,c\n2021-03-02,d,c\n", "a-b b-c c-d", ""),
        ("work a b 2\nwork b c 1\nhome c d 1\nhome a d 0\n", "a-b b-c c-d", "'work', 'home'"),
        ("20 1 2 A A\n20 2 3 A B\n40 3 4 B B\n60 1 3 A B\n", "1-2 1-3 2-3 3-4", "columns 2 and 3"),
        ("t,i,j\n0,1,2\n0,2,3\n", "1-2 2-3", ""),
        (
            "a\tbinds\tb\tc\nc\tblocks\td\nb\tbinds\td\ne\n",
            "a-b a-c b-d c-d e",
            "'binds', 'blocks'",
        ),
        ("a -> b\nb -> c\n", "a>b b>c", ""),
        ("6 3\n1 2\n2 3\n5 3\n", "1-2 2-3 3-5 4 6", "first line"),
        ("4 4 3\n1 2 1\n2 3 5\n3 4 2\n", "1-2 2-3 3-4", "first line"),
        ("5\n3\n0 1\n1 2\n2 3\n", "0-1 1-2 2-3 4", "first lines"),
        ("1082040961 1 2\n1082040999 3 4\n", "1-2 3-4", "columns 2 and 3"),
        ("2019,a,b\n2020,c,d\n", "a-b c-d", "columns 2 and 3"),
        # A weight that looks like a node is still a weight.
        ("1 2 3\n1 3 2\n1 4 2\n1 5 3\n", "1-2 1-3 1-4 1-5", ""),
    ],
)
def test_columns_without_a_header(text, expected, warning):
    check(text, expected, warning)


def test_times_layers_and_repeats_are_kept_on_request():
    graph, warned = read("1 a b 0.5\n2 a b 2\n2 b c 1\n", multigraph=True, columns=[2, 3])
    assert (list(graph.edges(data=True)), warned) == (
        [
            ("a", "b", {"layer": 1, "weight": 0.5}),
            ("a", "b", {"layer": 2, "weight": 2}),
            ("b", "c", {"layer": 2, "weight": 1}),
        ],
        "",
    )
    text = "a b 1082040961\na b 1082155839\n"
    assert "multigraph=True" in read(text)[1]
    times = [time for *_, time in read(text, multigraph=True)[0].edges(data="time")]
    assert (times, type(times[0])) == ([1082040961, 1082155839], int)


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("% sym positive\n1 2 3\n2 1 1\n2 3 1\n", "1-2 2-3", ""),
        ("% asym multiweighted\n1 2 0 100\n2 3 -1 200\n", "1>2 2>3", ""),
        ("# directed: true\na b\nb c\n", "a>b b>c", ""),
        ("# Undirected graph: x.txt\n0\t1\n1\t0\n1\t2\n", "0-1 1-2", ""),
        ("# Directed graph\n0\t1\n1\t0\n", "0-1", ""),
        ("# Directed graph\n# Nodes: 9 Edges: 20\n0\t1\n", "0>1", "promise 20 edges"),
        ("Source,Target,Type\na,b,Gerichtet\nb,c,Ungerichtet\n", "a>b b>c c>b", ""),
        ("Source,Target,Type\na,b,No dirigido\nb,a,No dirigido\nb,c,No dirigido\n", "a-b b-c", ""),
        ("from,to,directed\na,b,TRUE\n", "a>b", ""),
        ("Follower ID,Followed ID\na,b\n", "a-b", "directed=True"),
        ("movie_id,user_id\n1,2\n2,3\n", "1-2 (user_id) 2 (movie_id)-3", "two modes"),
        ("left_id,right_id\n1,1\n1,2\n", "1-2", "bipartite=True"),
        ("user_id,friend_id\n1,2\n2,3\n", "1-2 2-3", ""),
    ],
)
def test_stated_direction_or_modes(text, expected, warning):
    check(text, expected, warning)


def test_the_rows_of_other_relations_have_no_say():
    text = "from,to,relation,weight,Type\na,b,x,1,Directed\nb,c,y,0,other\nc,d,y,NA,other\n"
    check(text, "a>b c d", "", relation="x")


def test_the_user_outranks_the_file():
    check("% asym\n1 2\n2 1\n2 3\n", "1-2 2-3", "", directed=False)
    check("user,item\n1,2\n2,3\n", "1-2 2-3", "", bipartite=False)
    check("6 3\n1 2\n2 3\n5 3\n", "1-2 2-3 3-5 3-6", "", header=False)
    check(
        "name,friends\na,b;c\nb,a\n", "a-b a-b;c", "", format="edges", header=True, directed=False
    )


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        (",a,b,c,Sum\na,0,1,1,2\nb,1,0,0,1\nc,0,0,0,0\n", "a>b a>c b>a", ""),
        ("id,a,b,c\na,0,2,1\nb,1,0,0\nc,0,0,0\nindegree,1,1,1\n", "a>b a>c b>a", ""),
        (",x,y,z,All\na,1,0,1,2\nb,0,1,0,1\nAll,1,1,1,3\n", "a-x a-z b-y", ""),
        ("0 1 1 0 2\n1 0 1 0 2\n1 1 0 1 3\n0 0 1 0 1\n2 2 3 1 8\n", "1-2 1-3 2-3 3-4", ""),
        (",BP,Eni,Total\nBP,0,1,0\nEni,1,0,1\nTotal,0,1,0\n", "BP-Eni Eni-Total", "Kept 'Total'"),
        (",a,b,c\na,0,1,-99\nb,1,0,0\nc,-99,0,0\n", "a-b c", "Read -99 as codes"),
        (",a,b,c\na,0,1,9\nb,1,0,0\nc,9,0,0\n", "a-b a-c", "missing_codes="),
        (",a,b,c\na,0,4,9\nb,4,0,0\nc,9,0,0\n", "a-b a-c", ""),
        ("from,to,sign\na,b,+\nb,c,-\n", "a-b c", "negative='keep'"),
        ("from,to,rating\na,b,0\nb,c,-10\n", "a-b c", "negative='keep'"),
        ("from,to,value\na,b,1\nb,c,-1\n", "a-b c", "negative='keep'"),
    ],
)
def test_codes_and_totals(text, expected, warning):
    check(text, expected, warning)


def test_codes_and_negative_ties_can_be_settled():
    text = ",a,b,c\na,0,1,9\nb,1,0,0\nc,9,0,0\n"
    assert unobserved(check(text, "a-b c", "", missing_codes=[9])) == ["ac"]
    check(text, "a-b a-c", "", missing_codes=[])
    for signed in ("from,to,weight\na,b,1\na,c,-1\n", text.replace("9", "-1")):
        check(signed, "a-b c", "", negative="drop")
        assert check(signed, "a-b a-c", "", negative="keep").edges["a", "c"] == {"weight": -1}


@pytest.mark.parametrize(
    ("cells", "expected", "warning"),
    [
        (["1.200,50", "950", "12.400"], [1200.5, 950, 12400], ""),
        (["1,200.50", "950", "1,000,000"], [1200.5, 950, 1e6], ""),
        (["1 200", "1'300", "€ 40"], [1200, 1300, 40], ""),
        (["1,125", "2,375", "3,001"], [1.125, 2.375, 3.001], "read '1,125' as 1.125"),
        (["1.200", "950", "12.400"], [1200, 950, 12400], "read '1.200' as 1200"),
        (["0.125", "1.250", "3"], [0.125, 1.25, 3], ""),
        (["31", "Refused", "-"], [31, None, None], "'Refused', '-' as missing"),
        (["New  York", "new york", "new york"], ["new york"] * 3, "letter case or spaces"),
        (["A1", "2", "007"], ["A1", "2", "007"], ""),
    ],
)
def test_the_values_of_a_node_table(cells, expected, warning):
    rows = (f"{node};{cell}" for node, cell in zip("abc", cells, strict=True))
    Path("nodes.csv").write_text("\n".join(["id;x", *rows]), "utf-8")
    graph = check("a,b\nb,c\n", "a-b b-c", warning, nodes="nodes.csv")
    assert [value for _, value in graph.nodes(data="x")] == expected


def test_the_keys_of_a_node_table():
    Path("nodes.csv").write_text('id,pay\nANN  LEE,"1,125"\n7.0,"2,000"\n')
    edges = "from,to\nAnn Lee,7\n"
    graph = check(edges, "7-Ann Lee", "letter case", nodes="nodes.csv", decimal=",")
    assert dict(graph.nodes(data="pay")) == {"Ann Lee": 1.125, "7": 2}
    with pytest.raises(ValueError, match="None of its columns"):
        read(edges, nodes="nodes.csv", verbatim=True)


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("from;to\n1,0;2\n2,0;3\n", "1-2 2-3", ""),
        ("from,to\n2.000000e+00,1\n3E+05,2\n300000,1\n", "1-2 1-300000 2-300000", ""),
        ("from,to\nStraße,STRASSE\n", "STRASSE-Straße", "look alike"),
        ("from,to\n1.0,2.0\n", "1.0-2.0", ""),
        ("from,to\n1.1,1.10\n1.0,1\n", "1-1.0 1.1-1.10", "look alike"),
        ("from,to\n1.23457E+11,5\n", "1.23457E+11-5", "lost digits"),
        ("from,to\na,b\nc,-\nd,None\n", "a-b c d", "nobody="),
        ("from,to\n1,2\n3,-1\n4,-1\n", "1-2 3 4", "'-1' as nobody"),
        ("ego,alter\na,b\nb,a\nc,\n", "a-b c", "no partner"),
        ("from,to\n1,0\n2,0\n3,1\n", "0-1 0-2 1-3", ""),
        ("from,to\nZA,NA\nNA,BW\n", "BW-NA NA-ZA", ""),
        ("from,to\n1,2\n1,NA\n2,NA\n", "1-2 1-NA 2-NA", "Read 'NA' as a node"),
    ],
)
def test_one_node_under_two_spellings(text, expected, warning):
    check(text, expected, warning)


def test_spellings_can_be_settled():
    check("from,to\n1,2.0\n2,NA\n", "1-2.0 2-NA", "", verbatim=True)
    check("from,to\n1,2\n1,NA\n3,\n", "1-2 3", "", nobody="NA")
    check("from,to\na,b\nc,NA\n", "NA-c a-b", "", nobody=[])


@pytest.mark.parametrize(
    ("text", "expected", "warning"),
    [
        ("#weight;from;to\n2;a;b\n0;b;c\n", "a-b c", "weight 0"),
        ("% made in 2020\n% source target year\na,b,0\nb,c,1\n", "a-b b-c", ""),
        ("Our ties\n# from,to,year,weight,\na,b,1,1,\nb,c,2,0,\n", "a-b c", "title"),
        ("# u v t\n# more below\n1 2 0\n2 3 0\n", "1-2 2-3", ""),
        ("#name,friend1,friend2\na,b,c\nb,a,\nc,,\n", "a>b a>c b>a", ""),
        ("# our ties, roughly\na,b\nb,c\n", "a-b b-c", ""),
        ("1 2 0\n2 3 0\n3 4 20\n4 1 40\n", "1-2 1-4 2-3 3-4", "weight=3"),
    ],
)
def test_a_header_behind_a_comment_mark(text, expected, warning):
    check(text, expected, warning)


def test_familiar_words_make_no_header_of_a_remark_or_a_tie():
    check("a,b\nb,c\ngroup,friends\nc,d\n", "a-b b-c c-d friends-group", "")
    check("# student survey\nperson,friend,kind\na,b,friend\nb,c,kin\n", "a-b b-c", "as a header")
    Path("nodes.csv").write_text("# student, year\nname,age\na,1\nb,2\n")
    assert check("from,to\na,b\n", "a-b", "", nodes="nodes.csv").nodes["a"] == {"age": 1}


def test_incidence_matrices_as_r_writes_them():
    check('"x" "y"\n"1" 1 0\n"2" 1 1\n"3" 0 1\n', "1-x 2-x 2-y 3-y", "")
    check('"x","y","z"\n"a",TRUE,FALSE,FALSE\n"b",TRUE,TRUE,FALSE\n', "a-x b-x b-y z", "")
    check("2001 2002\n7 1 0\n8 1 1\n9 0 1\n", "2001-7 2001-8 2002-8 2002-9", "")
    check("x y z\n1 1 0 2\n2 0 3 0\n3 1 0 0\n4 0 0 1\n", "1-x 1-z 2-y 3-x 4-z", "")
    tall = "".join(f"{k} {k % 2} 1 0\n" for k in range(1, 1500))
    assert "(1,499 + 3)" in repr(ns.SocialityModel(read("x y z\n" + tall)[0]))


@pytest.mark.parametrize(
    ("names", "encoding", "page"),
    [
        (["Иван", "Мария", "Ольга"], "cp1251", "Windows-1251"),
        (["Łukasz", "Dvořák", "Wałęsa"], "cp1250", "Windows-1250"),
        (["田中", "さくら", "鈴木"], "shift_jis", "Shift-JIS"),
        (["王伟", "李娜", "张敏"], "gbk", "GBK"),
        (["José", "Müller", "François"], "mac_roman", "Mac Roman"),
        (["Søren", "Björn", "Müller", "Åsa", "Jürgen"], "cp1252", "Windows-1252"),
    ],
)
def test_legacy_code_pages(names, encoding, page):
    text = "from,to\n" + "".join(f"{u},{v}\n" for u, v in itertools.pairwise(names))
    graph, warned = read(text.encode(encoding))
    assert (list(graph), page in warned, repr(names[0]) in warned) == (names, True, True)
    assert read(text.encode(encoding), encoding=encoding)[1] == ""


def test_a_code_page_that_few_names_cannot_tell_is_shown_by_each_of_its_letters():
    names = ["José", "Inés", "Peña", "Hélène"]
    data = ("from,to\n" + "".join(f"{u},{v}\n" for u, v in itertools.pairwise(names))).encode(
        "cp1252"
    )
    graph, warned = read(data)
    assert all(repr(list(graph)[k]) in warned for k in (0, 2, 3))
    assert "'cp1252'" in warned
    assert list(read(data, encoding="cp1252")[0]) == names


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weight": "size"}, "one of the columns beside the ends.*'year'"),
        ({"negative": "yes"}, "'drop', 'keep'"),
        ({"decimal": ";"}, "decimal must be one of"),
        ({"relation": "x"}, "no column named"),
        ({"columns": ["from", "to", "x"]}, "respondents' column"),
    ],
)
def test_a_bad_argument(options, message):
    with pytest.raises(ValueError, match=message):
        read("from,to,year\na,b,1\n", **options)


MATRIX = ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n"
MARKET = "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2\n"
SURVEY = "name,friend1,friend2\na,b,c\nb,a,\nc,,\n"
DOT = "graph { a -- b; b -- c }"


@pytest.mark.parametrize(
    ("text", "argument", "value", "others"),
    [
        *((text, "weight", "talks", {}) for text in (MATRIX, MARKET, SURVEY, "a pp b c\nb pp c\n")),
        *((text, "relation", "advice", {}) for text in (MATRIX, MARKET, DOT, "a b c\nb a\nc\n")),
        (SURVEY, "relation", "advice", {"columns": [1, 2, 3]}),
        *((text, "nobody", "c", {}) for text in (MATRIX, DOT, "*Vertices 2\n*Edges\n1 2\n")),
        (SURVEY, "missing_codes", 99, {}),
    ],
)
def test_an_argument_that_cannot_apply_is_reported(text, argument, value, others):
    plain, warned = read(text, **others)
    assert "Ignored" not in warned
    check(text, spelled(plain), f"Ignored {argument}=", **others, **{argument: value})


@pytest.mark.parametrize("text", [MATRIX, MARKET, SURVEY, DOT])
def test_asking_for_every_tie_needs_no_column(text):
    assert not read(text, relation="all", weight=False, nobody=[], missing_codes=[])[1]
