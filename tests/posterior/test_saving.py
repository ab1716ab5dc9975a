import datetime
import json
import pickle
import zipfile
from pathlib import Path

import igraph as ig
import networkx as nx
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import netsociality as ns
from tests.support import CASE_FITS, OWN_DATA, PLAIN_VI, make_case, quick_fit


def behaviour(post):
    return (
        type(post),
        repr(post),
        post.nodes,
        post.waic(),
        post.predict([(0, 20)]).tolist(),
        list(post.simulate(seed=1).edges),
        post.check(3, seed=1).to_json(),
        {name: x.tolist() for name, x in post.draws(3, seed=1).items()},
        dict(post.annotate(nx.empty_graph(post.nodes)).nodes(data=True)),
    )


@pytest.mark.parametrize(("name", "method"), [*CASE_FITS, ("plain", "cavi")])
def test_a_loaded_posterior_does_all_that_the_original_could(name, method):
    post = quick_fit(make_case(name, missing=[(1, 25)])[1], method)
    post.save("fit")
    assert (
        behaviour(ns.load("fit")) == behaviour(post) == behaviour(pickle.loads(pickle.dumps(post)))
    )
    assert [path.name for path in Path().iterdir()] == ["fit"]


@pytest.mark.parametrize(("name", "method"), [*PLAIN_VI, ("plain", "cavi")])
def test_a_small_variational_posterior_makes_a_small_file(name, method):
    quick_fit(make_case(name, n=25)[1], method).save("fit")
    assert Path("fit").stat().st_size < 200_000


def test_a_file_keeps_the_doubt_and_the_thinning(karate):
    quick_fit(ns.SocialityModel(nx.star_graph(100)), "vi").save("star")
    assert "VI may be inaccurate" in repr(ns.load("star"))
    quick_fit(ns.SocialityModel(karate), thin=3).save("thinned")
    assert "thinned by 3" in repr(ns.load("thinned"))


def test_labels_keep_their_types(karate):
    labels = [
        1,
        "1",
        (1, ("a", 2.5)),
        frozenset({1}),
        b"x",
        datetime.date(2020, 1, 2),
        "é\n",
        2**70,
        *range(8, 34),
    ]
    graph = nx.relabel_nodes(karate, dict(enumerate(labels)))
    ns.SocialityModel(graph).fit().save("fit")
    loaded = ns.load("fit")
    assert [(label, type(label)) for label in loaded.nodes] == [
        (label, type(label)) for label in labels
    ]
    assert nx.get_node_attributes(loaded.annotate(), "sociality") == dict(
        graph.nodes(data="sociality")
    )
    assert set(map(frozenset, loaded.annotate().edges)) == set(map(frozenset, graph.edges))


def test_igraph_comes_back_as_igraph():
    ns.SocialityModel(ig.Graph.Famous("Zachary")).fit().save("fit")
    assert ns.load("fit").annotate().vs["sociality_sign"][33] == "above"


def test_a_failed_save_leaves_the_old_file(karate):
    Path("fit").write_text("old")
    post = ns.SocialityModel(nx.relabel_nodes(karate, {0: object()})).fit()
    with pytest.raises(TypeError, match="cannot be saved"):
        post.save("fit")
    assert Path("fit").read_text() == "old"
    with pytest.raises(FileNotFoundError, match="does not exist"):
        ns.SocialityModel(karate).fit().save("nowhere/fit")


@pytest.mark.parametrize(
    ("name", "remedy"), [("x.gexf", "annotate"), ("x.CSV", "intervals"), ("x.nc", "to_arviz")]
)
def test_a_name_that_promises_another_format_is_refused(post, name, remedy):
    with pytest.raises(ValueError, match=rf"End the name with \.posterior.*{remedy}"):
        post.save(name)
    assert not list(Path().iterdir())


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=150)
@given(
    st.floats(0, 0.999),
    st.booleans(),
    st.sampled_from(["version1-mcmc", "version2-vi", "version3-vi"]),
)
def test_damage_is_reported_or_harmless(where, truncate, name):
    original = OWN_DATA / f"{name}.posterior"
    data = bytearray(original.read_bytes())
    place = int(where * len(data))
    data[place] ^= 0x55
    Path("fit").write_bytes(data[:place] if truncate else data)
    try:
        outcome = repr(ns.load("fit"))
    except ValueError as error:
        outcome = str(error)
    assert "truncated, damaged" in outcome or (not truncate and outcome == repr(ns.load(original)))


def test_a_newer_version_is_refused():
    with zipfile.ZipFile("fit", "w") as archive:
        archive.writestr(
            "header.json", json.dumps({"format": "netsociality-posterior", "version": 5})
        )
    with pytest.raises(ValueError, match=r"version 5.*Upgrade"):
        ns.load("fit")


def test_a_part_that_this_version_lacks_is_named():
    with zipfile.ZipFile(OWN_DATA / "version3-mcmc.posterior") as old:
        members = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile("fit", "w") as new:
        for name, data in members.items():
            new.writestr(name, data.replace(b'"bernoulli"', b'"gamma"'))
    with pytest.raises(ValueError, match=r"part 'gamma'.*Upgrade"):
        ns.load("fit")


SAVED = [
    *((1, name) for name in ("vi", "mcmc", "distance", "class", "eigen")),
    *((2, name) for name in ("vi", "vi-plain", "cavi", "mcmc")),
    *((3, name) for name in ("vi", "mcmc", "distance", "class", "eigen", "community", "tiers")),
    *((3, name) for name in ("counts", "binomial", "ordinal", "reciprocity")),
    *((4, name) for name in ("factors", "eigen", "groups", "caps-and-gaps")),
]


@pytest.mark.parametrize(("version", "name"), SAVED)
def test_files_of_every_version_still_open(version, name):
    """The files are never regenerated: they stand for what users have saved."""
    expected = json.loads((OWN_DATA / f"version{version}.json").read_text())[name]
    post = ns.load(OWN_DATA / f"version{version}-{name}.posterior")
    assert post.nodes[:3] == [0, "one", (2, "two")]
    assert dict(post.summary()["mean"]) == pytest.approx(expected["summary"])
    assert list(post.intervals()["upper"]) == pytest.approx(expected["upper"])
    assert post.predict([(0, 11)])[0] == pytest.approx(expected["chance"], abs=0.01)
    assert post.annotate().number_of_edges() == expected["ties"]
    assert np.isfinite([post.waic().value, post.check(3, seed=1).loc["density", "mean"]]).all()

    if "membership" in expected:
        assert [post.partition().membership[node] for node in post.nodes] == expected["membership"]

    post.save("again")
    assert ns.load("again").summary().equals(post.summary())
    assert ns.load("again").intervals().equals(post.intervals())
