import csv
import inspect
import json
import statistics
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netsociality as ns
from netsociality.cli import main
from netsociality.cli.arguments import Input
from netsociality.io.score_table import write_csv
from tests.weighted import Planted

QUICK = ["--draws", "50", "--warmup", "50", "--seed", "1"]


@pytest.fixture
def run(capsys):
    Path("ties.csv").write_text(
        "from,to,since\n=1+1,b,2001\nb,-5,2002\n-5,<i>,2003\nb,<i>,2004\nb,b,1\n"
    )

    def run(*arguments):
        code = main(arguments)
        return (code, *capsys.readouterr())

    return run


def test_fit_says_what_it_read_and_prints_a_table(run):
    code, out, err = run("fit", "ties.csv")
    assert code == 0
    assert "(edge list): 4 nodes, 4 ties, undirected" in err
    assert "Dropped 1 self-loop" in err
    assert "most sociable" in out


@pytest.mark.parametrize("name", ["karate", "davis", "florentine", "lesmis", "karate_club_graph"])
def test_built_in_networks(run, name):
    code, out, _ = run("fit", name, "--json")
    data = json.loads(out)
    assert (code, data["converged"], len(data["nodes"])) == (0, True, data["input"]["nodes"])
    assert data["input"]["two_mode"] == (name == "davis")


def test_the_output_has_no_earlier_scores_and_keeps_what_the_model_used(run, karate):
    for node, record in karate.nodes(data=True):
        record.update(sociality=node % 5, sociality_sender=1.5, sociality_notes="mine")
    nx.write_gml(karate, "scored.gml")
    assert run("fit", "scored.gml", "--covariate", "sociality", "-o", "again.gml")[0] == 0
    record = nx.read_gml("again.gml").nodes["33"]
    assert (record["input_sociality"], record["sociality_notes"]) == (3, "mine")
    assert "sociality_sender" not in record
    assert record["sociality_lower"] < record["sociality"] < record["sociality_upper"]


def test_the_command_agrees_with_the_library(run, karate):
    data = json.loads(run("fit", "karate", "--homophily", "club", "--link", "logit", "--json")[1])
    expected = ns.sociality_centrality(karate, homophily="club", link="logit")
    assert [node["sociality"] for node in data["nodes"]] == pytest.approx(list(expected.values()))


@pytest.mark.parametrize("suffix", ["graphml", "gexf", "gml"])
def test_graph_output_keeps_the_inputs_attributes(run, suffix):
    Path("nodes.csv").write_text("id,home town\nb,Oslo\nalone,Rome\n")
    assert (
        run(
            "fit", "ties.csv", "--nodes", "nodes.csv", "-o", f"out.{suffix}", "-o", "fit.posterior"
        )[0]
        == 0
    )
    graph = getattr(nx, f"read_{suffix}")(f"out.{suffix}")
    assert graph.nodes["b"]["home_town" if suffix == "gml" else "home town"] == "Oslo"
    assert graph.edges["b", "<i>"]["since"] == 2004
    assert dict(graph.nodes(data="sociality")) == ns.load("fit.posterior").sociality


def test_a_saved_fit_given_as_a_network_is_told_how_it_opens(run):
    run("fit", "ties.csv", "-o", "fit.posterior")
    code, _, error = run("check", "fit.posterior")
    assert (code, "netsociality.load" in error) == (2, True)


def test_csv_output_guards_formulas_unless_told_not_to(run):
    for flags, first in (([], "'=1+1"), (["--raw-labels"], "=1+1")):
        run("fit", "ties.csv", "-o", "out.csv", *flags)
        with open("out.csv", newline="") as file:
            assert [row["node"] for row in csv.DictReader(file)] == [first, "b", "-5", "<i>"]


