"""Whether the model fits, from a quick check that finds only the clear misfits."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from netsociality.plots.checks import figure
from netsociality.posterior import predictive, slice_predictive
from netsociality.posterior.findings.words import in_a_row
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.slices import SliceViews

REPLICATES = 12
_FALSE_ALARMS = 0.01  # for each statistic, over all layers or snapshots
_WIDTH_IN_SDS = 3.0  # of the 95% limits of so few replicates, on average
_STATISTICS = {
    "density": "the share of the pairs that are tied",
    "transitivity": "how often two nodes with a common partner are tied",
    "assortativity": "how far nodes with many ties are tied to each other",
    "mean_geodesic": "the number of steps from one node to another",
    "mean_degree": "the average number of ties",
    "sd_degree": "how much the nodes differ in their ties",
    "sd_in_degree": "how much the nodes differ in the ties that they receive",
    "sd_out_degree": "how much the nodes differ in the ties that they send",
    "reciprocity": "the share of the ties that are returned",
    "share_of_zeros": "the share of the weights that are zero",
    "sd_strength": "how much the nodes differ in their total weight",
    "largest_weight": "the largest weight",
    "smallest_weight": "the smallest weight",
    "dyad_dependence": "how alike the weights of a tie and its return are",
    "triad_dependence": "how alike the weights around a triangle are",
    "shared_ties": "the share of the ties that another layer has too",
    "repeated_ties": "the share of the ties that the snapshot before had too",
}
_OF_THE_SCORES = {
    "density",
    "mean_degree",
    "sd_degree",
    "sd_in_degree",
    "sd_out_degree",
    "sd_strength",
}
_GRAVE = (
    "So the model misjudges how the ties are spread over the nodes. Take the sizes of the scores "
    "and their ranges with care, and set them beside the numbers of ties."
)
_MILD = (
    "That is common in real networks. The scores still sum up the ties fairly, but their ranges "
    "may be too narrow, and the likely ties are a rough guide."
)


class Verdict(NamedTuple):
    answer: str
    misfits: list[str]
    consequence: str


def verdict(fitted: Fitted, rng: np.random.Generator) -> Verdict:
    try:
        table = _check(fitted, rng).dropna(subset=["observed", "mean"])
    except ValueError as reason:  # such as a network that is too large to replicate
        return Verdict(f"That could not be checked. {reason}", [], "")
    missed = _are_clear_misfits(
        table, len(fitted.network.stack.names) if fitted.network.stack else 1
    )
    names = table.index.get_level_values("statistic")
    misfits = [
        _misfit(fitted, name, table[names == name], table[(names == name) & missed])
        for name in names[missed].unique()
    ]
    test = f"The network was set beside {REPLICATES} others that were simulated from the model."
    if not misfits:
        return Verdict(
            f"As far as a quick check shows, yes. {test} It differs clearly in none of the "
            f"{names.nunique()} ways that were measured.",
            [],
            "",
        )
    count = f"{len(misfits)} of the {names.nunique()} ways that were measured"
    consequence = _GRAVE if _OF_THE_SCORES.intersection(names[missed]) else _MILD
    consequence *= fitted.specification.has_effects
    return Verdict(f"Not fully. {test} It differs clearly in {count}:", misfits, consequence)


def _are_clear_misfits(table: pd.DataFrame, n_slices: int) -> pd.Series:
    """Outside Student's interval for one more replicate, which allows for how few there are."""
    sd = (table["upper"] - table["lower"]) / _WIDTH_IN_SDS * np.sqrt(1 + 1 / REPLICATES)
    reach = sd * special.stdtrit(REPLICATES - 1, 1 - _FALSE_ALARMS / n_slices / 2)
    is_beyond_all = table["p_value"].isin([0, 1])  # which a mere rounding error is not
    return is_beyond_all & ((table["observed"] - table["mean"]).abs() > reach)


def _check(fitted: Fitted, rng: np.random.Generator) -> pd.DataFrame:
    if fitted.network.stack:
        return slice_predictive.check(SliceViews(fitted), None, REPLICATES, rng, {})
    return predictive.check(fitted, REPLICATES, rng, {})


def _misfit(fitted: Fitted, name: str, rows: pd.DataFrame, missed: pd.DataFrame) -> str:
    subject = _STATISTICS[name].capitalize()
    if (stack := fitted.network.stack) is None:
        observed, lower, upper = map(figure, missed[["observed", "lower", "upper"]].iloc[0])
        return f"{subject}: {observed}, against {lower} to {upper} in the simulated networks."
    higher = int(np.sum(missed["observed"] > missed["mean"]))
    ways = {"higher": higher, "lower": len(missed) - higher}
    found = in_a_row([f"{way} than simulated in {count}" for way, count in ways.items() if count])
    return f"{subject}: {found} of the {len(rows)} {stack.noun}s."
