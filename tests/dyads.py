"""Measurements and correlated errors, by dense formulas that share no code with the package."""

import numpy as np
from scipy import special, stats

from tests.combinations import TRIALS

OPTIONS = {
    "normal": {"family": "normal"},
    "tobit": {"family": "tobit"},
    "ratings": {"family": "ordinal"},
    "logit ratings": {"family": "ordinal", "link": "logit"},
    "counts": {},
    "trials": {"trials": TRIALS},
    "logit trials": {"trials": TRIALS, "link": "logit"},
}
_LEGENDRE = np.polynomial.legendre.leggauss(400)


def error_sd(draw):
    return draw.get("dyad_sd", draw.get("error_variance", 1) ** 0.5)


def observe(family, eta, z, draw, rng):
    """y, from η and standard normal errors."""
    is_logit, latent = "logit" in family, eta + error_sd(draw) * z
    if "ratings" in family:
        cuts = [0, *(draw[row] for row in sorted(draw) if row.startswith("cut["))]
        return np.searchsorted(cuts, eta + special.logit(special.ndtr(z)) if is_logit else latent)
    if "trials" in family:
        return rng.binomial(TRIALS, (special.expit if is_logit else special.ndtr)(latent))
    if family == "counts":
        return rng.poisson(np.exp(latent))
    return latent if family == "normal" else np.maximum(latent, 0)


def matrices(family, eta, draw, rng):
    """Of arcs, on the last two axes."""
    z, r = rng.normal(size=eta.shape), draw.get("dyad_correlation", 0)
    z = np.triu(z, 1) + np.tril(r * z.mT + np.sqrt(1 - r * r) * z, -1)
    return observe(family, eta, z, draw, rng) * ~np.eye(eta.shape[-1], dtype=bool)


def _interval(family, y, eta, draw):
    """Of the z that give this y. It is a point for an exact measurement."""
    if np.isnan(y):
        return -9.0, 9.0
    if "ratings" in family:
        cuts = np.r_[-np.inf, 0, [draw[x] for x in sorted(draw) if x.startswith("cut[")], np.inf]
        ends = cuts[[int(y), int(y) + 1]] - eta
        return np.clip(special.ndtri(special.expit(ends)) if "logit" in family else ends, -9, 9)
    z = (y - eta) / error_sd(draw)
    return (-9.0, z) if family == "tobit" and y == 0 else (z, z)


def _points(family, y, eta, draw):
    """Values of one arc's z, and their weights in an integral over those that give y."""
    z, weights = _LEGENDRE
    if family == "counts" and y > 20:  # too narrow for the points below
        rates, sd = np.log(y) + 8 * z / np.sqrt(y), error_sd(draw)
        chances = stats.poisson.pmf(y, np.exp(rates))
        return (rates - eta) / sd, 8 * weights * chances / np.sqrt(y) / sd
    if family == "counts" or "trials" in family:
        rates = eta + error_sd(draw) * 8 * z
        if np.isnan(y):
            return 8 * z, 8 * weights
        if family == "counts":
            return 8 * z, 8 * weights * stats.poisson.pmf(y, np.exp(rates))
        cdf = special.expit if "logit" in family else special.ndtr
        return 8 * z, 8 * weights * stats.binom.pmf(y, TRIALS, cdf(rates))
    low, high = _interval(family, y, eta, draw)
    if low == high:
        return np.array([low]), np.array([1 / error_sd(draw)])
    return low + (high - low) * (z + 1) / 2, weights * (high - low) / 2


def log_dyad(family, y, eta, draw):
    """log P(y, y′) of one dyad, by brute force."""
    (u, first), (v, second) = (_points(family, *each, draw) for each in zip(y, eta, strict=True))
    r = draw["dyad_correlation"]
    u, rest = u[:, None], 1 - r * r
    density = np.exp(-(u * u - 2 * r * u * v + v * v) / (2 * rest)) / (2 * np.pi * np.sqrt(rest))
    return np.log(first @ density @ second)