def test_csv_output_is_what_the_csv_module_would_write():
    labels = ["a,b", 'say "x"', " =1", "two\nlines", "é", "-5", "-x"]
    mixed = [None, -1e-7, 2.0, True, "@", [1, 2], 3]
    scores = np.random.default_rng(0).normal(size=7) * 10.0 ** np.arange(-9, 12, 3)
    write_csv(labels, {"mixed": mixed, "score": scores}, Path("out.csv"), guard_formulas=True)
    with open("out.csv", newline="", encoding="utf-8-sig") as file:
        header, *rows = csv.reader(file)
    nodes, others, numbers = map(list, zip(*rows, strict=True))
    assert header == ["node", "mixed", "score"]
    assert nodes == ["a,b", 'say "x"', "' =1", "two\nlines", "é", "-5", "'-x"]
    assert others == ["", "-1e-07", "2.0", "True", "'@", "[1, 2]", "3"]
    assert list(map(float, numbers)) == scores.tolist()


@pytest.mark.parametrize(
    ("flags", "ties", "unobserved"),
    [
        (["--weight", "x", "--negative", "keep", "--missing-codes", "7,8"], 2, 1),
        (["--weight", "4", "--negative", "drop"], 2, 0),
        (["--no-weight"], 4, 0),
        (["--no-weight", "--nobody", "d"], 3, 0),
    ],
)
def test_flags_that_settle_a_table(run, flags, ties, unobserved):
    Path("ties.csv").write_text("from,to,weight,x\na,b,0,1\nb,c,0,-1\nc,a,0,7\nc,d,1,0\n")
    read = json.loads(run("fit", "ties.csv", "--json", *flags)[1])["input"]
    assert (read["ties"], read["unobserved"]) == (ties, unobserved)


def test_the_command_has_every_argument_of_read_graph():
    arguments = set(inspect.signature(ns.read_graph).parameters) - {"path"}
    assert arguments <= set(inspect.signature(Input).parameters)


@pytest.mark.parametrize("suffix", ["graphml", "gexf", "gml"])
def test_repeated_rows_can_reach_the_output(run, suffix):
    Path("ties.csv").write_text("from,to,time\na,b,1\na,b,2\nb,c,2\nc,d,3\n")
    assert run("fit", "ties.csv", "--multigraph", "-o", f"out.{suffix}")[0] == 0
    graph = ns.read_graph(f"out.{suffix}", multigraph=True)
    assert [time for *_, time in graph.edges(data="time")] == [1, 2, 2, 3]


def test_slow_steps_are_announced(run, monkeypatch):
    assert "..." not in run("fit", "ties.csv", "-o", "out.csv")[2]
    monkeypatch.setattr("netsociality.cli.arguments._SLOW_BYTES", 10)
    monkeypatch.setattr("netsociality.cli.outputs._SLOW_NODES", 1)
    lines = run("fit", "ties.csv", "-o", "out.csv")[2].splitlines()
    assert (lines[0].split()[0], lines[-2]) == ("Reading", "Writing out.csv ...")


def test_csv_output_builds_no_graph(run, monkeypatch):
    monkeypatch.setattr(nx.Graph, "__init__", None)
    assert run("fit", "ties.csv", "-o", "out.csv")[0] == 0


@pytest.mark.slow
def test_check_and_compare(run):
    code, out, _ = run("check", "karate", "--size", "20", "--json", "--plot", "check.png")
    assert json.loads(out)["check"][0]["observed"] == pytest.approx(78 / 561)
    assert (code, Path("check.png").read_bytes()[1:4]) == (0, b"PNG")
    code, out, _ = run(
        "compare", "karate", "--folds", "2", "-o", "models.csv", "--plot", "roc.svg", *QUICK
    )
    assert (code, {line.split()[0] for line in out.splitlines()[1:]}) == (
        0,
        {"sociality", "distance", "class", "eigen"},
    )
    assert Path("models.csv").read_text().startswith("model,waic")
    assert run("fit", "karate", "--model", "class", "--plot", "fit.pdf", *QUICK)[0] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "absent.csv"], "no file absent.csv"),
        (["fit", "."], "folder"),
        (["fit"], "Missing argument"),
        (["fit", "karate", "--colour"], "No such option"),
        (["fit", "karate", "--draws", "many"], "--draws"),
        (["fit", "karate", "--method", "stan"], "Unknown method"),
        (["fit", "karate", "--covariate", "age"], "no node has"),
        (["fit", "karate", "--nodes", "absent.csv"], "absent.csv"),
        (["fit", "karate", "--model", "eigen", "--link", "logit"], "SocialityModel does"),
        (["fit", "karate", "-o", "out.xyz"], ".graphml"),
        (["fit", "karate", "-o", "absent/out.csv"], "does not exist"),
        (["fit", "ties.csv", "-o", "./ties.csv"], "never overwritten"),
        (["check", "karate", "--nodes", "ties.csv", "-o", "ties.csv"], "never overwritten"),
        (["compare", "davis"], "two-mode"),
    ],
)
def test_a_mistake_gives_one_line(run, arguments, message):
    before = Path("ties.csv").read_bytes()
    code, out, err = run(*arguments)
    (error,) = [line for line in err.splitlines() if not line.startswith("Read ")]
    assert (code, out) == (2, "")
    assert error.startswith("Error: ")
    assert message in error
    assert ([path.name for path in Path().iterdir()], Path("ties.csv").read_bytes()) == (
        ["ties.csv"],
        before,
    )


