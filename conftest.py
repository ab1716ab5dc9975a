"""What the examples in docstrings and pages may assume, and the fixtures that all tests share."""

import os

os.environ.setdefault("MPLBACKEND", "agg")

# Each worker keeps to its share of the cores, or the threads of all would fight over every core.
# This comes before NumPy, which counts the cores when it is imported.
if "PYTEST_XDIST_WORKER" in os.environ and hasattr(os, "sched_setaffinity"):
    cores = sorted(os.sched_getaffinity(0))
    worker = int(os.environ["PYTEST_XDIST_WORKER"].removeprefix("gw"))
    workers = int(os.environ["PYTEST_XDIST_WORKER_COUNT"])
    os.sched_setaffinity(0, cores[worker % len(cores) :: workers])

import matplotlib.pyplot as plt
import networkx as nx
import pytest
from hypothesis import settings

import netsociality as ns

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _clean_slate(doctest_namespace, tmp_path, monkeypatch):
    doctest_namespace.update(ns=ns, nx=nx)
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


@pytest.fixture
def karate():
    return nx.karate_club_graph()


@pytest.fixture(scope="session", params=["vi", "mcmc"])
def post(request):
    return ns.SocialityModel(nx.karate_club_graph()).fit(request.param, seed=1, annotate=False)
