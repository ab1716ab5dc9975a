"""What the rows of a summary mean, and what the coefficients among them say."""

from __future__ import annotations

import re
from typing import NamedTuple

import pandas as pd

from netsociality.graphs.node_values import is_gap
from netsociality.graphs.scores import PREFIX
from netsociality.posterior.findings import words
from netsociality.posterior.findings.words import quoted
from netsociality.posterior.fitted import Fitted

_ROW = re.compile(
    r"(?P<stem>\w+?)(?:_(?P<role>sender|receiver|mode\d))?(?:\[(?P<detail>.*)\])?", re.S
)
_MEANINGS = {
    "mu": "the level that all pairs share: the higher, the denser the network",
    "zeta": "the level that all pairs share: the higher, the denser the network",
    "sigma2": "the variance of a prior, seldom of interest",
    "omega2": "the variance of a prior, seldom of interest",
    "tau2": "the variance of the scores: how much the nodes differ",
    "rho": "the correlation of two scores of one node",
    "rho_sender": "the correlation of sending in the first layer with receiving in the second",
    "autocorrelation": "the correlation of a node's score with its score one snapshot earlier",
    "mu_step_variance": "how much the level moves from one snapshot to the next",
    "beta": "the gain in score for one more unit of this attribute",
    "homophily": "what a pair gains from sharing this attribute",
    "difference": "what a pair gains for each unit by which it differs in this attribute",
    "pair": "what a pair gains for one more unit of this value",
    "persistence": "what a pair gains from having been tied before",
    "reciprocity": "how much a tie raises the log odds that it is returned",
    "dyad_correlation": "the correlation of a tie's weight with that of its return, scores apart",
    "dyad_sd": "how much pairs differ, beyond their nodes' scores",
    "error_variance": "how much pairs differ, beyond their nodes' scores",
    "shape": "how evenly counts come: the smaller, the more they come in bursts",
    "precision": "how alike pairs are in their chance of a success, scores apart",
    "cut": "the threshold for this rating",
    "group_sd": "how much the groups differ in their level",
    "communities": "the number of communities",
    "strength": "what a pair gains from sharing a typical community",
    "strength_variance": "how much the communities differ in that",
    "ties_inside": "the share of the ties that lie inside a community",
    "tiers": "the number of tiers of sociability",
    "concentration": "how readily the model opens another group",
    "alpha": "how evenly the nodes spread over the classes",
    "occupied": "the number of classes that have members",
    "block_variance": "how much the pairs of classes differ",
    "decay": "how fast ties thin out with distance on the map",
    "spread": "how widely the nodes lie on the map",
    "factor_variance": "how much the nodes differ in their unseen factors",
    "kappa2": "how much those factors weigh",
    "log_likelihood": "how probable the model finds the observed ties",
}
_PAIRS = {
    "homophily": "Pairs with the same {}",
    "difference": "Pairs that lie further apart in {}",
    "pair": "Pairs with a higher {}",
}
_PAST = {
    "last": "Pairs that were tied in the last snapshot",
    "earlier": "Pairs that were tied in some earlier snapshot",
    "reverse": "Pairs that were tied the other way in the last snapshot",
}
_VERBS = {"sender": "send {}", "receiver": "receive {}"}
_RETURNED = "Pairs with a tie the other way"


class Claim(NamedTuple):
    subject: str
    higher: str
    lower: str


def meaning(row: str) -> str:
    found = _ROW.fullmatch(row)
    return _MEANINGS.get(found["stem"], "") if found else ""


def about_coefficients(fitted: Fitted, summary: pd.DataFrame) -> list[str]:
    """Those whose sign is clear come first. The many correlations of layers come only if clear."""
    is_clear = (summary["lower"] > 0) | (summary["upper"] < 0)
    rows = [
        *summary.index[is_clear],
        *(x for x in summary.index[~is_clear] if x == "rho" or not x.startswith("rho")),
    ]
    claims = {row: _claim(fitted, row) for row in rows}
    return [sentence(claim, summary.loc[row]) for row, claim in claims.items() if claim]