def test_a_failed_write_leaves_the_old_file(run):
    Path("ties.csv").write_text("from,to\na\x01z,b\nb,c\n")
    Path("out.graphml").write_text("old")
    code, _, err = run("fit", "ties.csv", "-o", "out.graphml")
    assert (code, "control character" in err, Path("out.graphml").read_text()) == (2, True, "old")


@pytest.mark.parametrize("command", ["fit", "check", "compare"])
def test_help_has_examples(run, command):
    code, out, _ = run(command, "--help")
    assert (code, f"netsociality {command} karate" in out) == (0, True)


def test_version():
    done = subprocess.run(
        [sys.executable, "-m", "netsociality", "--version"], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, f"netsociality {ns.__version__}\n")


def test_communities_are_written_beside_the_inputs_own(run, karate):
    nx.set_node_attributes(karate, dict(karate.nodes(data="club")), "community")
    nx.write_graphml(karate, "club.graphml")
    code, out, err = run("fit", "club.graphml", "--model", "community", "-o", "out.csv", *QUICK)
    rows = list(csv.DictReader(Path("out.csv").read_text("utf-8-sig").splitlines()))
    assert (code, rows[0]["input_community"]) == (0, "Mr. Hi")
    assert rows[0]["community"] != rows[33]["community"]
    assert 0 < float(rows[0]["community_certainty"]) <= 1
    assert "keeps the input's 'community'" in err
    assert "Communities: " in out


def test_positions_reach_the_table_and_the_pictures(run, karate):
    nx.set_node_attributes(
        karate, {x: {"position": {"x": x, "y": 0, "z": 0}} for x in karate}, "viz"
    )
    nx.write_gexf(karate, "club.gexf")
    code, out, _ = run("fit", "club.gexf", "--positions", "2", "-o", "map.gexf", "--seed", "1")
    assert code == 0
    assert "positions in 2 dimensions" in out
    assert "--method nuts" in out
    nodes = nx.read_gexf("map.gexf").nodes.values()
    both = [(x["sociality_position_2"], x["viz"]["position"]["y"]) for x in nodes]
    assert statistics.correlation(*zip(*both, strict=True)) > 0.9999


def test_the_social_relations_model_from_a_table_of_pairs(run):
    rng = np.random.default_rng(0)
    rows = [
        f"n{i};n{j};{rng.normal(i / 4) / 1e6:.9f}" for i in range(9) for j in range(9) if i != j
    ]
    Path("pairs.csv").write_text("\n".join(["source;target;score", *rows]).replace(".", ","))
    Path("nodes.csv").write_text("id,age\n" + "\n".join(f"n{i},{20 + i * i}" for i in range(9)))
    given = ["pairs.csv", "--directed", "--weight", "score", "--nodes", "nodes.csv"]
    model = [*given, "--family", "normal", "--reciprocity", "--difference", "age", *QUICK]
    code, out, _ = run("fit", *model, "--variance-split", "--json")
    result = json.loads(out)
    rows = {row["parameter"]: row["mean"] for row in result["summary"]}
    assert (code, result["input"]["ties"]) == (0, 72)
    assert {"difference[age]", "dyad_correlation"} < rows.keys()
    assert rows["error_variance"] == pytest.approx(1e-12, rel=0.5, abs=0)
    assert sum(row["mean"] for row in result["variance_split"]) == pytest.approx(1)
    out = run("fit", *model, "--roles-plot", "roles.svg")[1]
    assert "e-07" in out.partition("sender and receiver:")[2].splitlines()[2]
    assert "sociable nodes, by the mean of sender and receiver:" in out
    assert "giving" in Path("roles.svg").read_text()
    assert "triad_dependence" in run("check", *model, "--size", "5")[1]
    assert "--family normal" in run("fit", *given, "--family", "poisson")[2]


