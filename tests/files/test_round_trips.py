"""A random graph, written in each shape of table and saved in many ways, reads back the same."""

import csv
import io
from itertools import permutations

import networkx as nx
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.files.test_formats import reuses_folder
from tests.files.test_tables import heed, read

NAMES = {
    "cp1252": "José Zoë François Müller Björn Søren Inês João Renée Jürgen María Andrés",
    "mac_roman": "José Zoë François Müller Björn Søren Inês João Renée Jürgen María Andrés",
    "cp1250": "Łukasz Małgorzata Dvořák Jiří Tomáš Wałęsa Győző Šimek Żaneta Růžena Michał Čapek",
    "cp1251": "Иван Мария Ольга Пётр Сергей Анна Дмитрий Наталья Юрий Елена Олег Борис",
    "shift_jis": "田中 佐藤 鈴木 高橋 山田 さくら ユウキ 渡辺 伊藤 中村 小林 加藤",
    "gbk": "王伟 李娜 张敏 刘洋 陈静 杨军 赵磊 黄丽 周杰 吴秀英 张三 李四",
    "utf-16": "Ann_Lee Bo_Wu Cy_Day Di_Fox Ed_Kay Flo_Li Gus_Ho Hal_Po Ida_Ro Jo_Sun Kit_Ng Lou_Yu",
    "utf-8": " ".join(map(str, range(1, 13))),
    "utf-8-sig": " ".join(map(str, range(101, 113))),
}


# Each shape gives a header or None, the rows, and what the user must say.
def edge_list(graph, case):
    return ["source", "target"], [list(arc) for arc in graph.edges], {"directed": True}


def stated_arcs(graph, case):
    return ["source", "target", "type"], [[*arc, case("directed")] for arc in graph.edges], {}


def every_pair(graph, case):
    rows = [[u, v, int(graph.has_edge(u, v))] for u, v in permutations(graph, 2)]
    return ["ego", "alter", "advice"], rows, {}


def yes_or_no(graph, case):
    rows = [[u, v, case("yes" if tied else "no")] for u, v, tied in every_pair(graph, case)[1]]
    return ["from", "to", "knows"], rows, {}


def relations(graph, case):
    rows = [
        [u, v, case(str(not tied)), case(str(bool(tied)))]
        for u, v, tied in every_pair(graph, case)[1]
    ]
    return ["from", "to", "avoids", "likes"], rows, {"relation": "likes"}


def nobody_as_partner(graph, case):
    rows = [[u, v] for u in graph for v in graph[u] or [case("na")]]
    return ["ego", "alter"], rows, {"directed": True}


def choice_columns(graph, case):
    most = max(2, *(degree for _, degree in graph.out_degree))
    rows = [[u, *graph[u], *[None] * (most - len(graph[u]))] for u in graph]
    return ["name", *(f"friend {k + 1}" for k in range(most))], rows, {}


def one_cell(graph, case):
    return ["student", "friends"], [[u, "; ".join(graph[u]) or None] for u in graph], {}


def ragged(graph, case):
    return None, [[u, *graph[u]] for u in graph], {}


def time_first(graph, case):
    return (
        None,
        [[31220 + 20 * (k // 2), *arc] for k, arc in enumerate(graph.edges)],
        {"directed": True},
    )


def sif(graph, case):
    return (
        None,
        [[u, case("pp"), *graph[u]] if graph[u] else [u] for u in graph],
        {"directed": True},
    )


def matrix(graph, case):
    return [None, *graph], [[u, *(int(v in graph[u]) for v in graph)] for u in graph], {}


def matrix_with_totals(graph, case):
    header, rows, _ = matrix(graph, case)
    rows = [[*row, sum(row[1:])] for row in rows]
    totals = [case("total"), *(sum(column) for column in list(zip(*rows, strict=True))[1:])]
    return [*header, case("total")], [*rows, totals], {}


WITHOUT_ISOLATES = [edge_list, stated_arcs, time_first]
SHAPES = [
    every_pair,
    yes_or_no,
    relations,
    nobody_as_partner,
    choice_columns,
    one_cell,
    ragged,
    sif,
]
MATRICES = [matrix, matrix_with_totals]


@pytest.mark.parametrize("shape", SHAPES + WITHOUT_ISOLATES + MATRICES)
@settings(reuses_folder, max_examples=40)
@given(
    seed=st.integers(0, 9999),
    size=st.integers(7, 12),
    density=st.sampled_from([0.1, 0.25, 0.5]),
    encoding=st.sampled_from(list(NAMES)),
    delimiter=st.sampled_from(",;\t|"),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
@pytest.mark.slow
def test_a_graph_reads_back(shape, seed, size, density, encoding, delimiter, case, quoting):
    graph = nx.gnp_random_graph(size, density, seed, directed=True)
    # A mutual pair, an arc that is not returned, and a node that chooses three.
    graph.add_edges_from([(0, 1), (1, 0), (0, 2), (0, 3), (2, 3), (3, 4), (4, 5), (5, 6)])
    graph.remove_edges_from([(2, 0)])
    graph = nx.relabel_nodes(
        graph, dict(enumerate(x.replace("_", " ") for x in NAMES[encoding].split()))
    )
    if shape in WITHOUT_ISOLATES:
        graph.remove_nodes_from(list(nx.isolates(graph)))
    header, rows, options = shape(graph, case)
    if header and shape not in MATRICES:
        header = list(map(case, header))

    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=quoting).writerows([header] * bool(header) + rows)
    from_file, warned = read(data := text.getvalue().encode(encoding), **options)
    if set(from_file) != set(graph):  # a few names may not tell one code page from another
        assert "is not UTF-8" in warned
        from_file, _ = read(data, encoding=encoding, **options)
    width = max(map(len, rows))
    padded = [row + [None] * (width - len(row)) for row in rows]
    from_frame, _ = heed(pd.DataFrame(padded, columns=header), **options)
    text.seek(0)
    names = None if header else range(width)
    through_pandas, _ = heed(pd.read_csv(text, sep=delimiter, names=names), **options)
    for loaded in (from_file, from_frame, nx.relabel_nodes(through_pandas, str)):
        assert (loaded.is_directed(), set(loaded)) == (True, set(graph))
        assert set(loaded.edges) == set(graph.edges)
