"""DataFrames and their like are read as files are, by `read_graph` and by the models."""

import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import netsociality as ns
from netsociality.graphs.options import Options
from netsociality.io import decoding
from netsociality.io.reading import read_content
from tests.files.test_shapes import PAIRS, spelled
from tests.files.test_tables import heed


def described(graph, **options):
    return repr(ns.SocialityModel(graph, **options)).removeprefix("<SocialityModel of ")[:-1]


@pytest.mark.parametrize(
    "dress",
    [
        pl.DataFrame,
        lambda columns: pl.DataFrame(columns).lazy(),
        pa.table,
        lambda columns: pd.DataFrame(columns).convert_dtypes(dtype_backend="pyarrow"),
        lambda columns: pd.DataFrame(columns).astype("category"),
        lambda columns: pd.DataFrame(columns).set_index(["source", "target"]),
        lambda columns: list(zip(*columns.values(), strict=True)),
        lambda columns: zip(*columns.values(), strict=True),
        lambda columns: nx.from_pandas_edgelist(pd.DataFrame(columns), edge_attr=True).edges(
            data=True
        ),
    ],
)
def test_every_kind_of_table(dress):
    columns = {"source": [1, 2, 3], "target": [2, 3, 4], "weight": [2.5, 1, 0]}
    graph, _ = heed(dress(columns))
    assert (list(graph), list(graph.edges(data="weight"))) == (
        [1, 2, 3, 4],
        [(1, 2, 2.5), (2, 3, 1)],
    )
    assert {type(node) for node in graph} == {int}
    assert described(dress(columns)) == "4 nodes, 2 ties, undirected"


@pytest.mark.parametrize("kind", [pl.Categorical, pl.Enum(list("abc"))])
def test_categories_from_polars(kind):
    table = pl.DataFrame({"source": ["a", "b"], "target": ["b", "c"]}).cast(kind)
    for form in (table, table.to_arrow()):
        assert spelled(ns.read_graph(form)) == "a-b b-c"


def test_parquet(monkeypatch):
    when = pd.to_datetime(["2020-01-01", "2020-01-02"])
    pd.DataFrame({"from": [1, 2], "to": [2.0, 3.0], "time": when}).to_parquet("ties.parquet")
    pl.DataFrame({"id": [3, 4], "age": [30, None]}).write_parquet("nodes.parquet")
    graph, _ = heed("ties.parquet", nodes="nodes.parquet")
    assert (spelled(graph), graph.nodes["3"]) == ("1-2 2-3 4", {"age": 30})
    assert graph.edges["2", "3"] == {"time": when[1]}
    monkeypatch.setattr(decoding, "MAX_UNPACKED_BYTES", 100_000)
    pd.DataFrame({"from": np.zeros(10_000), "to": 1}).to_parquet("ties.parquet")
    with pytest.raises(ValueError, match="unpacks to more"):
        ns.read_graph("ties.parquet")


@pytest.mark.parametrize(
    "values", [[1, 0, 1], ["1", "0", "2"], [True, False, True], ["yes", "no", "Yes"]]
)
@pytest.mark.parametrize("name", ["tie", "weight"])
def test_a_column_says_which_rows_are_ties(name, values):
    frame = pd.DataFrame({"source": list("abc"), "target": list("bcd"), name: values})
    before = frame.copy()
    assert described(frame) == "4 nodes, 2 ties, undirected"
    pd.testing.assert_frame_equal(frame, before)


def test_a_long_table_with_dates_and_measurements():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"source": np.arange(600_000), "target": np.arange(600_000) + 1})
    frame["weight"] = rng.random(len(frame)) * (rng.random(len(frame)) < 0.5)
    frame["time"] = pd.to_datetime(frame.source, unit="s")
    assert described(frame) == f"600,001 nodes, {(frame.weight > 0).sum():,} ties, undirected"


def test_a_long_file_has_each_label_once():
    labels = np.array(["", " Ann", "Ann ", "Zoë", "Zoe\u0308", *map(str, range(995))], object)
    ends = np.random.default_rng(0).integers([1, 0], 1000, (600_000, 2))
    pd.DataFrame(labels[ends], columns=["from", "to"]).to_csv("long.csv", index=False)
    content = read_content("long.csv", None, Options(nobody=[""], directed=True))
    nodes = np.array([0, 1, 1, 2, 2, *range(3, 998)])[ends]
    arcs = {(u, v) for u, v in nodes.tolist() if u != v and v}
    assert (len(content.labels), content.ends.shape[1]) == (997, len(arcs))


def test_one_node_under_two_types():
    frame = pd.DataFrame({"source": [1, 2, 3], "target": ["2", "3", "4"]})
    assert ns.SocialityModel(frame).fit().nodes == [1, 2, 3, 4]
    assert described(frame, bipartite=True) == "6 nodes (3 + 3), 3 ties, two-mode"
    assert list(ns.read_graph(frame, bipartite=True)) == [1, "2", 2, "3", 3, "4"]


