"""From graphs and tables to a stack."""

import datetime

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netsociality as ns
from netsociality.graphs.network import listed_once, listed_ties
from netsociality.graphs.pairs import DirectedPairs, TwoModePairs, UndirectedPairs
from netsociality.graphs.stacked_pairs import Stack, StackedPairs

ROWS = [
    ("a", "b", "work", 2),
    ("b", "c", "work", 1),
    ("c", "d", "work", 3),
    ("b", "a", "lunch", 1),
    ("d", "e", "lunch", 4),
]
TABLE = pd.DataFrame(ROWS, columns=["source", "target", "kind", "weight"])
PATH = nx.path_graph(5)


def named(model, rows, cols):
    labels, keys = model._source.labels, model._source.keys
    pairs = zip(*np.divmod(rows, len(labels)), cols % len(labels), strict=True)
    order = sorted if model._specification.pairs.mirrored else tuple
    return [(keys[k], *order([labels[i], labels[j]])) for k, i, j in pairs]


def ties_of(model):
    ties = listed_ties(model._specification.network)
    return dict(zip(named(model, ties.rows, ties.cols), ties.y.tolist(), strict=True))


def by_layer(convert):
    return {
        kind: convert(part.drop(columns="kind")) for kind, part in TABLE.groupby("kind", sort=False)
    }


def as_networkx(table, kind=nx.Graph):
    return nx.from_pandas_edgelist(table, edge_attr=True, create_using=kind)


def as_igraph(table):
    return igraph.Graph.DataFrame(table, directed=False, use_vids=False)


FORMS = {
    "table": lambda: (TABLE, "kind"),
    "multigraph": lambda: (as_networkx(TABLE, nx.MultiGraph), "kind"),
    "igraph": lambda: (as_igraph(TABLE), "kind"),
    "graphs": lambda: (by_layer(as_networkx),),
    "igraphs": lambda: (by_layer(as_igraph),),
    "tables": lambda: (by_layer(pd.DataFrame),),
    "matrices": lambda: (by_layer(lambda part: nx.to_pandas_adjacency(as_networkx(part))),),
}


@pytest.mark.parametrize("weight", [None, True])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_stack(form, weight):
    model = ns.MultilayerModel(*FORMS[form](), weight=weight)
    assert ties_of(model) == {(kind, *sorted([u, v])): w if weight else 1 for u, v, kind, w in ROWS}
    assert repr(model) == "<MultilayerModel of 5 nodes, 2 layers, 5 ties, undirected>"
    assert "2 nodes are missing from some layers" in " ".join(model._source.notes)


def test_a_zero_is_no_tie_and_a_blank_is_unobserved_in_its_own_wave():
    table = pd.DataFrame(3 * [(1, 2), (1, 3), (2, 3)], columns=["source", "target"])
    table = table.assign(round=np.repeat([1, 2, 3], 3), weight=[1, 0, np.nan, 0, 0, 2, 0, 0, 0])
    model = ns.DynamicModel(table, "round")
    network = model._specification.network
    assert list(ties_of(model)) == [(1, 1, 2), (2, 2, 3)]
    assert named(model, *listed_once(network, network.unobserved)) == [(1, 2, 3)]
    assert model._source.keys == [1, 2, 3]


def test_a_layer_column_of_zeros_and_ones_is_no_answer():
    table = TABLE.drop(columns="weight").assign(kind=[0, 0, 0, 1, 1])
    assert len(ties_of(ns.MultilayerModel(table, layer="kind"))) == 5


def test_direction_can_be_settled():
    graphs = {"a": nx.DiGraph([(0, 1), (1, 2)]), "b": nx.Graph([(0, 2)])}
    assert len(ties_of(ns.MultilayerModel(graphs, directed=True))) == 4
    assert len(ties_of(ns.MultilayerModel(graphs, directed=False))) == 3
    one_way, both_ways = np.triu(np.ones((3, 3)), 1), 1 - np.eye(3)
    assert len(ties_of(ns.DynamicModel([both_ways, one_way]))) == 9
    assert len(ties_of(ns.DynamicModel(iter([graphs["a"], nx.Graph()])))) == 2


