"""How much the answers depend on the prior and the method."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netsociality._common import Array, Seed, generator, seed_sequence
from netsociality.analysis.predictor import prior_tie_chances
from netsociality.models.base import source_of, specification_of
from netsociality.models.fitting import PreparedFit
from netsociality.models.sociality import SocialityModel
from netsociality.plots import curves, matrices
from netsociality.priors import Prior
from netsociality.specification.assembly import with_prior
from netsociality.specification.families.base import Family
from netsociality.studies.jobs import prepare, run_jobs, warn_of_doubts

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """One fit for each prior and method.

    Attributes
    ----------
    summary : pandas.DataFrame
        For each fit, the posterior means of μ, σ², τ² and the like.
    sociality : pandas.DataFrame
        The posterior mean δ, with a row for each node and a column for each fit.
    correlation : pandas.DataFrame
        The correlation matrix of those columns.
    """

    summary: pd.DataFrame
    sociality: pd.DataFrame
    correlation: pd.DataFrame
    _priors: Mapping[str, Prior]
    _family: Family

    def __repr__(self) -> str:
        least = self.correlation.min(axis=None)
        return (
            f"{self.summary.round(4)}\nThe least correlation of δ between two fits is {least:.4f}."
        )

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """The correlation matrix."""
        return matrices.correlations(self.correlation, ax)

    def plot_prior_predictive(self, *, seed: Seed = 0, ax: Axes | None = None) -> Axes:
        """The tie probabilities that each prior expects."""
        draws = {
            name: prior_tie_chances(prior, self._family, generator(seed))
            for name, prior in self._priors.items()
        }
        return curves.prior_predictive(draws, ax)


def _means(fit: PreparedFit, seed: np.random.SeedSequence) -> tuple[pd.Series, Array, str]:
    fitted = fit.run(seed)
    return fitted.summary(0.95)["mean"], fitted.moments(None)[0], fitted.doubt


def sensitivity(
    G: Any,
    priors: Mapping[str, Prior] | None = None,
    seed: Seed = None,
    *,
    methods: Sequence[str] = ("mcmc", "vi"),
    n_jobs: int | None = None,
    progress: bool | str = "auto",
    **model_options: Any,
) -> Sensitivity:
    """Fit the sociality model under several priors and methods. The graph is left untouched.

    Parameters
    ----------
    priors : dict, optional
        Priors by name. By default the paper's six.
    methods : list of str
        With communities, factors or a `DirichletProcess`, pass "mcmc" alone.
    n_jobs : int, optional
        The number of joblib workers. The result does not depend on it.
    **model_options
        As for `SocialityModel`.

    Examples
    --------
    >>> ns.sensitivity(nx.karate_club_graph(), seed=1).correlation.shape
    (12, 12)
    """
    priors = {f"prior {k}": Prior.paper(k) for k in range(1, 7)} if priors is None else priors
    if "prior" in model_options or not (
        isinstance(priors, Mapping)
        and priors
        and all(isinstance(p, Prior) for p in priors.values())
    ):
        raise TypeError(
            "priors must be a dict of priors by name, such as {'wide': Prior.paper(5)}."
        )
    model = SocialityModel(G, **model_options)
    methods = [methods] if isinstance(methods, str) else list(methods)
    if not methods:
        raise ValueError("methods is empty. Name at least one, such as 'vi'.")
    fits = {method: prepare(model, {"method": method}, n_jobs) for method in methods}
    index = pd.MultiIndex.from_product([priors, fits], names=["prior", "method"])
    seeds = seed_sequence(seed).spawn(len(index))
    models = {name: with_prior(specification_of(model), prior) for name, prior in priors.items()}
    jobs = [
        partial(_means, fits[m].changed_to(models[p]), each)
        for (p, m), each in zip(index, seeds, strict=True)
    ]
    scalars, effects, doubts = zip(*run_jobs(jobs, n_jobs, progress, "Fitting"), strict=True)
    warn_of_doubts({f"{p} by {m}": doubt for (p, m), doubt in zip(index, doubts, strict=True)})
    sociality = pd.DataFrame(np.transpose(effects), source_of(model).index(), index)
    return Sensitivity(
        pd.DataFrame(scalars, index),
        sociality,
        sociality.corr(),
        priors,
        specification_of(model).family,
    )
