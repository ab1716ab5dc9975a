"""What the latent models share: the paper's prior on their variances, and spectral starts."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from netsociality._common import Array
from netsociality.graphs.network import Network, degrees
from netsociality.numerics.links import PROBIT
from netsociality.numerics.variances import InverseGammaLaw
from netsociality.specification.assembly import LATENT_VARIANCE_PRIOR, normal_prior
from netsociality.specification.model import Specification

VARIANCE_PRIOR = InverseGammaLaw(LATENT_VARIANCE_PRIOR.shape, LATENT_VARIANCE_PRIOR.scale)
_DENSE_NODES = 500


def effect_prior(specification: Specification) -> InverseGammaLaw:
    """The prior of τ² for uncentred effects, whose centred part then follows the paper's."""
    prior = normal_prior(specification).tau2_law
    assert isinstance(prior, InverseGammaLaw)
    return prior


def draw_variance(rng: np.random.Generator, prior: InverseGammaLaw, normals: Array) -> float:
    scale = prior.scale + float(np.vdot(normals, normals)) / 2
    return scale / rng.standard_gamma(prior.shape + normals.size / 2)


def intercept(network: Network) -> float:
    observed = network.n_pairs - network.n_unobserved
    return float(PROBIT.quantile((network.n_ties + 0.5) / (observed + 1)))


def spectrum(network: Network, size: int) -> tuple[Array, Array]:
    """Eigenvalues, largest in size first, and eigenvectors as rows, of the normalised ties.

    Adding the mean degree keeps small components from taking the leading places. Zeros fill in
    where there are too few nodes.
    """
    from scipy.sparse.linalg import eigsh

    degree, n = degrees(network), network.n_nodes
    scale = sparse.diags_array((degree + degree.mean() + 1) ** -0.5)
    matrix = scale @ network.ties.astype(float) @ scale
    if not network.n_ties:
        return np.zeros(size), np.zeros((size, n))
    if n <= _DENSE_NODES:
        values, vectors = np.linalg.eigh(matrix.toarray())
    else:
        values, vectors = eigsh(matrix, size, tol=1e-2, v0=np.cos(np.arange(n)))
    order, lacking = np.argsort(-np.abs(values))[:size], (0, max(0, size - n))
    return np.pad(values[order], lacking), np.pad(vectors.T[order], (lacking, (0, 0)))
