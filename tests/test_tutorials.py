"""The tutorials work on a student's own data. `make docs` checks their outputs."""

import base64
import io
import json
import re
import warnings
from itertools import combinations
from types import SimpleNamespace

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from PIL import Image

import netsociality as ns
from docs.outputs.comparing import is_current
from docs.outputs.pages import run
from tests.support import ROOT, attributed_graph, shuffled


def named(graph):
    return shuffled(nx.relabel_nodes(graph, "pupil {}".format))


def classroom():
    graph = named(nx.connected_caveman_graph(3, 5))
    graph.add_node("absent")
    return graph


def firm():
    graph = igraph.Graph.from_networkx(named(attributed_graph(25, directed=True)))
    events = named(attributed_graph(20, two_mode=True))
    return {"firm": graph, "measure": "age", "category": "team", "events": events}


def sightings():
    seen = np.random.default_rng(1).random((30, 8)) < np.linspace(0.2, 0.6, 8)
    return {"groups": pd.DataFrame(seen.astype(int), columns=list("abcdefgh"))}


def stacks():
    graphs = [named(attributed_graph(14, seed=seed)) for seed in range(3)]
    rows = [(*tie, f"2024-0{k + 1}-15") for k, graph in enumerate(graphs) for tie in graph.edges]
    events = pd.DataFrame(rows, columns=["source", "target", "time"])
    return {"layers": dict(zip("abc", graphs, strict=True)), "events": events, "period": "month"}


def cells_of(number):
    (path,) = ROOT.glob(f"tutorials/{number}-*.ipynb")
    cells = json.loads(path.read_text("utf-8"))["cells"]
    code = (cell for cell in cells if cell["cell_type"] == "code")
    return [("".join(cell["source"]), cell["metadata"].get("tags", [])) for cell in code]


def run_on(number, data):
    """The data stand in for the cells that are tagged so, or for the club's graph within them."""
    namespace, printed = dict(data), ""
    for code, tags in cells_of(number):
        if "data" in tags:
            code = "".join(re.findall(r"^side = .*", code, re.MULTILINE))
        with warnings.catch_warnings(action="ignore", category=ns.NetsocialityWarning):
            printed += "" if "fixed" in tags else run(code, namespace)
    return namespace, printed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("number", "data"),
    [
        (1, lambda: {"G": classroom()}),
        (1, lambda: {"G": named(attributed_graph(20, directed=True))}),
        (1, lambda: {"G": nx.davis_southern_women_graph()}),
        *((number, lambda: {"G": classroom()}) for number in (2, 5, 6, 9)),
        pytest.param(3, lambda: {"G": classroom()}, marks=pytest.mark.longest),
        (4, firm),
        (7, sightings),
        (8, stacks),
    ],
)
def test_a_tutorial_runs_on_other_data(number, data, monkeypatch):
    def quick_compare(models, compare=ns.compare, **options):
        effort = {"draws": 20, "warmup": 20, "chains": 1} if "draws" in options else {}
        return compare(models, **options | effort)

    monkeypatch.setattr(ns, "compare", quick_compare)
    given = data()
    namespace, _ = run_on(number, given)
    assert all(namespace[name] is value for name, value in given.items())
    fitted = [x for x in namespace.values() if isinstance(x, ns.Posterior | ns.SocialityModel)]
    assert fitted
    assert "34 nodes" not in repr(fitted)


def cell(text="", colour=None, tags=()):
    outputs = [SimpleNamespace(get={"text": text}.get)]
    if colour:
        Image.new("RGB", (40, 30), colour).save(png := io.BytesIO(), "png")
        data = {"image/png": base64.b64encode(png.getvalue())}
        outputs.append(SimpleNamespace(data=data, get={"data": data}.get))
    return SimpleNamespace(outputs=outputs, metadata={"tags": tags})


def test_a_stale_output_is_told_from_a_current_one():
    kept = cell("Ann 0.61 of 1,200", "white")
    assert is_current(kept, cell("Ann  0.60 of 1,200", "snow"))
    for text in ("Ann 0.63 of 1,200", "Bob 0.61 of 1,200", "Ann 0.61 of 1,201", "Ann 0.61 of"):
        assert not is_current(kept, cell(text, "white"))
    for colour in (None, "grey"):
        assert not is_current(kept, cell("Ann 0.61 of 1,200", colour))
    timed = cell("took 2.1 s", tags=["varies"])
    assert is_current(timed, cell("took 9.0 s"))
    assert not is_current(timed, cell("lasted 2.1 s"))


def test_the_first_gives_the_same_answers_with_the_nodes_shuffled(karate):
    runs = [run_on(1, {"G": graph}) for graph in (karate, shuffled(karate), shuffled(karate, 1))]
    for (first, first_printed), (second, second_printed) in combinations(runs, 2):
        assert first_printed == second_printed
        assert "33 (17 ties) is above 0 (16): 6" in first_printed
        a, b = first["ranking"].head(5), second["ranking"].head(5)
        assert list(a.index) == list(b.index)
        assert (a["p_top"] - b["p_top"]).abs().max() < 4 * np.sqrt(0.5 / 100_000)
        pd.testing.assert_frame_equal(first["table"], second["table"], check_like=True, atol=1e-6)
