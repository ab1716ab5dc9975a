"""Folds of pairs, and how well a fit without each predicts it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from netsociality._common import Array, check_count, plural
from netsociality.analysis.criteria import log_predictions
from netsociality.analysis.predictor import predictions, tie_probabilities
from netsociality.analysis.units import MAX_EXACT_PAIRS, ScoredPairs, listed_pairs, units_of
from netsociality.graphs.network import (
    Network,
    contains,
    hide,
    listed_once,
    listed_ties,
    n_observed,
    observed_pairs,
    weights_at,
)
from netsociality.models.fitting import PreparedFit
from netsociality.plots import curves
from netsociality.specification.model import Specification

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_HELD_OUT, _TIES_FOR_EACH_HELD_OUT = 10_000, 50
ABOVE_THE_MEAN = " The AUC is for telling the weights above their mean from the rest."


class Scored(NamedTuple):
    """How one fit did on the fold that it did not see."""

    auc: float
    roc: pd.DataFrame
    log_predictions: Array
    """For each of the fold's units, the log probability that the fit gave to what was observed."""
    doubt: str


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """How well a model predicts pairs that it has not seen.

    Attributes
    ----------
    auc : numpy.ndarray
        The area under the ROC curve, for each fold.
    roc : pandas.DataFrame
        The curves, with columns `fold`, `fpr`, `tpr` and `threshold`. With layers, a threshold is
        no chance, but a share of the layer's non-ties.
    note : str
        Which pairs were held out.
    """

    auc: Array
    roc: pd.DataFrame
    note: str

    def __repr__(self) -> str:
        spread = f"{self.auc.min():.3f} to {self.auc.max():.3f}"
        return f"AUC {self.auc.mean():.3f} ({plural(len(self.auc), 'fold')}: {spread}). {self.note}"

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """The ROC curve of each fold, and their mean."""
        return curves.roc({"mean": (self.roc, self.auc)}, ax)


