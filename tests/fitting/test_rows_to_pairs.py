"""A pair may have several rows. However they come, they make the same network and the same fit."""

import warnings
from decimal import Decimal
from pathlib import Path

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import netsociality as ns
from netsociality.cli import main
from netsociality.models.base import source_of, specification_of
from netsociality.specification.terms.pair_terms import Exposure
from tests.support import data_file

ignoring_sums = pytest.mark.filterwarnings("ignore:Added up")


def rows(*cells, columns="source target weight hours"):
    return pd.DataFrame(cells, columns=columns.split()[: len(cells[0])])


def read(data, **options):
    """Each pair's weight, with None if it is unobserved, and then its exposure or trials."""
    model = ns.SocialityModel(data, **{"weight": "weight"} | options)
    specification, labels = specification_of(model), source_of(model).labels
    network, exposure = specification.network, specification.find(Exposure)
    effort = exposure.values if exposure else specification.family.trials
    found = {}
    for u, v in zip(*network.pairs.at(np.arange(network.n_pairs)), strict=True):
        ends = labels[u] + labels[v]
        weight = None if network.unobserved[u, v] else network.weights[u, v]
        own = (weight, effort.at([u], [v])[0]) if effort else weight
        found[ends if network.directed else "".join(sorted(ends))] = own
    return found


def as_multigraph(table, kind=nx.MultiGraph):
    return nx.from_pandas_edgelist(table, edge_attr=True, create_using=kind)


def planted(seed, directed, n=9):
    """A row for each pair, with successes that also serve as counts."""
    rng = np.random.default_rng(seed)
    u, v = np.nonzero(~np.eye(n, dtype=bool) if directed else np.triu(np.ones((n, n)), 1))
    effect, effort = rng.normal(0, 0.6, n), rng.integers(2, 12, len(u))
    weight = rng.binomial(effort, 1 / (1 + np.exp(1.5 - effect[u] - effect[v])))
    km = rng.integers(1, 40, len(u)) / 4
    return pd.DataFrame({"source": u, "target": v, "weight": weight, "effort": effort, "km": km})


def scrambled(table, rng, directed):
    """With some rows split in two, some turned round, all shuffled, and the nodes renamed."""
    some = table.sample(frac=0.6, random_state=rng)
    effort = rng.integers(1, some["effort"])
    weight = rng.hypergeometric(some["weight"], some["effort"] - some["weight"], effort)
    rest = some.assign(weight=some["weight"] - weight, effort=some["effort"] - effort)
    parts = [table.drop(some.index), some.assign(weight=weight, effort=effort), rest]
    table = pd.concat(parts).sample(frac=1, random_state=rng, ignore_index=True)
    names = rng.permutation([f"n{k}" for k in range(table["target"].max() + 1)])
    ends = names[table[["source", "target"]].to_numpy()]
    turned = (rng.random(len(ends)) < 0.5) & (not directed)
    table[["source", "target"]] = np.where(turned[:, None], ends[:, ::-1], ends)
    return table, names.tolist()


@ignoring_sums
@pytest.mark.parametrize("seed", [0, *(pytest.param(x, marks=pytest.mark.slow) for x in (1, 2))])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("effort", ["exposure", "trials"])
def test_every_form_of_a_network_gives_the_same_fit(effort, directed, seed):
    clean = planted(seed, directed)
    table, names = scrambled(clean, np.random.default_rng(seed), directed)
    matrices = {}
    for name in ("weight", "effort", "km"):
        matrix = sparse.coo_array((clean[name], (clean["source"], clean["target"])), (9, 9))
        matrices[name] = (matrix if directed else matrix + matrix.T).toarray()

    def fit(data, efforts="effort", km="km"):
        options = {effort: efforts, "pair_covariates": {"km": km}, "directed": directed}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "VI may")
            return ns.SocialityModel(data, weight="weight", **options).fit(annotate=False)

    expected = fit(matrices["weight"], matrices["effort"], matrices["km"])
    table.to_csv("rows.csv", index=False)
    graph = as_multigraph(table, nx.MultiDiGraph if directed else nx.MultiGraph)
    flags = f"--{effort} effort --pair-covariate km --{'directed' if directed else 'undirected'}"
    assert main(f"fit rows.csv {flags} -o fit.posterior".split()) == 0
    for post in (
        fit(table),
        fit(graph),
        fit(ig.Graph.DataFrame(table, directed, use_vids=False)),
        fit(ns.read_graph("rows.csv", directed=directed, multigraph=True, weight=False)),
        fit(graph, table[["source", "target", "effort"]], graph),
        ns.load("fit.posterior"),
    ):
        found = post.intervals().loc[names, ["mean", "sd"]].to_numpy()
        np.testing.assert_allclose(found, expected.intervals()[["mean", "sd"]], atol=2e-3)


