"""The families of measurements and of correlated errors, against brute force and simulation."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import netsociality as ns
from netsociality.backends.nuts.target import EveryPair, Target
from netsociality.graphs.network import weights_at
from netsociality.numerics.bivariate import log_rectangles
from tests import dyads

DRAWS = {
    "usual": {"dyad_correlation": 0.6, "sd": 0.8},
    "opposed": {"dyad_correlation": -0.8, "sd": 0.3},
    "wide": {"dyad_correlation": 0.97, "sd": 2.5},
}


def draw_of(family, name):
    sd, draw = DRAWS[name]["sd"], {"dyad_correlation": DRAWS[name]["dyad_correlation"]}
    if "ratings" in family:
        return draw | {"cut[2]": 0.5, "cut[3]": 1.4}
    return draw | ({"error_variance": sd**2} if family in ("normal", "tobit") else {"dyad_sd": sd})


def model_of(family, n=11, reciprocity=True):
    rng = np.random.default_rng(0)
    y = dyads.matrices(family, rng.normal(0.3, 0.5, (n, n)), draw_of(family, "usual"), rng)
    y = y.astype(float)
    y[0, 1:5] = y[2, 0] = np.nan
    options = {"weight": True, "reciprocity": reciprocity} | dyads.OPTIONS[family]
    return ns.SocialityModel(y, **options)._specification


def family_of(name, count):
    return model_of(name).family.at(np.zeros(2 * count, int), np.ones(2 * count, int))


def simulated(family, eta, draw, rng):
    z, r = rng.normal(size=eta.shape), draw["dyad_correlation"]
    z[1] = r * z[0] + np.sqrt(1 - r * r) * z[1]
    return dyads.observe(family, eta, z, draw, rng).astype(float)


bounds = st.tuples(st.floats(-4, 4), st.floats(0.05, 40)).map(lambda x: (x[0] - x[1], x[0]))


@given(bounds, bounds, st.floats(-0.999, 0.999), st.sampled_from([1, -1]))
def test_a_rectangle_has_the_chance_that_quadrature_gives(x, y, r, sign):
    x, sd = sorted(sign * np.array(x)), np.sqrt(1 - r * r)

    def strip(u):
        return stats.norm.pdf(u) * np.diff(special.ndtr((np.array(y) - r * u) / sd))[0]

    turns = np.clip([*(np.array(y) / (r if abs(r) > 0.1 else 1)), -5, 0, 5], *x)
    exact = integrate.quad(strip, *x, points=turns, epsabs=1e-13, limit=200)[0]
    # The error is a share of the quadrant that holds the rectangle.
    quadrant = np.prod([special.ndtr(min(high, -low)) for low, high in (x, y)])
    assert np.exp(log_rectangles(x, y, r)) == pytest.approx(exact, rel=1e-5, abs=1e-6 * quadrant)


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x != "usual")) for x in DRAWS]
)
@pytest.mark.parametrize("family", dyads.OPTIONS)
def test_a_dyads_probability_is_the_integral_over_its_errors(family, name):
    rng, draw = np.random.default_rng(1), draw_of(family, name)
    y = simulated(family, eta := rng.normal(0, 1, (2, 14)), draw, rng)
    y[0, 0] = y[1, 1] = np.nan
    exact = [dyads.log_dyad(family, *each, draw) for each in zip(y.T, eta.T, strict=True)]
    error = 5e-3 if "dyad_sd" in draw else 1e-6
    assert family_of(family, 14).log_dyads(y, eta, draw) == pytest.approx(exact, abs=error)


@pytest.mark.parametrize("name", ["usual", "opposed"])
@pytest.mark.parametrize("family", dyads.OPTIONS)
def test_predictions_and_replicates_agree_with_simulation(family, name):
    size, rng, draw = 4000, np.random.default_rng(2), draw_of(family, name)
    own, eta = family_of(family, size), np.array([[0.2], [-0.1]]) + np.zeros(size)
    theirs, ours = simulated(family, eta, draw, rng), own.sample_dyads(eta, draw, rng)
    for y in (theirs, ours):
        for method, outcome in (("mean", y[0]), ("tie_chance", y[0] > 0)):
            alone = outcome - own.given(method, np.full(size, np.nan), eta, draw)
            errors = outcome - own.given(method, y[1].astype(float), eta, draw)
            for terms in (alone, errors, errors * y[1], errors * (y[1] == 0)):
                assert abs(terms.sum()) <= 4.5 * np.sqrt(terms @ terms)


CASES = [*((x, True) for x in dyads.OPTIONS), ("normal", False), ("tobit", False)]


@pytest.mark.parametrize(("family", "reciprocity"), CASES)
def test_the_samplers_slopes_are_those_of_its_density(family, reciprocity):
    rng = np.random.default_rng(3)
    program = Target(EveryPair(model_of(family, reciprocity=reciprocity)), rng).program
    program.mix.matrix[:] += np.tril(rng.normal(0, 0.1, program.mix.matrix.shape))
    program.z.value[:] = z = rng.normal(0, 0.5, program.z.size)
    program.evaluate()
    slopes, nudges = program.z.slope.copy(), 1e-5 * np.eye(len(z))
    for slope, nudge in zip(slopes, nudges, strict=True):
        values = []
        for sign in (1, -1):
            program.z.value[:] = z + sign * nudge
            values.append(program.evaluate())
        assert slope == pytest.approx((values[0] - values[1]) / 2e-5, rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("family", ["normal", "tobit", "ratings", "logit ratings"])
def test_the_samplers_likelihood_is_the_one_that_scores(family):
    model = model_of(family)
    target = Target(EveryPair(model), np.random.default_rng(4))
    target.program.invert()
    target.program.evaluate()
    record = target.record(np.zeros(model.pairs.n_effects))
    draw = dict(zip(target.rows, target.as_rows(record[None])[0], strict=True))
    grid = target.density.grid
    y = np.where(grid.is_observed, weights_at(model.network, grid.rows, grid.cols), np.nan)
    y, eta = y.reshape(2, -1), target.density.eta.value.reshape(2, -1)
    assert record[-1] == pytest.approx(model.family.log_dyads(y, eta, draw).sum(), abs=1e-4)
