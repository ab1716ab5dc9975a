"""Cross-validation over pairs, or over time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from netsociality._common import Seed, seed_sequence
from netsociality.analysis.units import needs_dyads
from netsociality.models.base import Model
from netsociality.specification.model import Specification
from netsociality.specification.stacks import is_series
from netsociality.studies.folds import CrossValidation, Folds
from netsociality.studies.future import FutureFolds
from netsociality.studies.jobs import prepare, run_jobs, warn_of_doubts

__all__ = ["CrossValidation", "cross_validate", "folds_for"]


def folds_for(models: Sequence[Specification], folds: int, seed: np.random.SeedSequence) -> Folds:
    """One set for all these models of one network."""
    in_time = set(map(is_series, models))
    if len(in_time) > 1:
        raise ValueError(
            "A DynamicModel is scored on its forecasts, and other models make none. Pass "
            "folds=None to compare them by WAIC alone."
        )
    if in_time.pop():
        return FutureFolds(models[0].network, folds, seed, models[0].family.has_zeros)
    return Folds(models[0].network, folds, seed, needs_dyads(*models), models[0].family.has_zeros)


def cross_validate(
    model: Model,
    folds: int = 5,
    seed: Seed = None,
    *,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
    **fit_options: Any,
) -> CrossValidation:
    """Refit a model with each fold of pairs unobserved, and score its predictions of them.

    Past two million pairs, each fold is a sample: 2% of the ties, at most 10,000, and 10,000
    non-ties. The score is for telling ties from non-ties, whatever their weights. With reciprocity,
    a pair's two arcs are in one fold. With layers, a tie is set only against its own layer's
    non-ties. The graph is left untouched.

    A `DynamicModel` holds out the future instead: each of its last `folds` snapshots is forecast
    from all the earlier ones.

    Parameters
    ----------
    n_jobs : int, optional
        The number of joblib workers. The result does not depend on it.
    **fit_options
        As for `fit`, such as `method="mcmc"` or `draws=300`.

    Examples
    --------
    >>> result = ns.cross_validate(ns.SocialityModel(nx.karate_club_graph()), seed=1)
    >>> bool(0.7 < result.auc.mean() < 0.85)
    True
    """
    fit = prepare(model, fit_options, n_jobs)
    split = folds_for([fit.specification], folds, seed_sequence(seed))
    scored = list(run_jobs(split.jobs(fit), n_jobs, progress, "Cross-validating"))
    warn_of_doubts({f"fold {k}": fold.doubt for k, fold in enumerate(scored)})
    return split.result(scored)
