"""Several models of one network, side by side."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from netsociality._common import Array, Seed, generator, seed_sequence
from netsociality.analysis.criteria import Criterion, Pointwise
from netsociality.analysis.stacking import stacking_weights
from netsociality.analysis.units import ScoringPlan
from netsociality.graphs.network import are_same
from netsociality.models.base import Model, source_of, specification_of
from netsociality.models.fitting import PreparedFit
from netsociality.plots import checks, curves
from netsociality.posterior.base import Posterior
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.kinds import posterior_of
from netsociality.specification.families.in_levels import on_the_same_outcomes
from netsociality.specification.model import Specification
from netsociality.specification.terms.cutoffs import Cutoffs
from netsociality.studies.cross_validation import CrossValidation, folds_for
from netsociality.studies.jobs import prepare, run_jobs, warn_of_doubts

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Comparison(pd.DataFrame):
    """A DataFrame with a row for each model, lowest WAIC first.

    The columns are `waic`, `penalty`, `difference` from the best WAIC and its `difference_se`, the
    cross-validated `auc`, the `seconds` of one fit, and the model's `weight` in `predict`.

    Attributes
    ----------
    posteriors : dict
        Each model's fit to the whole network.
    cross_validations : dict
        Each model's `CrossValidation`, on the same folds.
    """

    _metadata: ClassVar[list[str]] = ["posteriors", "cross_validations"]
    posteriors: dict[str, Posterior]
    cross_validations: dict[str, CrossValidation]

    def predict(self, pairs: Any, **options: Any) -> Array:
        """The models' predictions, averaged with their weights.

        It takes the arguments of `Posterior.predict`. The weights are those of *stacking* (Yao and
        others, 2018): they make the average predict the held-out pairs as well as it can.
        """
        pairs = list(pairs) if isinstance(pairs, Iterator) else pairs
        weights = self["weight"][self["weight"] > 0]
        each = [self.posteriors[name].predict(pairs, **options) for name in weights.index]
        return np.average(each, axis=0, weights=weights)

    def plot_checks(
        self, size: int = 500, seed: Seed = None, *, ax: Axes | None = None, **which: Any
    ) -> Axes:
        """Every model's posterior predictive check, in the `layer` or `time` that you name."""
        tables = {name: post.check(size, seed, **which) for name, post in self.posteriors.items()}
        if any(table.index.nlevels > 1 for table in tables.values()):
            raise ValueError("Choose one layer with layer=, or one snapshot with time=.")
        return checks.statistics(tables, ax)

    def plot_roc(self, *, ax: Axes | None = None) -> Axes:
        """Every model's mean ROC curve."""
        if not self.cross_validations:
            raise ValueError("This comparison has no cross-validation. Run it with folds=5.")
        return curves.roc(
            {name: (cv.roc, cv.auc) for name, cv in self.cross_validations.items()}, ax
        )


def fit_and_score(
    fit: PreparedFit,
    seed: np.random.SeedSequence,
    plan: ScoringPlan | None = None,
    scored_as: Specification | None = None,
) -> tuple[Fitted, Criterion, Array, float]:
    started = time.perf_counter()
    fitted = fit.run(seed)
    seconds = time.perf_counter() - started
    # One seed for all models, so that a sample of non-ties is the same for each.
    pointwise = Pointwise(
        scored_as or fitted.specification, fitted.estimate, generator(0), plan, fit.threads
    )
    return fitted, pointwise.waic(), pointwise.waic_terms(), seconds


def _require_one_network(models: Mapping[str, Model]) -> None:
    (first_name, first), *others = models.items()
    for name, model in others:
        same_labels = list(source_of(model).labels) == list(source_of(first).labels)
        networks = specification_of(first).network, specification_of(model).network
        if (networks[0].weights is None) != (networks[1].weights is None):
            binary, weighted = (first_name, name)[:: 1 if networks[0].weights is None else -1]
            raise ValueError(
                f"{weighted!r} is a model of weights and {binary!r} one of binary ties. They "
                "describe different data, so their WAICs cannot be compared. Give both the same "
                "weight, or set their AUCs from cross_validate side by side."
            )
        caps: list[Any] = [
            getattr(specification_of(x).find(Cutoffs), "caps", 0) for x in (first, model)
        ]
        if not (same_labels and are_same(*networks) and np.array_equal(caps[0], caps[1])):
            raise ValueError(
                f"{first_name!r} and {name!r} are models of different data, so their scores cannot "
                "be compared. Give all the same graph, missing, directed, bipartite, weight, "
                "within, impossible and max_nominations."
            )


