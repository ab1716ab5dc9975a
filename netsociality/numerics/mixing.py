"""Bulk ESS, rank-normalised split R-hat and tail ESS (Vehtari and others, 2021), of many series.

ArviZ gives the same figures one series at a time, which takes longer than a small fit's sampling.
Every array here is by series, chain and draw.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy import fft, special

from netsociality._common import Array

COLUMNS = ["ess", "r_hat", "ess_tail"]
_FEWEST_DRAWS = 8
_TAILS = (0.05, 0.95)


def ess_and_r_hat(draws: Array) -> Array:
    """A row of `COLUMNS` for each series. They are NaN for a constant, or a handful of draws."""
    result = np.full((len(draws), len(COLUMNS)), np.nan)
    varies = draws.max(axis=(1, 2)) > draws.min(axis=(1, 2))
    if draws.shape[2] < _FEWEST_DRAWS or not varies.any():
        return result
    draws = draws[varies].astype(float, copy=False)
    with np.errstate(divide="ignore", invalid="ignore"):
        scores, folded_scores = _normal_scores(_split(draws))
        result[varies, 0] = _ess(scores)
        result[varies, 2] = _tail_ess(draws)
        if draws.shape[1] == 1:  # its halves stand for two chains
            halves = draws[:, 0, draws.shape[2] % 2 :].reshape(len(draws), 2, -1)
            scores, folded_scores = _normal_scores(_split(halves))
        result[varies, 1] = np.fmax(_r_hat(scores), _r_hat(folded_scores))
    return result


def _tail_ess(draws: Array) -> Array:
    """The lesser ESS of whether a draw is below the 5% quantile, and below the 95%."""
    halves, limits = _split(draws), np.quantile(draws, _TAILS, axis=(1, 2))
    is_below = np.concatenate(halves <= limits[..., None, None])
    is_constant = is_below.all(axis=(1, 2)) | ~is_below.any(axis=(1, 2))  # as a count's may be
    ess = np.where(is_constant, halves[0].size, _ess(is_below.astype(float)))
    return ess.reshape(len(_TAILS), -1).min(axis=0)


def _split(draws: Array) -> Array:
    """Each half of a chain as a chain, so that a trend shows as a disagreement."""
    half = draws.shape[2] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)


def _normal_scores(draws: Array) -> tuple[Array, Array]:
    """Those of each draw's rank in its series, and of the rank of its distance from the median."""
    values = draws.reshape(len(draws), -1)
    size = values.shape[1]
    row_starts = size * np.arange(len(values))[:, None]
    order = np.argsort(values) + row_starts
    rising = values.take(order)
    median = (rising[:, [size // 2 - 1]] + rising[:, [size // 2]]) / 2
    distances = np.abs(rising - median)
    # They fall and then rise, and a stable sort merges such runs in linear time.
    outwards = np.argsort(distances, kind="stable") + row_starts

    scores, folded_scores = np.empty((2, draws.size))
    scores[order.ravel()] = _scores_of_sorted(rising)
    folded_scores[order.take(outwards).ravel()] = _scores_of_sorted(distances.take(outwards))
    return scores.reshape(draws.shape), folded_scores.reshape(draws.shape)


def _scores_of_sorted(rising: Array) -> Array:
    """Flat, row after row. Equal values share their mean rank."""
    size = rising.shape[1]
    by_half_rank = _scores_by_half_rank(size)
    scores = np.tile(by_half_rank[::2], len(rising))
    equals_next = np.zeros(rising.shape, bool)
    np.equal(rising[:, :-1], rising[:, 1:], out=equals_next[:, :-1])
    # In most series few values are equal, so only their runs are visited.
    firsts, lasts = np.flatnonzero(np.diff(equals_next.ravel(), prepend=False)).reshape(-1, 2).T
    shared = by_half_rank[firsts % size + lasts % size]
    scores[equals_next.ravel()], scores[lasts] = np.repeat(shared, lasts - firsts), shared
    return scores


@lru_cache(maxsize=2)
def _scores_by_half_rank(size: int) -> Array:
    """Blom's Φ⁻¹((rank − 3/8) / (size + 1/4)), for the ranks 1, 1½, 2, ..., size."""
    return special.ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


def _variances(draws: Array) -> tuple[Array, Array]:
    """The mean variance within a chain, and an estimate of the whole that adds that between."""
    length, means = draws.shape[2], draws.mean(axis=2)
    centred = draws - means[..., None]
    within = np.einsum("scd,scd->s", centred, centred) / (draws.shape[1] * (length - 1))
    return within, within * (length - 1) / length + means.var(axis=1, ddof=1)


def _r_hat(draws: Array) -> Array:
    within, whole = _variances(draws)
    return np.sqrt(whole / within)


def _autocorrelations(draws: Array) -> Array:
    """By series and lag. Chains that disagree raise it at every lag."""
    length, means = draws.shape[2], draws.mean(axis=2)
    padded = fft.next_fast_len(2 * length, real=True)
    spectra = fft.rfft(draws - means[..., None], padded)
    parts = spectra.view(float)  # real and imaginary in turn
    squares = np.einsum("scf,scf->sf", parts, parts)
    power = squares[:, ::2] + squares[:, 1::2]
    covariances = fft.irfft(power, padded)[:, :length] / (draws.shape[1] * length)
    within = covariances[:, 0] * length / (length - 1)
    whole = covariances[:, 0] + means.var(axis=1, ddof=1)
    correlations = 1 - (within[:, None] - covariances) / whole[:, None]
    correlations[:, 0] = 1
    return correlations


def _ess(draws: Array) -> Array:
    """draws / (1 + 2 Σ autocorrelation), with the sum cut off by Geyer's rule.

    The lags are added in pairs, for as long as the pairs are positive, and no pair may exceed an
    earlier one.
    """
    series, count = np.arange(len(draws)), draws[0].size
    correlations = _autocorrelations(draws)[:, : (draws.shape[2] - 1) // 2 * 2]
    even, pairs = correlations[:, ::2], correlations[:, ::2] + correlations[:, 1::2]
    is_summed = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1)
    total = np.sum(np.minimum.accumulate(pairs[:, :-1], axis=1), axis=1, where=is_summed)
    # Half of the next pair steadies the estimate for chains that alternate.
    next_pair = (series, is_summed.sum(axis=1))
    last = np.where(pairs[next_pair] >= 0, even[next_pair], np.maximum(even[next_pair], 0))
    return count / np.maximum(2 * total - 1 + last, 1 / np.log10(count))
