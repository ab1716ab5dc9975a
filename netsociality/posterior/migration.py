"""The headers of older files, brought up to date one version at a time.

A step spells out what its version meant. It must not call code whose meaning may change.
"""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.specification.part import Fields


def up_to_date(header: Fields) -> Fields:
    """Version 4 only adds to version 3: divergences, study designs, and more terms and stacks."""
    for version, step in ((1, _from_version_1), (2, _from_version_2)):
        if header["version"] == version:
            header = step(header) | {"version": version + 1}
    return header


def _from_version_1(header: Fields) -> Fields:
    """A VI fit gains the covariance of each node's sender and receiver effects."""
    if header["family"] == "mcmc":
        return header
    covariance = _partner_covariance_of_version_1(header["estimate"])
    return header | {"estimate": header["estimate"] | {"partner_covariance": covariance}}


def _partner_covariance_of_version_1(fields: Fields) -> Array:
    """As that version worked it out from the table, but never past a correlation of −1."""
    if not (n := len(correlation := fields["partner_correlation"])):
        return np.zeros(0)
    factors, (senders, receivers) = fields["factors"], np.split(fields["loadings"], 2, axis=1)
    between = np.sum(senders * (factors.T @ factors @ receivers), axis=0) / len(factors)
    within = correlation * fields["residual_sd"].reshape(2, n).prod(axis=0) * (1 - 1 / n)
    return np.maximum(between + within, -0.999 * fields["sd"].reshape(2, n).prod(axis=0))


def _from_version_2(header: Fields) -> Fields:
    """A model's name and settings become its terms and family. "family" had meant the method."""
    kept = ("format", "backend", "model", "labels", "library", "incidence", "notes", "estimate")
    network = {key: header[key] for key in ("nodes", "directed", "modes", "ties", "unobserved")}
    return {key: header[key] for key in kept} | {
        "network": network | {"weights": None},
        "terms": _terms_of_version_2(header),
        "family": _part("bernoulli", link=header["link"]),
        "method": header["family"],
    }


def _terms_of_version_2(header: Fields) -> list[Fields]:
    model, prior, (names, codes) = header["model"], header["prior"], header["homophily"]
    terms = []
    if model == "sociality":
        terms.append(_part("intercept", variance_prior=prior["sigma2"], rows=["mu", "sigma2"]))
    else:
        if model != "class":
            fixed = {"shape": 3.0, "scale": 2.0}
            terms.append(_part("intercept", variance_prior=fixed, rows=["zeta", "omega2"]))
        terms.append(_part(model, size=header["latent_size"]))
    if header["sociality"]:
        effect_prior = _part(
            "correlated prior" if header["directed"] else "normal prior",
            tau2=prior["tau2"],
            coefficient_sd=prior["coefficient_sd"],
            covariates=header["covariates"],
        )
        terms.append(_part("node effects", prior=effect_prior))
    if names:
        sd = prior["coefficient_sd"]
        terms.append(_part("homophily", names=names, codes=codes, coefficient_sd=sd))
    return terms


def _part(kind: str, **fields: object) -> Fields:
    return {"kind": kind, "fields": fields}