def compare(
    models: Mapping[str, Model],
    folds: int | None = 5,
    seed: Seed = None,
    *,
    n_jobs: int | None = None,
    progress: bool | str = "auto",
    **fit_options: Any,
) -> Comparison:
    """Fit several models of one network, and tabulate WAIC, cross-validated AUC and weights.

    It takes the arguments of `cross_validate`, and `folds=None` skips that part. The weights then
    rest on WAIC, which flatters a model with many parameters. Each model uses its default method,
    unless the options say otherwise. If any model has reciprocity, all are scored by pairs of
    nodes, with both their arcs. If any is ordinal, all are scored on which of its levels a weight
    falls in. The graph is left untouched.

    Examples
    --------
    >>> G = nx.karate_club_graph()
    >>> models = {"plain": ns.SocialityModel(G), "club": ns.SocialityModel(G, homophily="club")}
    >>> list(ns.compare(models, seed=1).index)
    ['club', 'plain']
    """
    if not isinstance(models, Mapping) or not models:
        raise TypeError(
            "compare takes a dict of models by name, such as {'plain': SocialityModel(G)}."
        )
    fits = {name: prepare(model, fit_options, n_jobs) for name, model in models.items()}
    _require_one_network(models)
    network, root = next(iter(fits.values())).specification.network, seed_sequence(seed)
    specifications = [fit.specification for fit in fits.values()]
    plan = ScoringPlan.of(*specifications)
    split = None if folds is None else folds_for(specifications, folds, root)
    whole_seed = root.spawn(1)[0]
    scored_as = on_the_same_outcomes({name: fit.specification for name, fit in fits.items()})
    jobs: list[Callable[[], Any]] = [
        partial(fit_and_score, fit, whole_seed, plan, scored_as[name]) for name, fit in fits.items()
    ]
    fold_jobs = [job for name in fits if split for job in split.jobs(fits[name], scored_as[name])]
    results = list(run_jobs([*jobs, *fold_jobs], n_jobs, progress, "Comparing"))

    whole, scored = dict(zip(fits, results, strict=False)), results[len(fits) :]
    best = min(whole.values(), key=lambda result: result[1].value)
    pairs = plan.pairs(network, generator(0))
    rows, posteriors, validations, doubts, log_predictions = {}, {}, {}, {}, []
    for k, (name, (fitted, waic, terms, seconds)) in enumerate(whole.items()):
        difference, se, _ = pairs.total(terms - best[2])
        rows[name] = {
            "waic": waic.value,
            "penalty": waic.penalty,
            "difference": difference,
            "difference_se": se,
        }
        posteriors[name] = posterior_of(replace(fitted, source=source_of(models[name])))
        doubts[repr(name)] = fitted.doubt
        if split:
            own = scored[k * len(split.units) : (k + 1) * len(split.units)]
            validations[name] = split.result(own)
            rows[name]["auc"] = validations[name].auc.mean()
            doubts[f"folds of {name!r}"] = max(fold.doubt for fold in own)
            log_predictions.append(np.concatenate([fold.log_predictions for fold in own]))
        else:
            log_predictions.append(-terms / 2)  # WAIC's estimate of the same, with no refit
        rows[name]["seconds"] = seconds
    warn_of_doubts(doubts)
    stands_for = np.concatenate([units.stands_for for units in (split.units if split else [pairs])])
    columns = pd.DataFrame.from_dict(rows, "index").rename_axis("model")
    columns["weight"] = stacking_weights(np.transpose(log_predictions), stands_for)
    table = Comparison(columns.sort_values("waic"))
    table.posteriors, table.cross_validations = posteriors, validations
    return table