def test_times_are_sorted_and_uneven_ones_questioned():
    model = ns.DynamicModel({2021: nx.path_graph(3), 2020: PATH}, present=[[0, 1, 2], range(5)])
    assert model._source.keys == [2020, 2021]
    assert model._specification.network.stack.present.sum(axis=1).tolist() == [5, 3]
    assert ns.DynamicModel({"spring": PATH, "autumn": PATH})._source.keys == ["spring", "autumn"]
    months = {datetime.date(2024, month, 1): PATH for month in (3, 1, 2)}
    assert ns.DynamicModel(months)._specification.rows()[0] == "mu[2024-01-01]"
    periods = pd.period_range("2024-01", periods=2, freq="M")
    model = ns.DynamicModel(dict.fromkeys(periods[::-1], PATH), present={periods[0]: PATH})
    assert model._source.keys == list(periods.start_time)
    with pytest.warns(ns.NetsocialityWarning, match="evenly spaced.*1 to 5"):
        ns.DynamicModel(dict.fromkeys([1, 2, 7], PATH))


def test_who_is_present_sets_the_pairs():
    graphs = {"a": PATH, "b": nx.path_graph(3)}
    for present in ("listed", {"b": [0, 1, 2]}, [range(5), {0, 1, 2}]):
        model = ns.MultilayerModel(graphs, present=present)
        assert model._specification.pairs.count == 10 + 3
        assert not model._source.notes


def test_a_covariate_may_come_from_any_graph_but_must_agree():
    first, second = nx.path_graph(3), nx.path_graph([2, 3, 4])
    for graph in (first, second):
        nx.set_node_attributes(graph, {node: node**2 for node in graph}, "age")
    assert "beta[age]" in ns.DynamicModel([first, second], covariates=["age"])._specification.rows()
    second.nodes[2]["age"] = 5
    with pytest.raises(ValueError, match=r"'age' of node 2 is 5 in snapshot '1', and 4"):
        ns.DynamicModel([first, second], covariates=["age"])


def test_many_graphs_give_one_warning():
    with pytest.warns(ns.NetsocialityWarning, match="self-loop.*29 more") as caught:
        ns.DynamicModel([nx.Graph([(0, 1), (1, 2), (2, 2)])] * 30)
    assert len(caught) == 1


def test_persistence_has_only_the_terms_that_the_snapshots_can_show():
    def rows(graphs):
        return [
            x
            for x in ns.DynamicModel(graphs, persistence=True)._specification.rows()
            if "persistence" in x
        ]

    assert rows([PATH] * 2) == ["persistence[last]"]
    assert rows([PATH.to_directed()] * 3) == [
        f"persistence[{x}]" for x in ("last", "earlier", "reverse")
    ]


LAYERS, TIME = ns.MultilayerModel, ns.DynamicModel
MISTAKES = [
    (
        LAYERS,
        {"a": PATH, "b": nx.DiGraph(PATH)},
        {},
        "'b' is directed and the layer 'a' is undirected",
    ),
    (LAYERS, {"a": PATH, "b": nx.relabel_nodes(PATH, str)}, {}, "'b' shares no label.*'0'"),
    (TIME, [PATH, PATH, nx.relabel_nodes(PATH, str)], {}, "'2' shares no label"),
    (TIME, [1 - np.eye(3), 1 - np.eye(4)], {}, "mere positions"),
    (LAYERS, {"a": PATH}, {}, "at least two layers"),
    (TIME, [], {}, "at least two snapshots"),
    (LAYERS, [PATH] * 21, {}, "limit is 20"),
    (TIME, [PATH] * 501, {}, "limit is 500"),
    (LAYERS, PATH, {}, "layer='layer'"),
    (LAYERS, PATH, {"layer": "kind"}, "No edge has the attribute 'kind'"),
    (LAYERS, TABLE, {"layer": "type", "directed": True}, "no column 'type'.*'kind'"),
    (LAYERS, TABLE.assign(kind=["a", "b", None, "b", "b"]), {"layer": "kind"}, "empty for 1 edge"),
    (LAYERS, "ties.csv", {"layer": "kind"}, "read_graph"),
    (LAYERS, {1: PATH, "1": PATH}, {}, "print alike"),
    (LAYERS, dict.fromkeys(["a,b", "c", "a", "b,c"], PATH), {}, "without commas"),
    (LAYERS, {"a": PATH, "b": None}, {}, "In layer 'b': Expected a NetworkX"),
    (LAYERS, {"a": PATH, "b": PATH}, {"present": {"c": [0]}}, "no layer 'c'.*'a', 'b'"),
    (LAYERS, {"a": PATH, "b": PATH}, {"present": {"b": [0, 1, 2]}}, "3, 4 have ties in layer 'b'"),
    (LAYERS, {"a": PATH, "b": PATH}, {"present": {"b": [9]}}, "not in the network: 9"),
    (LAYERS, {"a": PATH, "b": PATH}, {"present": [0, 1, 2]}, "labels of the nodes in each layer"),
    (TIME, [PATH] * 2, {"present": [[True] * 5] * 2}, "labels of the nodes in each snapshot"),
    (TIME, [nx.Graph()] * 2, {}, "nothing to fit"),
    (TIME, [nx.empty_graph(5), PATH], {"persistence": True}, "needs ties before the last"),
    (TIME, [PATH] * 2, {"weight": "weight"}, "In snapshot '0': weight='weight' names no"),
    (TIME, [PATH] * 2, {"weight": True, "family": "binomial"}, "needs trials"),
    (TIME, [PATH] * 2, {"prior": ns.Prior(delta=ns.DirichletProcess())}, "for one network"),
]


