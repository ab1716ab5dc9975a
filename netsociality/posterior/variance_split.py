"""How the variance divides between the two ends of a pair and the pair itself."""

from __future__ import annotations

import numpy as np
import pandas as pd

from netsociality._common import check_level
from netsociality.posterior.fitted import Fitted
from netsociality.specification.assembly import has_mixture, is_latent_model
from netsociality.specification.terms.intercept import Intercept


def variance_split(fitted: Fitted, level: float, layer: str | None) -> pd.DataFrame:
    """Of one network. Where that is a layer of a fit, its name is in the rows of τ²."""
    model, draws, level = fitted.specification, fitted.estimate.scalars, check_level(level)
    if is_latent_model(model) or has_mixture(model):
        raise ValueError(
            "The variance is split for normal effects, which the latent models and a "
            "DirichletProcess prior do not give. Fit SocialityModel with the default prior."
        )
    where = "" if layer is None else f"[{layer}]"
    variances = {role: draws[f"tau2_{role}{where}"].ravel() for role in model.pairs.roles}
    variances = variances or {"nodes": 2 * draws[f"tau2{where}"].ravel()}
    own = {row: draws[row].ravel() for row in model.family.rows(model.pairs)}
    variances["dyad"] = model.family.dyad_variance(own, draws[model.term(Intercept).name].ravel())

    parts = np.array(list(variances.values()))
    shares = parts / parts.sum(axis=0)
    lower, upper = np.quantile(shares, [(1 - level) / 2, (1 + level) / 2], axis=1)
    table = {
        "mean": shares.mean(axis=1),
        "sd": shares.std(axis=1, ddof=1),
        "lower": lower,
        "upper": upper,
    }
    return pd.DataFrame(
        table | {"variance": parts.mean(axis=1)}, pd.Index(variances, name="share of")
    )
