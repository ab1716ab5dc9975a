"""The algebra of a node's effects across layers or snapshots, against dense formulas."""

import numpy as np
import pytest
from scipy import stats

from netsociality.numerics.banded import NodeNormals
from netsociality.numerics.covariances import Autoregressive, Unstructured
from netsociality.numerics.variances import HalfCauchyLaw, InverseGammaLaw

LAW = InverseGammaLaw(2.5, 1 / 3)
COVARIANCES = {
    "two layers": Unstructured(2, LAW),
    "seven layers": Unstructured(7, HalfCauchyLaw(1.0)),
    "time": Autoregressive(5, Unstructured(1, LAW)),
    "arcs over a long time": Autoregressive(30, Unstructured(2, LAW)),
}


@pytest.fixture(params=COVARIANCES)
def case(request):
    covariance, rng = COVARIANCES[request.param], np.random.default_rng(0)
    return covariance, rng.normal(0, 0.6, covariance.n_scales), rng


def gradient(function, x):
    return [(function(x + step) - function(x - step)) / 2e-6 for step in 1e-6 * np.eye(len(x))]


@pytest.mark.parametrize("nodes", [1, 8, 13])
def test_each_nodes_normal(case, nodes):
    covariance, scales, rng = case
    prior, shape = covariance.precision(scales)[0], (covariance.length, nodes)
    information, (slope, noise) = rng.exponential(3, shape), rng.normal(size=(2, *shape))
    precisions = np.array([prior.matrix + np.diag(column) for column in information.T])
    dense, normals = np.linalg.inv(precisions), NodeNormals(prior, information)
    mean, spread = np.einsum("nij,jn->in", dense, slope), normals.spread()
    in_band = np.abs(np.subtract.outer(*2 * [np.arange(len(slope))])) <= prior.reach

    assert normals.mean(slope) == pytest.approx(mean)
    assert spread.variance == pytest.approx(np.diagonal(dense, 0, 1, 2).T)
    assert spread.with_previous[1:] == pytest.approx(np.diagonal(dense, 1, 1, 2).T)
    assert spread.total == pytest.approx(dense.sum(axis=0) * in_band)
    assert spread.log_determinant == pytest.approx(np.linalg.slogdet(dense)[1].sum())
    values = normals.from_noise(slope, noise)
    roots = np.linalg.cholesky(precisions)
    assert np.einsum("nji,jn->in", roots, values - mean) == pytest.approx(noise)
    assert prior.times(slope) == pytest.approx(prior.matrix @ slope)
    products = (slope @ noise.T + noise @ slope.T) / 2
    assert prior.products(slope, noise)[in_band] == pytest.approx(products[in_band])


def test_the_density_and_its_slopes(case):
    covariance, scales, rng = case
    vectors = rng.normal(size=(4, covariance.length))
    precision, log_determinant = covariance.precision(scales)
    assert precision.matrix == pytest.approx(np.linalg.inv(covariance.matrix(scales)), abs=1e-8)
    assert log_determinant == pytest.approx(np.linalg.slogdet(covariance.matrix(scales))[1])

    def log_density(at):
        return stats.multivariate_normal(cov=covariance.matrix(at)).logpdf(vectors).sum()

    slopes = covariance.slopes(scales, vectors.T @ vectors, len(vectors))
    assert slopes == pytest.approx(gradient(log_density, scales), rel=1e-4, abs=1e-4)
    of_prior = gradient(lambda at: covariance.log_prior(at)[0], scales)
    assert covariance.log_prior(scales)[1] == pytest.approx(of_prior, abs=1e-6)


def test_the_prior_is_uniform_over_correlation_matrices():
    """So its density in the scales is the Jacobian of the correlations, times a constant."""
    covariance, rng, gaps = Unstructured(4, LAW), np.random.default_rng(0), []

    def correlations(angles):
        return covariance.parameters(np.append(np.zeros(4), angles))[4:]

    for angles in rng.normal(0, 0.7, (5, 6)):
        log_jacobian = np.linalg.slogdet(gradient(correlations, angles))[1]
        gaps.append(covariance.log_prior(np.append(np.zeros(4), angles))[0] - log_jacobian)
    assert np.ptp(gaps) < 1e-6


def test_a_guess_from_the_exact_covariance_is_exact(case):
    covariance, scales, _ = case
    assert covariance.guess(covariance.matrix(scales / 4)) == pytest.approx(scales / 4)
