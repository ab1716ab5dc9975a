"""The study designs from the command line."""

import json
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import netsociality as ns
from netsociality.cli import main
from tests.field_studies import nominations, outcomes

FILES = ["ties.csv", "--nodes", "nodes.csv", "--seed", "1"]


def write(graph):
    nx.to_pandas_edgelist(graph).to_csv("ties.csv", index=False)
    pd.DataFrame.from_dict(dict(graph.nodes(data=True)), "index").to_csv(
        "nodes.csv", index_label="id"
    )
    return graph


@pytest.fixture
def as_json(capsys):
    def run(*arguments):
        assert main([*arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_groups_and_impossible_pairs_give_the_librarys_fit(as_json):
    graph = write(outcomes(0, n=90, degree=8, groups=3))
    pairs = [(u, v) for u, v in nx.non_edges(graph) if v - u == 3]
    pd.DataFrame(pairs, columns=["from", "to"]).to_csv("apart.csv", index=False, sep=";")
    as_json("fit", *FILES, "--within", "group", "--impossible", "apart.csv", "-o", "scores.csv")
    expected = ns.SocialityModel(graph, within="group", impossible=pairs).fit(seed=1).sociality
    scores = pd.read_csv("scores.csv", index_col="node")["sociality"]
    assert dict(scores) == pytest.approx(expected, abs=0.01)


def test_a_cap_is_hinted_at_and_taken_with_gaps(capsys):
    graph = nominations(0, n=30, cap=3)
    graph.nodes[4]["score"] = None
    write(graph)
    assert main(["fit", *FILES, "--directed"]) == 0
    assert "pass --max-nominations 3" in capsys.readouterr().out
    options = ["--max-nominations", "3", "--covariate", "score", "--draws", "20", "--warmup", "30"]
    assert main(["fit", *FILES, "--directed", *options]) == 0
    printed = capsys.readouterr().out
    assert "Nominations were capped" in printed
    assert "integrated over: 1 of 'score'" in printed


def test_regress_gives_the_librarys_table(as_json):
    post = ns.SocialityModel(write(outcomes(0, n=100, degree=8))).fit(seed=1)
    options = ["--outcome", "y", "--predictor", "size", "-o", "table.csv", "--plot", "y.png"]
    printed, expected = as_json("regress", *FILES, *options), post.regress("y", "size", seed=1)
    table = pd.read_csv("table.csv", index_col=0)
    assert table.to_numpy() == pytest.approx(expected.to_numpy(), abs=0.01)
    assert [row["parameter"] for row in printed["regression"]] == list(expected.index)
    assert Path("y.png").stat().st_size > 5000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["regress", "karate", "--outcome", "mood"], "The attributes are: 'club'"),
        (["regress", "karate", "--outcome", "club"], "use --outcome-family binary"),
        (["regress", "karate", "--outcome", "club", "--at", "1"], "--at goes with --layer"),
        (["fit", "karate", "--within", "club"], "pass them in --homophily"),
        (["fit", "karate", "--max-nominations", "5"], "--max-nominations needs arcs"),
        (["fit", "karate", "--within", "club", "--model", "class"], "takes no --within"),
    ],
)
def test_a_mistake_is_told_in_the_commands_words(capsys, arguments, message):
    assert main(arguments) != 0
    assert message in " ".join(capsys.readouterr().err.split())
