"""The shared small files, each in a form that has tripped another reader, and the real tables."""

import json
import re
from collections import Counter

import pandas as pd
import pytest

from tests.files.test_tables import heed
from tests.support import DATA, data_file

EXPECTED_PATH = DATA / "typed" / "expected.json"
EXPECTED = json.loads(EXPECTED_PATH.read_text("utf-8")) if EXPECTED_PATH.exists() else {"none": {}}
# No reading of these is right without a word from the user.
REFUSED = {"all_pairs_three_ties.csv", "half_an_edge.graphml", "cut_short.mtx"}
# These are read as they always were, and the warning names the argument that settles them.
SETTLED_BY = {"sender_receiver.csv": {"directed": True}, "edge_kinds.gexf": {"relation": "ally"}}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_typed_file(name):
    path, expected = data_file(f"typed/{name}"), EXPECTED[name]
    if name in REFUSED:
        with pytest.raises(ValueError, match=expected["may_ask"]):
            heed(path)
        return
    if "node_table_of" in expected:
        graph, warned = heed(path.with_name(expected["node_table_of"]), nodes=path)
    else:
        graph, warned = heed(path)
    if name in SETTLED_BY:
        assert re.search(expected["may_ask"], warned)
        graph, _ = heed(path, **SETTLED_BY[name])
    assert (len(graph), len(graph.edges)) == (expected["nodes"], expected["ties"])
    assert graph.is_directed() == expected.get("directed", graph.is_directed())
    modes = Counter(mode for _, mode in graph.nodes(data="bipartite") if mode is not None)
    assert [modes[mode] for mode in sorted(modes)] == expected.get("modes", [])
    for attribute, values in expected.get("attribute", {}).items():
        assert [value for _, value in graph.nodes(data=attribute)] == values


def test_each_relation_of_a_typed_roster():
    path = data_file("typed/all_pairs_three_ties.csv")
    graphs = [heed(path, relation=name)[0] for name in ("friend", "social", "task")]
    assert [(len(graph.edges), graph.is_directed()) for graph in graphs] == [(5, 1), (6, 1), (3, 1)]


@pytest.mark.parametrize(
    "name",
    [
        *(f"communities/{x}" for x in ("football", "usair", "polblogs", "pb", "cora", "power")),
        *("communities/lastfm_asia", "communities/pubmed"),
        *("weights/sheep", "weights/baboons", "weights/wytham"),
        *("layers/aucs", "layers/lazega", "layers/lazega_amen"),
        *("time/sampson", "time/dutchcollege", "time/collegemsg"),
    ],
)
@pytest.mark.slow
def test_a_real_table_has_the_counts_that_pandas_finds(name):
    path = data_file(f"{name}_ties.csv")
    table = pd.read_csv(path, dtype={"source": str, "target": str})
    nodes = set(table.source) | set(table.target)
    rows = table[(table.get("weight", 1) > 0) & (table.source != table.target)]
    arcs = set(zip(rows.source, rows.target, strict=True))
    options = {"relation": "all"} if "layer" in table else {}
    for source in (path, table):
        graph, _ = heed(source, directed=True, **options)
        assert (set(graph), set(graph.edges)) == (nodes, arcs)
    graph, _ = heed(path, multigraph=True)
    assert len(graph.edges) == len(rows)
    for column in set(table) - {"source", "target"}:
        assert Counter(value for *_, value in graph.edges(data=column)) == Counter(rows[column])


@pytest.mark.parametrize("name", ["weights/baboons", "time/dutchcollege"])
def test_a_real_table_of_every_pair_is_no_complete_graph(name):
    graph, warned = heed(data_file(f"{name}_ties.csv"))
    assert graph.is_directed()
    assert len(graph.edges) < len(graph) * (len(graph) - 1)
    assert "of weight 0" in warned