def sentence(claim: Claim, row: pd.Series, limits: str = "95% range") -> str:
    mean, interval = words.estimate(*row[["mean", "sd", "lower", "upper"]])
    figures = f"(estimate {mean}, {limits} {interval})"
    if row["lower"] <= 0 <= row["upper"]:
        subject = claim.subject[0].lower() + claim.subject[1:]
        return f"There is no clear sign that {subject} {claim.higher}, or the opposite {figures}."
    return f"{claim.subject} {claim.higher if row['mean'] > 0 else claim.lower} {figures}."


def _claim(fitted: Fitted, row: str) -> Claim | None:
    if (found := _ROW.fullmatch(row)) is None:
        return None
    stem, role, detail = found["stem"], found["role"], found["detail"] or ""
    tied = ("are more often tied", "are less often tied")
    if fitted.specification.family.has_weights:
        tied = ("have heavier ties", "have lighter ties")
    if stem in _PAIRS:
        return Claim(_PAIRS[stem].format(quoted(detail)), *tied)
    if stem == "persistence":
        return Claim(_PAST[detail], *tied)
    if row == "reciprocity":
        return Claim(_RETURNED, *tied)
    if row == "dyad_correlation":
        return Claim("Pairs with a heavy tie the other way", *tied)
    if stem == "beta":
        return _of_an_attribute(fitted, row, role, detail)
    if row == "rho":
        return Claim("Nodes that send more", "also receive more", "receive less")
    if stem == "rho":
        return _across_layers(fitted, role, detail)
    if row == "autocorrelation":
        return Claim(
            "Nodes that score high in one snapshot", "score high in the next", "then score low"
        )
    return None


def _layer_and_rest(fitted: Fitted, detail: str) -> tuple[str, str]:
    """A row of layers begins with its layer, whose name may itself have a comma."""
    stack = fitted.network.stack
    names = stack.names if stack and stack.noun == "layer" else ()
    layer = max((x for x in names if f"{detail},".startswith(f"{x},")), key=len, default="")
    return layer, detail[len(layer) + bool(layer) :]


def _doing(fitted: Fitted, role: str | None) -> tuple[str, str]:
    """The subject of a claim about a role, and its verb, with a place for "more" or "less"."""
    kind = f" ({quoted(fitted.source.role_name(role))})" * fitted.pairs.has_two_modes
    return f"Nodes{kind}", _VERBS.get(str(role), "are {} sociable")


def _across_layers(fitted: Fitted, role: str | None, detail: str) -> Claim:
    (first, second), (nodes, verb) = _layer_and_rest(fitted, detail), _doing(fitted, role)
    other_verb = verb
    if not second:  # sending and receiving, in one layer
        verb, other_verb = _VERBS.values()
    there = f" in {quoted(second)}" if second else " there"
    subject = f"{nodes} that {verb.format('more')} in {quoted(first)}"
    return Claim(subject, other_verb.format("more") + there, other_verb.format("less") + there)


def _of_an_attribute(fitted: Fitted, row: str, role: str | None, detail: str) -> Claim:
    """A category is written `name=value`, and is set against the one that has no row."""
    (layer, column), (nodes, verb) = _layer_and_rest(fitted, detail), _doing(fitted, role)
    name, is_category, value = column.partition("=")
    subject, where = f"{nodes} with a higher {quoted(column)}", f" in {quoted(layer)}" * bool(layer)
    if is_category and column not in fitted.source.inputs:
        stem, rows = row.removesuffix(f"{value}]"), fitted.estimate.scalars
        given = pd.Series(fitted.source.inputs.get(name, ()), dtype=object)
        rest = [x for x in given[~is_gap(given)].unique() if f"{stem}{x}]" not in rows]
        subject = f"{nodes} whose {quoted(name)} is {quoted(value)}"
        where += " than those " + (
            f"where it is {quoted(rest[0])}" if len(rest) == 1 else "in the reference category"
        )
    return Claim(subject, verb.format("more") + where, verb.format("less") + where)


def about_an_outcome(table: pd.DataFrame) -> list[str]:
    """For the slopes of sociality in a table from `regress`, whose notes give its level."""
    sentences = []
    for row in table.index[table.index.str.startswith(PREFIX)]:
        verb = _VERBS.get(row.removeprefix(f"{PREFIX}_"), "are {} sociable").format("more")
        claim = Claim(f"Nodes that {verb}", "have a higher outcome", "have a lower outcome")
        sentences.append(sentence(claim, table.loc[row], "range"))
    return sentences
