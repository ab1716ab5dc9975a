"""The functions on lanes, against NumPy and SciPy."""

import numba
import numpy as np
import pytest
from scipy import special

from netsociality.numerics.compiler.lanes import WIDTH, first_lanes, gather, load, store
from netsociality.numerics.lane_math import log, log_rising
from netsociality.numerics.links import LINKS, both_chances

SIZE = 4000


@numba.njit
def in_lanes(x, y, table, places, results):
    for k in range(0, len(x), WIDTH):
        first, second = load(x, k), load(y, k)
        values = (
            log(first),
            *log_rising(first, second),
            *both_chances(table, first),
            first_lanes(gather(x, places, k), 3),
        )
        for row in range(len(values)):
            store(results, row * len(x) + k, values[row])


def results(x, y=None, link="probit", places=None):
    found = np.zeros((7, SIZE))
    places = np.zeros(SIZE, np.uint32) if places is None else places
    in_lanes(x, x if y is None else y, LINKS[link].chance, places, found)
    names = ("log", "rising", "rising_slope", "chance", "complement", "density", "gathered")
    return dict(zip(names, found, strict=True))


def test_log():
    x = np.exp(np.random.default_rng(0).uniform(-1, 1, SIZE) ** 5 * 690)
    assert results(x)["log"] == pytest.approx(np.log(x), rel=1e-15, abs=1e-15)


def test_log_rising_keeps_its_precision_from_tiny_to_huge():
    rng = np.random.default_rng(0)
    z, k = 10 ** rng.uniform(-60, 12, SIZE), rng.integers(0, 40, SIZE).astype(float)
    factors, used = z[:, None] + np.arange(40), np.arange(40) < k[:, None]
    found = results(z, k)
    assert found["rising"] == pytest.approx(np.log(factors).sum(1, where=used), 1e-12, 1e-10)
    assert found["rising_slope"] == pytest.approx((1 / factors).sum(1, where=used), 1e-9, 1e-16)


@pytest.mark.parametrize(("link", "cdf"), [("probit", special.ndtr), ("logit", special.expit)])
def test_both_tails_of_a_link(link, cdf):
    eta = np.random.default_rng(0).uniform(-9, 9, SIZE)
    found = results(eta, link=link)
    assert found["chance"] == pytest.approx(cdf(eta), rel=1e-8, abs=0)
    assert found["complement"] == pytest.approx(cdf(-eta), rel=1e-8, abs=0)
    slope = (cdf(eta + 1e-5) - cdf(eta - 1e-5)) / 2e-5
    assert found["density"] == pytest.approx(slope, abs=1e-7)


def test_gathering_and_masking():
    rng = np.random.default_rng(0)
    x, places = rng.random(SIZE), rng.permutation(SIZE).astype(np.uint32)
    expected = x[places] * (np.arange(SIZE) % WIDTH < 3)
    assert np.array_equal(results(x, places=places)["gathered"], expected)
