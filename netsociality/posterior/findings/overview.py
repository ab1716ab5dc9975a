"""What was read, what a score is measured against, and the communities."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netsociality._common import plural
from netsociality.estimates.variational import Variational
from netsociality.graphs.network import n_impossible, n_unknown
from netsociality.posterior import map_notes
from netsociality.posterior.findings.words import in_a_row, names_of, percent, quoted
from netsociality.posterior.fitted import Fitted
from netsociality.specification.terms.base import LatentTerm
from netsociality.specification.terms.communities import Communities

_MOST_NAMED, _NAMED_MEMBERS = 6, 4


class Community(NamedTuple):
    number: int
    size: int
    certainty: float
    """The mean of its members'."""
    highest: list[str]
    """The names of its most sociable members."""


def what_was_read(fitted: Fitted) -> str:
    network, pairs, source = fitted.network, fitted.pairs, fitted.source
    size = f"The network has {plural(pairs.n_members, 'node')} and {plural(network.n_ties, 'tie')}"
    if stack := network.stack:
        names = list(map(quoted, stack.names))
        which = f"from {names[0]} to {names[-1]}"
        which = in_a_row(names) if len(names) <= _MOST_NAMED else which
        size += f", in {plural(len(names), stack.noun)}: {which}"
    sentences = [f"{size}."]
    if pairs.has_two_modes:
        counts = np.bincount(pairs.effect_roles()[: pairs.n_members])
        kinds = [
            f"{quoted(source.role_name(x))} ({n:,})"
            for x, n in zip(pairs.roles, counts, strict=True)
        ]
        sentences.append(f"Ties join two kinds of node: {in_a_row(kinds)}.")
    elif pairs.node_roles:
        sentences.append("Ties have a direction: the sender names, or gives to, the receiver.")
    else:
        sentences.append("Ties have no direction.")
    if fitted.specification.family.has_weights:
        sentences.append("Their weights count: a heavy tie says more than a light one.")
    else:
        sentences.append("Only whether a pair is tied counts, and not how strongly.")
    if network.groups is not None:
        sentences.append(f"Ties lie within {plural(pairs.n_groups, 'separate group')}.")
    left_out = {"unobserved pair": n_unknown(network), "impossible pair": n_impossible(network)}
    if counted := [plural(count, noun) for noun, count in left_out.items() if count]:
        sentences.append(f"Left out: {in_a_row(counted)}.")
    return " ".join(sentences)


def what_a_score_is(fitted: Fitted) -> str:
    model, stack = fitted.specification, fitted.network.stack
    if not model.has_effects:
        return "This model gives no scores, so the nodes are shown by their numbers of ties."
    among = ["kind"] * fitted.pairs.has_two_modes + ["group"] * (fitted.network.groups is not None)
    among += [stack.noun] if stack else []
    average = f"an average node of the same {in_a_row(among)}" if among else "an average node"
    text = (
        "Who happens to be tied is partly luck. A node's score, its sociality, estimates the "
        f"tendency behind its ties. Zero is that of {average}, and higher is more sociable. If the "
        "model is right, the true score lies in the range beside it with a chance of 95%."
    )
    if model.find(Communities) or model.find(LatentTerm):
        text += " Scores leave out the ties that a node owes to its community or its place."
    return text


def warnings(fitted: Fitted) -> list[str]:
    """All that was said while the network was read, and why the result may be wrong."""
    estimate = fitted.estimate
    of_method = estimate.describe_limits() if isinstance(estimate, Variational) else ""
    doubts = fitted.doubt, fitted.doubt_about_coefficients.note, of_method
    return [*filter(None, doubts), *map_notes.about_the_fit(fitted), *fitted.source.warnings]


def communities(fitted: Fitted) -> list[Community]:
    """The largest come first."""
    if (found := fitted.communities) is None:
        return []
    order, result = np.argsort(-fitted.member_means(), kind="stable"), []
    by_label = order[np.argsort(found.labels[order], kind="stable")]
    for members in np.split(by_label, np.flatnonzero(np.diff(found.labels[by_label])) + 1):
        if (number := int(found.labels[members[0]])) >= 0:
            highest = names_of(fitted.source, members[:_NAMED_MEMBERS])
            certainty = float(found.certainty[members].mean())
            result.append(Community(number, len(members), certainty, highest))
    return result


def about_communities(fitted: Fitted) -> str:
    if (found := fitted.communities) is None:
        return ""
    if not found.total:
        return "No communities were found: no group's members clearly keep to each other."
    inside = found.labels >= 0
    count = "1 community" if found.total == 1 else f"{found.total:,} communities"
    sentences = [
        f"The ties show {count}, whose members are tied to each other more than to the rest.",
        f"On average, a member belongs where it is put with a chance of "
        f"{percent(found.certainty[inside].mean())}.",
    ]
    if outside := int(np.sum(~inside)):
        sentences.append(f"That leaves {plural(outside, 'node')} in none.")
    if found.rivals:
        sentences.append("Quite different divisions explain the ties about as well as this one.")
    return " ".join(sentences)
