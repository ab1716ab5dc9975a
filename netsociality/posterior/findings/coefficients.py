"""What the rows of a summary mean, and what the coefficients among them say."""

from __future__ import annotations

import re
from typing import NamedTuple

import pandas as pd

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
    "tiers": "the number of tiers of sociability",
    "concentration": "how readily the model opens another group",
    "alpha": "how evenly the nodes spread over the classes",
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
_RETURNED = "Pairs with a tie the other way"


class Claim(NamedTuple):
    subject: str
    higher: str
    lower: str


def meaning(row: str) -> str:
    found = _ROW.fullmatch(row)
    return _MEANINGS.get(found["stem"], "") if found else ""


def about_coefficients(fitted: Fitted, summary: pd.DataFrame) -> list[str]:
    claims = {row: _claim(fitted, row) for row in summary.index}
    return [sentence(claim, summary.loc[row]) for row, claim in claims.items() if claim]


def sentence(claim: Claim, row: pd.Series) -> str:
    mean, interval = words.estimate(*row[["mean", "sd", "lower", "upper"]])
    figures = f"(estimate {mean}, 95% range {interval})"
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
        return _of_an_attribute(fitted, role, detail)
    if row == "rho":
        return Claim("Nodes that send more", "also receive more", "receive less")
    if row == "autocorrelation":
        return Claim(
            "Nodes that score high in one snapshot", "score high in the next", "then score low"
        )
    return None


def _of_an_attribute(fitted: Fitted, role: str | None, detail: str) -> Claim:
    """A row of layers begins with its layer, and a category is written `name=value`."""
    stack, where = fitted.network.stack, ""
    layers = (
        [x for x in stack.names if detail.startswith(f"{x},")]
        if stack and stack.noun == "layer"
        else []
    )
    if layer := max(layers, key=len, default=None):
        detail, where = detail.removeprefix(f"{layer},"), f" in {quoted(layer)}"
    kind = f" ({quoted(fitted.source.role_name(role))})" * fitted.pairs.has_two_modes
    name, is_category, value = detail.partition("=")
    subject = f"Nodes{kind} with a higher {quoted(name)}"
    if is_category:
        subject = f"Nodes{kind} whose {quoted(name)} is {quoted(value)}"
        where += " than those of its first category"
    verbs = {"sender": "send {}", "receiver": "receive {}"}.get(str(role), "are {} sociable")
    return Claim(subject, verbs.format("more") + where, verbs.format("less") + where)


def about_an_outcome(table: pd.DataFrame) -> list[str]:
    """For the slopes of sociality in a table from `regress`."""
    subjects = {
        "sociality": "More sociable nodes",
        "sociality_sender": "Nodes that send more",
        "sociality_receiver": "Nodes that receive more",
    }
    claims = {
        row: Claim(subject, "have a higher outcome", "have a lower outcome")
        for row, subject in subjects.items()
    }
    return [sentence(claim, table.loc[row]) for row, claim in claims.items() if row in table.index]