@ignoring_sums
@pytest.mark.parametrize("seed", range(3))
def test_counts_are_the_same_without_direction_whatever_held_the_arcs(seed):
    arcs = planted(seed, directed=True).query("weight > 0")[["source", "target", "weight"]]
    table, names = scrambled(arcs.assign(effort=99), np.random.default_rng(seed), directed=True)
    matrix = sparse.coo_array((arcs["weight"], (arcs["source"], arcs["target"])), (9, 9)).toarray()
    expected = read(pd.DataFrame(matrix + matrix.T, names, names))
    table = table.query("weight > 0")
    table.to_csv("rows.csv", index=False)
    for data in (
        table,
        as_multigraph(table),
        as_multigraph(table, nx.MultiDiGraph),
        pd.DataFrame(matrix, names, names),
        ns.read_graph("rows.csv", directed=False, multigraph=True),
        ns.snapshots(table.assign(time=range(len(table))), every=1000, directed=False)[0],
    ):
        assert read(data, directed=False) == expected


REPEATED = rows(
    ("a", "b", 3, 4), ("b", "a", 0, 2), ("a", "b", 1, 4), ("a", "c", 0, 5), ("b", "c", 2, 3)
)


@pytest.mark.parametrize("effort", ["exposure", "trials"])
def test_effort_adds_up_with_the_counts(effort):
    with pytest.warns(ns.NetsocialityWarning, match=f"weights and the {effort} of 1 pair"):
        found = read(REPEATED, directed=False, **{effort: "hours"})
    assert found == {"ab": (4, 10), "ac": (0, 5), "bc": (2, 3)}


def test_a_pair_listed_from_both_ends_counts_once_and_so_does_its_exposure():
    once = REPEATED[2:]
    twice = pd.concat([once, once.rename(columns={"source": "target", "target": "source"})])
    assert read(twice, exposure="hours") == {"ab": (1, 4), "ac": (0, 5), "bc": (2, 3)}
    arcs = twice.assign(weight=[1, 0, 2, 5, 0, 2])
    with pytest.warns(ns.NetsocialityWarning, match="Added up"):
        assert read(arcs, exposure="hours", directed=False)["ab"] == (6, 4)
    with pytest.warns(ns.NetsocialityWarning, match="Added up"):
        assert read(arcs.assign(hours=6), trials="hours", directed=False)["ab"] == (6, 12)


@ignoring_sums
def test_a_row_of_unknown_weight_takes_its_effort_with_it_or_else_its_pair():
    table = REPEATED.assign(weight=[3, 0, np.nan, 0, 2])
    assert read(table, exposure="hours", directed=False)["ab"] == (3, 6)
    with pytest.warns(ns.NetsocialityWarning, match=r"\('a', 'b'\) have a count and also an unkn"):
        assert read(table, directed=False) == {"ab": None, "ac": 0, "bc": 2}


def test_one_unknown_cell_does_not_double_a_symmetric_matrix():
    matrix = pd.DataFrame([[0, 3, 1], [np.nan, 0, 2], [1, 2, 0]], list("abc"), list("abc"))
    assert read(matrix, directed=False) == {"ab": 3, "ac": 1, "bc": 2}


@pytest.mark.parametrize(
    ("hours", "effort", "message"),
    [(0, "exposure", "but 0 for exposure"), (2, "trials", "but 2 for trials")],
)
def test_a_total_hides_no_wrong_row(hours, effort, message):
    with pytest.raises(ValueError, match=rf"A row of \('a', 'b'\) has a count of 3, {message}"):
        read(REPEATED.assign(hours=[hours, 2, 4, 5, 3]), directed=False, **{effort: "hours"})