class Folds:
    """Each fold has an equal share of the ties and of the non-ties, or of such dyads."""

    def __init__(
        self,
        whole: Network,
        folds: int,
        seed: np.random.SeedSequence,
        by_dyad: bool = False,
        has_zeros: bool = True,
    ) -> None:
        network = units_of(whole, by_dyad)
        folds, rng = check_count("folds", folds, 2), np.random.default_rng(seed)
        ties = rng.permutation(np.array(listed_once(network, network.ties)), axis=1)
        index, self.note = None, "Every observed pair was held out once."
        if network.n_pairs > MAX_EXACT_PAIRS:
            index = rng.choice(
                network.n_pairs, min(folds * MOST_HELD_OUT, network.n_pairs), replace=False
            )
            # Hiding many ties but few non-ties would make the network look sparser than it is.
            each = np.clip(network.n_ties // _TIES_FOR_EACH_HELD_OUT, 1, MOST_HELD_OUT)
            ties = ties[:, : folds * each]
        pairs = np.array(observed_pairs(network, index))
        non_ties = rng.permutation(pairs[:, ~contains(network.ties, *pairs)], axis=1)
        if min(ties.shape[1], non_ties.shape[1] if has_zeros else folds) < folds:
            raise ValueError(
                f"Each of {folds} folds needs a tie and a non-tie, but there are {ties.shape[1]} "
                f"and {non_ties.shape[1]}. Use fewer folds, or a larger network."
            )
        self.units = [
            listed_pairs(network, ties[:, k::folds], non_ties[:, k::folds]) for k in range(folds)
        ]
        self.pairs = [np.array([units.rows, units.cols]) for units in self.units]
        if index is not None:
            self.note = (
                f"Each fold held out a sample: {ties.shape[1] // folds:,} ties and "
                f"{non_ties.shape[1] // folds:,} non-ties."
            )
        if by_dyad:
            both_ways = (np.hstack([dyads, dyads[::-1]]) for dyads in self.pairs)
            self.pairs = [arcs[:, ~contains(whole.unobserved, *arcs)] for arcs in both_ways]
            self.note += " The two arcs of a pair were held out together."
        if whole.stack:
            self.note += f" Ties were set against the non-ties of their own {whole.stack.noun}."
        self.note += "" if has_zeros else ABOVE_THE_MEAN
        self._seeds, self._by_dyad = seed.spawn(folds), by_dyad

    def jobs(
        self, fit: PreparedFit, scored_as: Specification | None = None
    ) -> list[Callable[[], Any]]:
        folds = zip(self.pairs, self.units, self._seeds, strict=True)
        return [
            partial(_score_fold, fit, scored_as or fit.specification, *fold, self._by_dyad)
            for fold in folds
        ]

    def result(self, scored: Sequence[Scored]) -> CrossValidation:
        roc = pd.concat([x.roc.assign(fold=k) for k, x in enumerate(scored)], ignore_index=True)
        auc = np.array([fold.auc for fold in scored])
        return CrossValidation(auc, roc[["fold", "fpr", "tpr", "threshold"]], self.note)


def _score_fold(
    fit: PreparedFit,
    scored_as: Specification,
    pairs: Array,
    units: ScoredPairs,
    seed: np.random.SeedSequence,
    by_dyad: bool,
) -> Scored:
    model = fit.specification
    fitted = fit.of_a_fold(replace(model, network=hide(model.network, *pairs))).run(seed)
    if model.family.has_zeros:
        chances = tie_probabilities(fitted.specification, fitted.estimate, *pairs)
    else:
        chances = predictions(
            fitted.specification, fitted.estimate, pairs[0], pairs[1], "mean", False
        )
    are_ties = to_be_told_apart(model, *pairs)
    if model.family.has_weights or by_dyad:
        logs = log_predictions(scored_as, fitted.estimate, units, by_dyad)
    else:
        logs = as_logs(np.where(are_ties, chances, 1 - chances))
    if model.network.stack:
        return _scored_within_layers(
            are_ties, chances, logs, fitted.doubt, model.pairs.node_slices()[pairs[0]]
        )
    return scored(are_ties, chances, logs, fitted.doubt)


def to_be_told_apart(model: Specification, rows: Array, cols: Array) -> Array:
    """Which pairs an AUC sets against the rest: the ties, or if no weight means none, the high."""
    network = model.network
    if model.family.has_zeros:
        return contains(network.ties, rows, cols)
    are_high = weights_at(network, rows, cols) > listed_ties(network).y.sum() / n_observed(network)
    if are_high.all() or not are_high.any():
        raise ValueError("Some fold's weights all lie on one side of the mean. Use fewer folds.")
    return are_high


def _scored_within_layers(
    are_ties: Array, chances: Array, logs: Array, doubt: str, layers: Array
) -> Scored:
    """Each pair is ranked among its layer's non-ties, or unequal densities would pass for skill.

    The AUC is then the mean of the layers' own, weighted by their ties.
    """
    places = np.full(len(chances), np.nan)
    for layer in np.unique(layers[~are_ties]):
        own = layers == layer
        rising = np.sort(chances[own & ~are_ties])
        below, up_to = (rising.searchsorted(chances[own], side) for side in ("left", "right"))
        places[own] = (below + up_to) / (2 * len(rising))
    is_placed = ~np.isnan(places)
    if not are_ties[is_placed].any():
        raise ValueError("In some fold, no layer has both a tie and a non-tie. Use fewer folds.")
    result = scored(are_ties[is_placed], places[is_placed], logs, doubt)
    return result._replace(auc=float(places[are_ties & is_placed].mean()))


def as_logs(probabilities: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(probabilities)


def scored(are_ties: Array, chances: Array, logs: Array, doubt: str) -> Scored:
    from sklearn.metrics import auc, roc_curve

    fpr, tpr, threshold = roc_curve(are_ties, chances)
    curve = pd.DataFrame({"fpr": fpr, "tpr": tpr, "threshold": threshold})
    return Scored(float(auc(fpr, tpr)), curve, logs, doubt)