@pytest.mark.parametrize(("model", "graphs", "options", "message"), MISTAKES)
def test_mistakes(model, graphs, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        model(graphs, **options)


def test_arcs_in_a_table_are_questioned():
    table = TABLE.assign(kind=["work", "work", "lunch", "work", "lunch"])
    with pytest.warns(ns.NetsocialityWarning, match="rows look directed"):
        ns.MultilayerModel(table, "kind")


def test_the_papers_backends_refuse_a_stack():
    assert ns.available_backends("dynamic") == ["collapsed-gibbs", "collapsed-cavi", "nuts"]
    with pytest.raises(ValueError, match=r"does not support.*fit\('vi'\)"):
        ns.DynamicModel([PATH] * 2).fit("gibbs")


KINDS = [UndirectedPairs, DirectedPairs, lambda n: TwoModePairs(n, np.arange(n) % 2)]


@given(
    st.sampled_from(KINDS),
    st.lists(st.lists(st.booleans(), min_size=4, max_size=4), min_size=1, max_size=4),
)
def test_a_stacks_pairs_are_each_numbered_once(kind, present):
    n, names = 4 * len(present), tuple("abcd"[: len(present)])
    pairs = StackedPairs(n, kind(n), Stack("layer", names, np.array(present)))
    expected = [
        (4 * k + i, 4 * k + j)
        for k, row in enumerate(present)
        for i, j in np.ndindex(4, 4)
        if row[i] and row[j] and (i < j if pairs.mirrored else i != j)
        if (i + j) % 2 or pairs.kind != "two-mode"
    ]
    listed = np.array(pairs.at(np.arange(pairs.count)))
    assert (
        sorted(zip(*(np.sort(listed, axis=0) if pairs.mirrored else listed), strict=True))
        == expected
    )
    assert sorted(zip(*pairs.once(*pairs.as_matrix().nonzero()), strict=True)) == expected


@pytest.mark.parametrize("kind", KINDS)
def test_a_sample_of_a_stacks_pairs_stands_for_them_all(kind):
    rng = np.random.default_rng(0)
    present = rng.random((4, 20)) < np.array([[0.9], [0], [0.3], [1]])
    pairs, size = StackedPairs(80, kind(80), Stack("layer", tuple("abcd"), present)), 200_000
    tries = pairs.sample(rng.uniform(1, 4, 80), rng.random((2, size)))
    rows, _, expected = (x[pairs.exist(*tries[:2])] for x in tries)
    counts, squares = (np.bincount(rows // 20, expected**-power, 4) for power in (1, 2))
    truth = np.bincount(pairs.at(np.arange(pairs.count))[0] // 20, minlength=4)
    assert np.all(np.abs(counts - truth) <= 4 * np.sqrt(squares))