def test_what_describes_a_pair_must_agree():
    with pytest.raises(ValueError, match="two different values"), pytest.warns(match="Added up"):
        read(REPEATED, directed=False, pair_covariates=["hours"])
    with pytest.raises(ValueError, match="several edges with different weights"):
        read(REPEATED, directed=False, family="ordinal")


def test_one_number_of_trials_for_several_rows_is_questioned():
    with pytest.warns(match="Added up"), pytest.warns(match="taken as the total for each pair"):
        assert read(REPEATED, directed=False, trials=5)["ab"] == (4, 5)


@ignoring_sums
@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        ([("a", "b", 2), ("a", "b", 3), ("b", "c", 1)], {}, "had several rows.*multigraph=True"),
        ([("a", "b", 2), ("b", "a", 2), ("b", "c", 1)], {}, "in both orders.*directed=True"),
        (
            [("a", "b", 2, 1), ("a", "b", 0, 3), ("b", "c", 1, 1), ("a", "c", 1, 2)],
            {"exposure": "hours"},
            "without its rows of weight 0",
        ),
    ],
)
def test_a_weighted_model_knows_what_read_graph_dropped(cells, options, message):
    with warnings.catch_warnings(action="ignore"):
        graph = ns.read_graph(rows(*cells), directed=False)
    ns.SocialityModel(graph)
    with pytest.warns(ns.NetsocialityWarning, match=message):
        read(graph, **options)


@ignoring_sums
def test_edges_among_arcs_count_once_without_direction():
    Path("a.net").write_text('*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Edges\n1 2 3\n*Arcs\n2 3 1\n3 2 4')
    Path("a.dot").write_text("digraph { a->b [weight=3,dir=none] b->c c->b [weight=4] }")
    for name in ("a.net", "a.dot"):
        graph = ns.read_graph(name, directed=False, multigraph=True)
        assert read(graph) == {"ab": 3, "ac": 0, "bc": 5}


@pytest.mark.filterwarnings("ignore:.*Added up")
def test_a_quiet_snapshot_is_added_up_like_the_others():
    cells = [
        ("a", "b", 2, 1),
        ("b", "a", 3, 1),
        ("b", "c", 1, 1),
        ("a", "b", 1, 2),
        ("b", "a", 1, 2),
    ]
    table = rows(*cells, columns="source target weight time")
    model = ns.DynamicModel(table, "time", weight="weight", directed=False)
    weights = specification_of(model).network.weights
    assert (weights[0, 1], weights[3, 4]) == (5, 2)
    assert [G["a"]["b"]["weight"] for G in ns.snapshots(table, directed=False).values()] == [5, 2]
    both_ends = table[3:]
    assert ns.snapshots(both_ends)[2]["a"]["b"]["weight"] == 1


def test_decimals_are_numbers():
    table = REPEATED[2:].assign(km=[1, 3, 7])
    exact = table.assign(**{x: table[x].map(Decimal) for x in ("weight", "hours", "km")})
    expected = read(table, exposure="hours")
    for data in (exact, as_multigraph(exact, nx.Graph)):
        assert read(data, exposure="hours", pair_covariates=["km"]) == expected
    assert read(table, exposure=Decimal("2.5"))["ab"] == (1, 2.5)


def test_a_covariate_may_lie_at_ties_alone_if_every_pair_is_listed():
    table = rows(
        ("a", "b", 2, 1), ("a", "c", 0, 0), ("b", "c", 1, 0), columns="source target weight kin"
    )
    assert read(table, pair_covariates=["kin"]) == {"ab": 2, "ac": 0, "bc": 1}
    with pytest.raises(ValueError, match="an attribute of the ties alone"):
        read(table.drop(1), pair_covariates=["kin"])


@pytest.mark.slow
def test_the_households_of_arang_dak():
    table = pd.read_csv(data_file("relations/kosterleckie_pairs.csv"))
    model = ns.SocialityModel(table, weight="gifts", pair_covariates=["drel1"], directed=True)
    with pytest.warns(ns.NetsocialityWarning, match="reciprocity=True"):
        assert model.fit().summary().loc["pair[drel1]", "lower"] > 0
