"""The paper's mean-field coordinate ascent, with a latent z for every pair.

The means of δ move as one centred block, which makes each sweep an exact ascent step.
"""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from netsociality._common import Array, check_count, check_positive
from netsociality._progress import progress_bar
from netsociality.backends.gibbs import inverse_gamma_parameters
from netsociality.backends.limits import require_quadratic_size
from netsociality.backends.run import Run
from netsociality.estimates.approximation import Approximation
from netsociality.estimates.table import TABLE_ROWS, stratified_uniforms
from netsociality.graphs.network import outcome_signs
from netsociality.numerics.compiler.jit import bare_kernel
from netsociality.numerics.links import PROBIT, lookup_with_slope
from netsociality.specification.model import Specification

_CAVEAT = "The intervals of 'cavi' are too narrow. Use fit('vi') or fit('mcmc') for uncertainty."


@bare_kernel
def expected_row_sums(
    table: Array, signs: Array, mu: float, delta: Array, bound: float, sums: Array
) -> float:
    """Fill in Σⱼ E[zᵢⱼ], and return the log-likelihood at the means.

    E z = η + s φ(sη) / Φ(sη), where the sign s is +1 for a tie, −1 for none and 0 if unobserved.
    """
    total = 0.0
    for i in range(len(delta)):
        row = 0.0
        for j in range(i):
            z, sign = mu + delta[i] + delta[j], signs[i, j]
            if sign:
                value, mills_ratio = lookup_with_slope(table, sign * z)
                total += value
                z = min(bound, max(-bound, z + sign * mills_ratio))
            row += z
            sums[j] += z
        sums[i] = row
    return total


def _normal_block(
    prior_shape: float, prior_scale: float, means: Array, variances: Array
) -> tuple[float, float, float]:
    """The best inverse-gamma factor for the variance of some normals, and the block's ELBO."""
    shape = prior_shape + len(means) / 2
    scale = prior_scale + float(np.sum(means**2 + variances)) / 2
    normaliser = prior_shape * math.log(prior_scale) - math.lgamma(prior_shape)
    entropy = float(np.sum(1 + np.log(variances))) / 2
    return shape, scale, normaliser + math.lgamma(shape) - shape * math.log(scale) + entropy


def fit(
    specification: Specification,
    run: Run,
    *,
    tol: float = 1e-8,
    max_iter: int = 20_000,
    bound: float | None = None,
) -> Approximation:
    tol, max_iter = check_positive("tol", tol), check_count("max_iter", max_iter)
    limit = math.inf if bound is None else check_positive("bound", bound)
    network = specification.network
    require_quadratic_size(network, "The backend 'cavi'", "Use fit('vi').")
    prior = inverse_gamma_parameters(specification)
    signs, n = outcome_signs(network), network.n_nodes
    partners = np.count_nonzero(signs, axis=1)

    mu, delta, sums = 0.0, np.zeros(n), np.zeros(n)
    sigma2, tau2 = (*prior[:2], 0.0), (*prior[2:], 0.0)
    expected_row_sums(PROBIT.log_tie, signs, mu, delta, limit, sums)
    trace: list[float] = []
    converged = False
    with progress_bar(run.progress, "Optimising", None, "sweep") as bar:
        while len(trace) < max_iter and not converged:
            # The means treat an unobserved z as data at its current mean, which is still an
            # ascent step. The variances count observed pairs only.
            mu = sums.sum() / 2 / (sigma2[0] / sigma2[1] + network.n_pairs)
            delta = (sums - sums.mean()) / (tau2[0] / tau2[1] + n - 2)
            mu_variance = 1 / (sigma2[0] / sigma2[1] + partners.sum() / 2)
            variances = 1 / (tau2[0] / tau2[1] + partners)
            sigma2 = _normal_block(*prior[:2], np.array([mu]), np.array([mu_variance]))
            tau2 = _normal_block(*prior[2:], delta, variances)
            fitted = expected_row_sums(PROBIT.log_tie, signs, mu, delta, limit, sums)
            spread = np.sum(partners * (variances + mu_variance / 2)) / 2
            trace.append(fitted - spread + sigma2[2] + tau2[2])
            converged = len(trace) > 1 and abs(trace[-1] - trace[-2]) < tol * n
            bar.update()

    uniforms, mu_sd = stratified_uniforms(3), math.sqrt(mu_variance)
    scalars = {"mu": mu + mu_sd * special.ndtri(uniforms[0])}
    moments = {"mu": np.array([mu, mu_sd])}
    for name, (shape, scale, _), u in zip(
        ("sigma2", "tau2"), (sigma2, tau2), uniforms[1:], strict=True
    ):
        scalars[name] = scale / special.gammaincinv(shape, u)
        mean = scale / (shape - 1) if shape > 1 else math.inf
        moments[name] = np.array([mean, mean / math.sqrt(shape - 2) if shape > 2 else math.inf])
    return Approximation(
        scalars=scalars,
        elbo=np.array(trace),
        converged=bool(converged),
        roles=network.pairs.effect_roles(),
        mean=delta,
        sd=np.sqrt(variances),
        skew=np.zeros(n),
        residual_sd=np.sqrt(variances),
        factors=np.zeros((TABLE_ROWS, 0)),
        loadings=np.zeros((0, n)),
        spread=np.ones((TABLE_ROWS, 1)),
        mu_weights=np.zeros(n),
        mu_stand_in=np.zeros(TABLE_ROWS),
        partner_correlation=np.zeros(0),
        partner_covariance=np.zeros(0),
        exact_moments=moments,
        caveat=_CAVEAT,
    )
