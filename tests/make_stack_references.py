"""Fit layers and snapshots with PyMC and nutpie on the dense likelihood.

Run `python -m tests.make_stack_references` with the `bench` extra and pytest installed.
The models are written from their definitions, and share no code with the package.
"""

import numpy as np

from tests.make_extension_references import moments_by_nuts, write
from tests.stacks import REFERENCE_CASES, PlantedStack


def _suffixes(case):
    return ["_sender", "_receiver"] if case.directed else [""]


def _rho_name(first, of_first, second, of_second):
    if of_first == of_second:
        return f"rho{of_first}[{first},{second}]"
    ends = f"{first},{second}" if of_first == "_sender" else f"{second},{first}"
    return f"rho[{first}]" if first == second else f"rho_sender_receiver[{ends}]"


def _named(names):
    """PyMC compiles scalars slowly, so a vector's name lists its rows. nutpie splits at commas."""
    names = list(names)
    return {"name": " ".join(names).replace(",", ";"), "shape": len(names)}


def _layers(case, noise, age):
    """δ by row and node, and μ."""
    import pymc as pm
    import pytensor.tensor as pt

    rows = [(layer, suffix) for layer in range(case.slices) for suffix in _suffixes(case)]
    # A uniform correlation matrix is that of a Wishart matrix with one more degree than rows.
    factor = pm.Normal("_factor", shape=(len(rows), len(rows) + 1))
    factor /= pt.sqrt((factor**2).sum(axis=1, keepdims=True))
    correlation, below = (factor[:, None] * factor).sum(axis=2), np.tril_indices(len(rows), -1)
    names = (_rho_name(*rows[j], *rows[i]) for i, j in zip(*below, strict=True))
    pm.Deterministic(_named(names)["name"], correlation[below])
    tau2 = pm.InverseGamma(alpha=2.5, beta=1 / 3, **_named(f"tau2{s}[{k}]" for k, s in rows))
    delta = pt.sqrt(tau2)[:, None] * (factor[:, :, None] * noise(len(rows) + 1)).sum(axis=1)
    if "age" in case.has:
        names = (f"beta{suffix}[{layer},age]" for layer, suffix in rows)
        delta += pm.Normal(sigma=2 / age.std(), **_named(names))[:, None] * age
    # A normal whose variance is IG(2, 1/3) is a Student's t.
    return delta, pm.StudentT(nu=4, sigma=6**-0.5, **_named(f"mu[{k}]" for k in range(case.slices)))


def _time(case, noise, age):
    import pymc as pm
    import pytensor.tensor as pt

    phi, steps = pm.Uniform("autocorrelation", -1, 1), np.arange(case.slices)
    tau2 = pm.InverseGamma(alpha=2.5, beta=1 / 3, **_named(f"tau2{s}" for s in _suffixes(case)))
    new = noise(case.slices * case.roles).reshape((case.slices, case.roles, case.n))
    if case.directed:
        rho = pm.Uniform("rho", -1, 1)
        new = pt.stack([new[:, 0], rho * new[:, 0] + pt.sqrt(1 - rho**2) * new[:, 1]], axis=1)
    # δ at t = φ^t × the first noise + Σ over later s of φ^(t − s) √(1 − φ²) × the noise at s
    lags = np.subtract.outer(steps, steps)
    weights = (lags >= 0) * phi ** np.abs(lags) * pt.where(steps == 0, 1, pt.sqrt(1 - phi**2))
    delta = (weights[:, :, None, None] * new).sum(axis=1) * pt.sqrt(tau2)[:, None]
    if "age" in case.has:
        names = (f"beta{suffix}[age]" for suffix in _suffixes(case))
        delta += pm.Normal(sigma=2 / age.std(), **_named(names))[:, None] * age
    step = pt.sqrt(pm.InverseGamma("mu_step_variance", 2, 0.02))
    pm.Deterministic("log_step_variance", 2 * pt.log(step))
    mu = pm.Flat(**_named(f"mu[{k}]" for k in steps))
    of_steps = pm.logp(pm.Normal.dist(0, step), mu[1:] - mu[:-1]).sum()
    pm.Potential("walk", pm.logp(pm.StudentT.dist(nu=4, sigma=6**-0.5), mu[0]) + of_steps)
    return delta, mu


def dense_model(case):
    import pymc as pm
    import pytensor.tensor as pt

    def cdf(x):
        return pt.sigmoid(x) if "logit" in case.has else pt.erfc(-x / np.sqrt(2)) / 2

    def noise(rows):
        return pm.ZeroSumNormal("_noise", shape=(rows, case.n))

    t, i, j = seen = np.nonzero(case.seen if case.directed else np.triu(case.seen))
    y = case.y[seen]
    with pm.Model() as model:
        delta, mu = (_layers if case.kind == "layers" else _time)(
            case, noise, case.age - case.age.mean()
        )
        delta = pm.Deterministic("delta", delta.ravel())
        places = np.arange(case.delta.size).reshape(case.delta.shape)
        eta = mu[t] + delta[places[t, 0, i]] + delta[places[t, -1, j]]
        for name, x in case.history().items():
            eta += pm.Normal(f"persistence[{name}]", 0, 2) * x[seen]
        if case.family == "negative-binomial":
            pm.NegativeBinomial("y", mu=pt.exp(eta), alpha=pm.LogNormal("shape", 0, 2), observed=y)
        elif case.family == "poisson":
            pm.Poisson("y", pt.exp(eta), observed=y)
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
        else:
            pm.Potential("y", pt.log(cdf((2 * y - 1) * eta)).sum())
    return model


def one_by_one(vectors):
    for names, moments in vectors.items():
        for name, mean, sd in zip(names.split(), *np.atleast_1d(*moments.values()), strict=True):
            yield name.replace(";", ","), {"mean": mean, "sd": sd}


def fit(case):
    reference = {"total": int(case.y.sum())} | moments_by_nuts(dense_model(case), 4000)
    reference["scalars"] = dict(one_by_one(reference["scalars"]))
    if case.kind == "time":
        reference["log_step_variance"] = reference["scalars"].pop("log_step_variance")
    return reference


if __name__ == "__main__":
    references = {}
    for name, arguments in REFERENCE_CASES.items():
        references[name] = fit(PlantedStack(*arguments))
        print(name, references[name]["min_ess"], flush=True)
    write("stack_references.json", references)
