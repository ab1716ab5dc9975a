"""The workbook, as another reader gets it, and the command that writes it."""

import zipfile
from pathlib import Path

import networkx as nx
import openpyxl
import pandas as pd
import pytest

import netsociality as ns
from netsociality.cli import main
from netsociality.posterior.workbook import writing
from tests.report.reading import ODD_NAMES, Page, oddly_named
from tests.support import OWN_DATA, attributed_graph, quick_fit


def sheets(path="out.xlsx"):
    return pd.read_excel(path, sheet_name=None)


def test_scores_are_sorted_and_whole_and_shown_short(post):
    post.to_excel("out.xlsx")
    book, expected = sheets(), post.intervals().sort_values("mean", ascending=False, kind="stable")
    assert list(book) == ["Scores", "Summary", "Key", "Notes"]
    scores = book["Scores"].set_index("node")
    assert list(scores.index) == list(expected.index)
    assert scores["sociality_lower"].to_numpy() == pytest.approx(expected["lower"], rel=1e-14)
    assert scores["ties"].to_dict() == dict(nx.karate_club_graph().degree)
    assert (scores["rank"].iloc[0], scores.loc[33, "club"]) == (1, "Officer")
    assert book["Summary"]["mean"].to_numpy() == pytest.approx(post.summary()["mean"])
    assert openpyxl.load_workbook("out.xlsx")["Scores"]["D2"].number_format == "0.00"


def test_the_key_explains_every_column():
    post = ns.load(OWN_DATA / "version3-community.posterior")
    post.to_excel("out.xlsx")
    book = sheets()
    key = book.pop("Key").dropna()
    columns = [(title, x) for title in ("Scores", "Summary", "Communities") for x in book[title]]
    assert list(zip(key["sheet"], key["column"], strict=True)) == columns
    sizes = book["Scores"].query("community >= 0")["community"].value_counts()
    assert book["Communities"].set_index("community")["nodes"].to_dict() == sizes.to_dict()


def test_layers_have_a_row_for_each_node_in_each():
    layers = {name: attributed_graph(15, directed=True, seed=k) for k, name in enumerate("ab")}
    post = quick_fit(ns.MultilayerModel(layers), "vi")
    post.to_excel("out.xlsx", role="receiver")
    scores = sheets()["Scores"].query("layer == 'b'").set_index("node")
    assert scores["sociality_receiver"].is_monotonic_decreasing
    assert scores["sociality_sender"].to_dict() == pytest.approx(
        post.intervals(layer="b", role="sender")["mean"].to_dict()
    )
    assert scores["ties_received"].to_dict() == dict(layers["b"].in_degree)


def test_text_stays_text():
    more = {20: "bell\x07", 21: 10**18 + 1, 22: " _x0041_ ", 24: ("a", 1)}
    graph = nx.relabel_nodes(oddly_named(), more)
    nx.set_node_attributes(graph, "=A1", "=B2")
    ns.SocialityModel(graph).fit().to_excel("out.xlsx")
    sheet = openpyxl.load_workbook("out.xlsx")["Scores"]
    texts = {cell.value for row in sheet for cell in row if cell.data_type == "s"}
    assert {*ODD_NAMES, "=A1", "=B2", r"bell\x07", str(10**18 + 1), "('a', 1)"} <= texts
    with zipfile.ZipFile("out.xlsx") as archive:
        xml = b"".join(map(archive.read, archive.namelist()))
    assert b"<f>" not in xml
    assert b" _x005F_x0041_ " in xml  # which Excel shows as it was typed


def test_a_refusal_or_a_failure_leaves_the_old_file(karate, monkeypatch):
    post = ns.SocialityModel(karate).fit()
    Path("old.xlsx").write_text("mine")
    with pytest.raises(ValueError, match=r"End old\.xls with \.xlsx"):
        post.to_excel("old.xls")
    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", lambda _: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            post.to_excel("old.xlsx")
    karate.nodes[0]["club"] = "x" * 40_000
    with pytest.raises(ValueError, match="A cell holds 32,767"):
        post.to_excel("old.xlsx")
    monkeypatch.setattr(writing, "_MOST_ROWS", 30)
    with pytest.raises(ValueError, match=r"34 rows.*Write CSV"):
        post.to_excel("old.xlsx")
    assert [(x.name, x.read_text()) for x in Path().iterdir()] == [("old.xlsx", "mine")]


def test_the_command_leads_with_the_answer(capsys):
    arcs = (
        [(f"p{k}", "Ana") for k in range(9)] + [("Bo", f"p{k}") for k in range(6)] + [("Bo", "Bo")]
    )
    pd.DataFrame(arcs, columns=["from", "to"]).to_csv("named.csv", index=False)
    outputs = ["-o", "out.xlsx", "-o", "out.html"]
    assert main(["fit", "named.csv", "--directed", "--role", "sender", "--top", "2", *outputs]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("Bo is the most active in naming others, with 6 ties sent.")
    assert "The 2 most sociable nodes, as senders:" in printed
    assert printed.index("as senders") < printed.index("ELBO")
    assert sheets()["Scores"]["node"][0] == "Bo"
    page = Page(Path("out.html").read_text("utf-8"))
    assert "Who is sociable in named.csv?" in page.text
    assert "Dropped 1 self-loop." in page.text
    assert page.data["firstRole"] == 1

    for wrong, message in [
        (["--role", "sender"], "pass --directed"),
        (["--directed", "--role", "giver"], "--role must be one of 'sender', 'receiver'"),
        (["--top", "0"], "--top must be at least 1"),
    ]:
        assert main(["fit", "named.csv", *wrong]) == 2
        assert message in capsys.readouterr().err


def test_the_command_reports_one_mode_or_a_regression(capsys):
    assert main(["fit", "davis", "--role", "events", "--top", "1"]) == 0
    assert capsys.readouterr().out.startswith("E8 is the most sociable (events)")
    outcome = ["--outcome", "club", "--outcome-family", "binary"]
    assert main(["regress", "karate", *outcome, "-o", "out.html"]) == 0
    assert (
        "regression of club=Officer on sociality" in Page(Path("out.html").read_text("utf-8")).text
    )
