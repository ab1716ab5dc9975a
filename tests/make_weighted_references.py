"""Fit each family, pair covariates and reciprocity with PyMC and nutpie on the dense likelihood.

Run `python -m tests.make_weighted_references` with the `bench` extra and pytest installed.
The models are written from their definitions, and share no code with the package.
"""

import numpy as np

from tests.make_extension_references import dense_predictor, moments_by_nuts, write
from tests.weighted import REFERENCE_CASES, Planted


def dense_model(case):
    import pymc as pm
    import pytensor.tensor as pt

    def cdf(x):
        return pt.erfc(-x / np.sqrt(2)) / 2 if case.link == "probit" else pt.sigmoid(x)

    y, seen = case.y[case.seen], np.nonzero(case.seen)
    # The prior centres the log count at the mean exposure on zero.
    mu_centre = -np.log(case.exposure[case.pairs].mean()) if "exposure" in case.has else 0
    with pm.Model() as model:
        everywhere = dense_predictor(
            case.graph, sorted(case.has & {"age"}), list(case.shared), mu_centre=mu_centre
        )
        everywhere += np.log(np.where(case.exposure > 0, case.exposure, 1))
        for name, x in case.covariates.items():
            unit = x[seen].std() if name == "km" else 1
            everywhere += pm.Normal(f"pair[{name}]", 0, 2 / unit) * case.centred(name)
        eta = everywhere[seen]
        if case.family == "negative-binomial":
            pm.NegativeBinomial("y", mu=pt.exp(eta), alpha=pm.LogNormal("shape", 0, 2), observed=y)
        elif case.family == "poisson":
            pm.Poisson("y", pt.exp(eta), observed=y)
        elif case.family == "binomial":
            precision = pm.LogNormal("precision", 2, 2)
            a, b = precision * cdf(eta), precision * cdf(-eta)
            pm.BetaBinomial("y", n=case.trials[seen], alpha=a, beta=b, observed=y)
        elif case.family == "ordinal":
            second = pm.LogNormal("cut[2]", 0, 2)
            third = pm.Deterministic("cut[3]", second + pm.LogNormal("_step", 0, 2))
            by_level = [eta[np.flatnonzero(y == level)] for level in range(4)]
            chances = [
                cdf(-by_level[0]),
                cdf(by_level[1]) - cdf(by_level[1] - second),
                cdf(by_level[2] - second) - cdf(by_level[2] - third),
                cdf(by_level[3] - third),
            ]
            pm.Potential("y", sum(pt.log(chance).sum() for chance in chances))
        elif case.family == "binary":
            pm.Potential("y", pt.log(cdf((2 * y - 1) * eta)).sum())
        else:
            pm.Potential("y", _dyads(case, cdf(everywhere), pm.Normal("reciprocity", 0, 2)))
    return model


def _dyads(case, p, kappa):
    """The outcomes that agree with what was seen, as a share of all four."""
    import pytensor.tensor as pt

    i, j = np.triu_indices(case.n, 1)
    agreeing = everything = 0
    for a in (0, 1):
        for b in (0, 1):
            forth, back = p[i, j] if a else 1 - p[i, j], p[j, i] if b else 1 - p[j, i]
            weight = forth * back * pt.exp(kappa * a * b)
            fits = ((case.y == a) | ~case.seen)[i, j] & ((case.y == b) | ~case.seen)[j, i]
            agreeing, everything = agreeing + weight * fits, everything + weight
    return pt.log(agreeing / everything).sum()


if __name__ == "__main__":
    references = {}
    for name, arguments in REFERENCE_CASES.items():
        case = Planted(*arguments)
        references[name] = {"total": int(case.y.sum())} | moments_by_nuts(dense_model(case), 4000)
        print(name, references[name]["min_ess"], flush=True)
    write("weighted_references.json", references)