@pytest.mark.slow
def test_tiers_go_to_the_model_that_takes_them(run):
    code, out, _ = run("fit", "karate", "--tiers", "--json", *QUICK)
    assert code == 0
    assert "tiers" in [row["parameter"] for row in json.loads(out)["summary"]]
    both = ["--model", "sociality", "--model", "community", "--folds", "0"]
    assert run("compare", "karate", "--tiers", "--homophily", "club", *both, *QUICK)[0] == 0


def test_any_options_combine(run):
    options = ["--communities", "--factors", "1", "--family", "ordinal", "--homophily", "club"]
    code, out, _ = run("fit", "karate", *options, "--json", *QUICK)
    rows = {row["parameter"] for row in json.loads(out)["summary"]}
    assert code == 0
    assert rows > {"strength", "factor_variance", "cut[2]", "homophily[club]"}


def means_of(run, *arguments):
    code, out, err = run("fit", *arguments, "--json")
    assert code == 0, err
    return {row["parameter"]: row["mean"] for row in json.loads(out)["summary"]}


def write_pairs(path, case, **matrices):
    rows, cols = np.nonzero(case.pairs)
    columns = {name: matrix[rows, cols] for name, matrix in matrices.items()}
    pd.DataFrame({"source": rows, "target": cols} | columns).to_csv(path, index=False)


@pytest.mark.parametrize(
    ("case", "flags"),
    [
        (("negative-binomial", "directed", "exposure km"), "--exposure hours --pair-covariate km"),
        (("poisson", "undirected", "km"), "--family poisson --pair-covariate km=matrix.csv"),
        (("binomial", "undirected", "km"), "--trials trials.csv --pair-covariate km.csv"),
        (("ordinal", "directed", ""), "--family ordinal"),
        (("reciprocity", "directed", "km"), "--reciprocity --pair-covariate km"),
    ],
)
def test_weights_and_pair_values_agree_with_the_library(run, case, flags):
    case = Planted(*case, n=20)
    km = case.covariates.get("km", case.trials)
    write_pairs("pairs.csv", case, n=case.y, hours=case.exposure * case.pairs, km=km)
    write_pairs("trials.csv", case, scans=case.trials)
    write_pairs("km.csv", case, distance=km)
    pd.DataFrame(km).iloc[::-1, ::-1].to_csv("matrix.csv")
    means = means_of(run, "pairs.csv", "--weight", "n", f"--{case.kind}", *flags.split())
    assert means == pytest.approx(case.model().fit().summary()["mean"].to_dict(), abs=1e-3)


def test_only_a_family_fits_the_weights(run):
    assert "shape" not in means_of(run, "lesmis", "--weight", "weight")
    assert means_of(run, "lesmis", "--family", "negative-binomial")["shape"] < 0.2
    both = ["--family", "poisson", "--family", "negative-binomial"]
    code, out, _ = run("compare", "karate", *both, "--folds", "0", "--json")
    assert (code, json.loads(out)["models"][0]["model"]) == (0, "negative-binomial")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--family poisson", "The weight of ('b', 'c') is -1, which is negative"),
        ("--family poisson --negative drop --exposure hours", "no file and no column"),
        ("--family poisson --no-weight", "Drop --no-weight"),
        ("--family poisson --model eigen", "Fit weights with --factors"),
    ],
)
def test_mistakes_with_weights(run, flags, message):
    Path("signed.csv").write_text("source,target,weight\na,b,2\nb,c,-1\nc,d,1\n")
    code, _, err = run("fit", "signed.csv", *flags.split())
    assert code == 2
    assert message in err