def test_any_hashable_label_stays_itself():
    class Twin:
        def __repr__(self):
            return "twin"

    labels = [(1, 2), Twin(), Twin(), 2.5, b"x", "a\nb", "\ud800", 10**30, pd.Timestamp(0)]
    assert list(ns.read_graph([("hub", label) for label in labels])) == ["hub", *labels]


def test_a_model_passes_on_the_readers_doubts():
    frame = pd.DataFrame({"sender": list("abc"), "receiver": list("bcd")})
    with pytest.warns(ns.NetsocialityWarning, match=r"Pass directed=True or False\.$"):
        assert described(frame) == "4 nodes, 3 ties, undirected"
    assert described(frame, directed=True) == "4 nodes, 3 arcs, directed"
    with pytest.warns(ns.NetsocialityWarning, match=r"Merged the relations.*read_graph\(table"):
        assert described(frame.assign(layer=list("xxy")), directed=False).startswith("4 nodes, 3")
    with pytest.raises(ValueError, match="Row 1 lacks one end"):
        described(frame.assign(sender=["a", None, "c"]))


def test_a_survey_reaches_the_model_with_its_gaps_and_attributes():
    roster = pd.DataFrame(map(tuple, PAIRS), columns=["ego", "alter"])
    roster["friend"] = [1, 1, 0, 1, 0, 0, 0, 0, 1, np.nan, 0, 0]
    assert described(roster) == "4 nodes, 4 arcs, directed, 1 unobserved pair"
    survey = pd.DataFrame(
        {"age": [9, 8, 7], "friends": [[2, 3], [1], []]}, pd.Index([1, 2, 3], name="id")
    )
    assert described(survey, covariates=["age"]).startswith("3 nodes, 3 arcs, directed")


def test_a_matrix_with_totals_or_codes(karate):
    edges = nx.to_pandas_edgelist(nx.relabel_nodes(karate, str).to_directed())
    table = pd.crosstab(edges.source, edges.target, margins=True)
    assert described(table) == described(ns.read_graph(table)) == "34 nodes, 78 ties, undirected"
    table = nx.to_pandas_adjacency(karate, weight=None)
    table.iloc[0, 1:] = 9
    with pytest.warns(ns.NetsocialityWarning, match="Read 9 as codes"):
        assert described(table).endswith("33 unobserved pairs")
    assert list(heed(table)[0]) == list(karate)


def test_two_modes_that_share_their_numbers():
    frame = pd.DataFrame({"user": [1, 1, 2], "item": [1, 2, 3], "rating": [5, 3, 4]})
    with pytest.warns(ns.NetsocialityWarning, match="Kept apart"):
        post = ns.SocialityModel(frame, bipartite=True).fit()
    assert list(post.intervals(role="mode0").index) == ["1 (user)", "2 (user)"]


@pytest.mark.parametrize("dress", [lambda x: x, lambda x: x.set_index("id"), pl.from_pandas])
def test_a_node_table(dress):
    nodes = pd.DataFrame(
        {"id": [2, 1, 7], "pay": [1.125, 2.5, np.nan], "staff": [True, False, True]}
    )
    graph = ns.read_graph([(1, 2)], nodes=dress(nodes))
    assert dict(graph.nodes(data=True)) == {
        1: {"pay": 2.5, "staff": False},
        2: {"pay": 1.125, "staff": True},
        7: {"staff": True},
    }


@pytest.mark.parametrize("dress", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize(
    "held",
    [[[1, 2], [3], []], [[1], [2], [3]], [["x", "y"], None, ["NA"]], [{"k": 1}, {"k": 2}, None]],
)
def test_an_attribute_may_hold_lists_or_dicts(dress, held):
    ties = {"source": list("dabc"), "target": list("abcd"), "weight": [0, 1, 1, 1]}
    people = {"name": list("abc"), "held": held}
    graph, _ = heed(dress(ties | {"held": held[:1] + held}), nodes=dress(people))
    assert [graph.edges[u, v].get("held") for u, v in ["ab", "bc", "cd"]] == held
    assert [graph.nodes[x].get("held") for x in "abc"] == held


def test_a_question_that_is_not_chosen_keeps_its_lists():
    survey = {"friends": [["b", "c"], ["a"], []], "advisers": [["c"], [], ["a", "b"]]}
    graph, _ = heed(pd.DataFrame({"name": list("abc")} | survey), relation="advisers")
    assert spelled(graph) == "a>c c>a c>b"
    assert dict(graph.nodes(data="friends")) == {"a": ["b", "c"], "b": ["a"], "c": []}
