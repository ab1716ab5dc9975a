"""Layers and time against PyMC, against planted truths, and on real networks."""

import json
from itertools import accumulate

import numpy as np
import pandas as pd
import pytest

import netsociality as ns
from netsociality.backends.collapsed.vi.coupled.frame import Frame
from netsociality.backends.collapsed.vi.coupled.optimise import climb_from_start
from tests.fitting.test_references import assert_within_monte_carlo_error
from tests.stacks import REFERENCE_CASES, PlantedStack, forecast_auc
from tests.support import OWN_DATA, data_file, short_chains


def reference_of(name):
    case = PlantedStack(*REFERENCE_CASES[name])
    exact = json.loads((OWN_DATA / "stack_references.json").read_text())[name]
    assert case.y.sum() == exact["total"]  # or NumPy's stream has changed, and the networks with it
    return case, exact


def summary_of(post, exact):
    summary = post.summary().filter(regex="^(?!sigma2)", axis=0)
    assert set(summary.index) == exact["scalars"].keys()
    return summary


@pytest.mark.parametrize("name", REFERENCE_CASES)
def test_vi_agrees_with_pymc(name):
    case, exact = reference_of(name)
    post = case.model().fit("vi")
    mean, sd = case.estimates(post).reshape(2, -1)
    assert np.max(np.abs(mean - exact["delta"]["mean"]) / exact["delta"]["sd"]) < 0.25
    assert 0.93 < np.median(sd / exact["delta"]["sd"]) < 1.07
    for scalar, row in summary_of(post, exact).iterrows():
        expected = exact["scalars"][scalar]
        assert abs(row["mean"] - expected["mean"]) < 0.25 * expected["sd"], scalar
        if scalar != "mu_step_variance":  # as with σ², its tail is too heavy for a steady sd
            assert row["sd"] == pytest.approx(expected["sd"], rel=0.2), scalar
    assert np.all(np.diff(post.elbo) > 0)


@pytest.mark.slow
@pytest.mark.parametrize("name", REFERENCE_CASES)
def test_mcmc_agrees_with_pymc(name):
    case, exact = reference_of(name)
    post = case.model().fit("mcmc", seed=1)
    ess = post.diagnostics(post.nodes)["ess"].to_numpy()[-case.delta.size :]
    ess = ess.reshape(case.roles, case.slices, -1).swapaxes(0, 1).ravel()
    nodes = case.estimates(post).reshape(2, -1)
    assert_within_monte_carlo_error(*nodes, ess, exact["delta"], exact["min_ess"])
    for scalar, row in summary_of(post, exact).iterrows():
        moments, expected = row[["mean", "sd"]], exact["scalars"][scalar]
        if scalar == "mu_step_variance":
            # After three steps its fourth moment is infinite, and so is the error of its sd.
            logs = np.log(post.draws()[scalar])
            moments, expected = (logs.mean(), logs.std()), exact["log_step_variance"]
        assert_within_monte_carlo_error(*moments, row["ess"], expected, exact["min_ess"])


@pytest.mark.parametrize("name", ["layers of arcs", "layers of counts", "time with arcs"])
def test_the_elbos_gradient(name):
    frame = Frame(PlantedStack(*REFERENCE_CASES[name]).model()._specification, 1)
    rng = np.random.default_rng(0)
    elbo, steps = climb_from_start(frame, frame.form.quick(frame.layout, 1))
    x = next(steps)[0].x
    point = elbo(x + rng.normal(0, 0.02, len(x)))
    for part in np.split(np.arange(len(x)), frame.places.size * np.arange(1, 4)):
        step = np.zeros_like(x)
        step[part] = rng.normal(0, 1e-5, len(part))
        change = (elbo(point.x + step).value - elbo(point.x - step).value) / 2
        assert change == pytest.approx(point.gradient @ step, rel=5e-3, abs=1e-7)


@pytest.mark.parametrize("method", ["vi", pytest.param("mcmc", marks=pytest.mark.longest)])
@pytest.mark.parametrize(
    ("design", "most_error", "tolerance"),
    [(("layers", 300, 4, 0.75), 0.92, 0.15), (("time", 300, 12, 0.9), 0.75, 0.05)],
    ids=["layers", "time"],
)
@pytest.mark.slow
def test_planted_networks(design, most_error, tolerance, method):
    count = 3 if method == "vi" else 1  # MCMC takes about a minute over each
    cases = [PlantedStack(*design, seed=seed) for seed in range(count)]
    table = pd.DataFrame([case.recovery(case.model().fit(method, seed=1)) for case in cases])
    assert table["delta"].between(0.92, 0.98).all()
    assert table["error ratio"].max() < most_error
    assert table["correlation error"].max() < tolerance


def test_a_long_series_is_recovered_from_a_sample_of_its_nodes():
    case = PlantedStack("time", 340, 70, 0.9)
    post = case.model().fit("vi")
    lower, upper = case.estimates(post, ("lower", "upper"))
    assert 0.92 < np.mean((lower < case.delta) & (case.delta < upper)) < 0.98
    rows = post.summary().drop(["sigma2", "mu_step_variance"])
    errors = (rows["mean"] - [*case.mu, case.tau2, case.correlation]) / rows["sd"]
    assert errors.abs().max() < 4
    assert errors.std() == pytest.approx(1, abs=4 / np.sqrt(2 * len(errors)))


def test_a_small_layer_is_not_lost_in_the_sample_of_nodes(monkeypatch):
    large, small = PlantedStack("layers", 900, 2, 0.7, degree=40).matrices()
    small[30:] = small[:, 30:] = 0
    model = ns.MultilayerModel([large, small], present={1: range(30)})
    of_all = model.fit().summary()["sd"]
    monkeypatch.setattr("netsociality.backends.collapsed.vi.coupled.integration._FEWEST_EFFECTS", 0)
    assert model.fit().summary()["sd"].to_numpy() == pytest.approx(of_all.to_numpy(), rel=0.02)


def ties_of(name):
    return pd.read_csv(data_file(f"{name}_ties.csv"))


def rated_college():
    ties = ties_of("time/dutchcollege")
    return ties.assign(weight=ties["weight"].clip(lower=0))


REAL = {
    "aucs": lambda: ns.MultilayerModel(ties_of("layers/aucs"), layer="layer"),
    "lazega": lambda: ns.MultilayerModel(ties_of("layers/lazega"), layer="layer", directed=True),
    "sampson": lambda: ns.DynamicModel(ties_of("time/sampson"), time="time", directed=True),
    "dutchcollege": lambda: ns.DynamicModel(
        rated_college(),
        time="time",
        directed=True,
        weight="weight",
        family="ordinal",
        persistence=True,
    ),
}


@pytest.mark.parametrize("name", REAL)
def test_vi_converges_on_real_networks_without_a_warning(name):
    assert REAL[name]().fit().converged


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL)
def test_mcmc_converges_on_real_networks_and_agrees_with_vi(name):
    model = REAL[name]()
    post = model.fit("mcmc", seed=1)
    assert post.converged
    exact, approximate = post.intervals(), model.fit("vi").intervals()
    assert np.max(np.abs(approximate["mean"] - exact["mean"]) / exact["sd"]) < 0.25


@pytest.mark.slow
@pytest.mark.longest
def test_next_weeks_messages():
    weeks = (6, 8, 12, 16, 20)
    snapshots = list(ns.snapshots(ties_of("time/collegemsg"), every="7D", directed=True).values())
    joined = list(accumulate(map(set, snapshots), set.union))
    models = {
        k: ns.DynamicModel(snapshots[:k], persistence=True, present=joined[:k]) for k in weeks
    }
    with short_chains():
        assert np.mean([forecast_auc(snapshots, k, model) for k, model in models.items()]) > 0.945
