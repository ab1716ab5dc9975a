"""Who is on top and how surely, and who rose and who fell."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from netsociality._common import Array, plural
from netsociality.graphs.network import degrees
from netsociality.posterior.changes import changes
from netsociality.posterior.findings import words
from netsociality.posterior.findings.words import in_a_row, names_of, percent, quoted
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.questions import draws_to_use
from netsociality.posterior.slices import SliceViews

_LEVEL_SDS = 0.1  # two scores that are nearer than this may owe their order to the draws' noise
_REACH_SDS = 5  # a node that cannot get to the top within so many need not be drawn
_ROUNDING_SDS = 0.02  # VI stops before nodes with the same ties have the very same score
_MOST_DRAWS, _MOST_NAMED, _NOTABLE_CHANCE = 2000, 3, 0.01
_SUPERLATIVES: dict[str | None, tuple[str, str]] = {  # of binary arcs, and of weights
    "receiver": ("the most named", "the greatest receiver"),
    "sender": ("the most active in naming others", "the greatest sender"),
}
_COUNTED: dict[str | None, str] = {"receiver": " received", "sender": " sent"}


class Leaders(NamedTuple):
    question: str
    answer: str
    table: pd.DataFrame
    """The highest first: `name`, `ties`, the columns of `intervals()`, and `first`, its chance."""


def ties_in(fitted: Fitted, role: str | None) -> Array:
    """By node, the number of its ties that count towards a role."""
    total, sent = degrees(fitted.network), np.diff(fitted.network.ties.indptr)
    return {"sender": sent, "receiver": total - sent}.get(str(role), total)


def ranks(fitted: Fitted, role: str | None) -> Array:
    """By node, 1 for the highest of its mode. Scores that only rounding parts share a rank."""
    if fitted.specification.has_effects:
        scores, sd = fitted.moments(role)
    else:
        scores, sd = ties_in(fitted, role), np.zeros(fitted.pairs.n_nodes)
    modes, result = fitted.pairs.effect_roles()[: len(scores)], np.empty(len(scores), int)
    for own in (modes == mode for mode in np.unique(modes)):
        not_above = np.sort(scores[own]).searchsorted(
            scores[own] + _ROUNDING_SDS * sd[own], "right"
        )
        result[own] = 1 + own.sum() - not_above
    return result


def roles_of(fitted: Fitted, role: str | None = None) -> list[str | None]:
    """Those to report on. Being named says more about a node than naming does, so it is first."""
    if role is None and fitted.pairs.node_roles:
        return [*fitted.pairs.node_roles[::-1]]
    return fitted.pairs.comparable_roles(role)


def all_leaders(
    fitted: Fitted, role: str | None, top: int, rng: np.random.Generator
) -> list[Leaders]:
    """For each role of each layer, or of the last snapshot."""
    if not fitted.specification.has_effects:
        return []
    return [
        _leaders(own, each, where, top, rng)
        for own, where in _networks(fitted)
        for each in roles_of(fitted, role)
        if len(own.members(each))
    ]


def _networks(fitted: Fitted) -> Iterator[tuple[Fitted, str]]:
    if fitted.network.stack is None:
        yield fitted, ""
        return
    views = SliceViews(fitted)
    used = views.with_pairs
    for position in used if views.argument == "layer" else used[-1:]:
        name = quoted(views.names[position])
        where = f" in {name}" if views.argument == "layer" else f" in the last snapshot, {name}"
        yield views.of_present(position), where


def _leaders(
    fitted: Fitted, role: str | None, where: str, top: int, rng: np.random.Generator
) -> Leaders:
    nodes, columns = fitted.members(role), fitted.interval_columns(0.95, role)
    columns |= {"ties": ties_in(fitted, role)[nodes], "node": nodes}
    columns["first"] = _chances_of_first(fitted, role, columns["mean"], columns["sd"], rng)
    table = pd.DataFrame(columns).iloc[np.argsort(-columns["mean"], kind="stable")]

    has_weights = fitted.specification.family.has_weights
    superlative = _SUPERLATIVES.get(role, ("the most sociable",) * 2)[has_weights]
    if fitted.pairs.has_two_modes:
        where = f" ({quoted(fitted.source.role_name(role))}){where}"
    superlative += " for its own group" * (fitted.network.groups is not None) + where
    answer = _answer(fitted, table, superlative, _COUNTED.get(role, ""), where)
    shown = table.head(top)
    shown = shown.assign(name=names_of(fitted.source, shown["node"].to_numpy()))
    return Leaders(f"Who is {superlative}?", answer, shown)


def _chances_of_first(
    fitted: Fitted, role: str | None, mean: Array, sd: Array, rng: np.random.Generator
) -> Array:
    """What `ranks(top=1)` gives as `p_top`, without drawing the nodes that are out of the race."""
    in_the_race = np.flatnonzero(mean + _REACH_SDS * sd >= np.max(mean - _REACH_SDS * sd))
    pairs, wins = fitted.pairs, np.zeros(len(mean))
    estimate = fitted.estimate.of_effects(pairs.effects_of(fitted.members(role)[in_the_race]))
    size = min(_MOST_DRAWS, draws_to_use(estimate, len(in_the_race)))
    for batch in estimate.batches(size, rng):
        np.add.at(wins, in_the_race[pairs.by_node(batch["delta"], role).argmax(axis=1)], 1)
    return wins / size


def _answer(fitted: Fitted, table: pd.DataFrame, superlative: str, counted: str, where: str) -> str:
    def named(rows: pd.DataFrame) -> str:
        first = names_of(fitted.source, rows["node"].to_numpy()[:_MOST_NAMED])
        return in_a_row(list(map(words.of_a_node, first)), len(rows) - len(first))

    mean, sd, ties, first = (table[name].to_numpy() for name in ("mean", "sd", "ties", "first"))
    n_level = int(np.sum(mean[0] - mean <= _LEVEL_SDS * sd[0]))
    level, others = table[:n_level], table[n_level:]
    if n_level == len(table) > 1:
        return f"Nobody stands out as {superlative}: the ties do not tell the nodes apart."
    has_counts, is_one = fitted.specification.family.has_zeros, n_level == 1
    count = f", with {plural(ties[0], 'tie')}{counted}" + " each" * (not is_one)
    count *= has_counts and not np.ptp(ties[:n_level])
    if has_counts and ties[:n_level].max() < ties.max():
        most = table[ties == ties.max()]
        sentences = [
            f"{named(most)} {'has' if len(most) == 1 else 'have'} the most ties{counted}{where}: "
            f"{ties.max():,}.",
            f"But a score weighs more than the count. The highest goes to {named(level)}{count}.",
        ]
    else:
        sentences = [f"{named(level)} {'is' if is_one else 'are level as'} {superlative}{count}."]
    if is_one:
        sentences.append(
            f"Allowing for luck, it is {words.sureness(first[0])} that {named(level)} truly comes "
            f"first: the chance is {percent(first[0])}."
        )
    else:
        sentences.append(
            "Allowing for luck, the chance that one of them truly comes first is "
            f"{percent(first[:n_level].sum())}. The ties cannot say which."
        )
    if len(others) and (rival := others.nlargest(1, "first"))["first"].item() >= _NOTABLE_CHANCE:
        sentences.append(
            f"The nearest rival is {named(rival)}, at {percent(rival['first'].item())}."
        )
    return " ".join(map(words.as_sentence, sentences))


def movers(fitted: Fitted, role: str | None, rng: np.random.Generator) -> list[str]:
    """Of a series: from its first snapshot to its last, among the nodes that are in both."""
    views = SliceViews(fitted) if fitted.network.stack else None
    if views is None or views.argument != "time":
        return []
    role = role or next(iter(fitted.pairs.node_roles[::-1]), None)
    start, end = views.with_pairs[0], views.with_pairs[-1]
    members = views.of(start).members(role)
    change = views.of(end).moments(role)[0] - views.of(start).moments(role)[0]
    is_in_both = views.pairs.stack.present[start, members] & views.pairs.stack.present[end, members]
    if start == end or not is_in_both.any():
        return []
    ranked = members[is_in_both][np.argsort(change[is_in_both])]
    extremes = np.unique([*ranked[:_MOST_NAMED], *ranked[-_MOST_NAMED:]])
    table = changes(views, (start, end), 0.95, role, rng, extremes)
    table["name"] = list(map(words.of_a_node, names_of(fitted.source, extremes)))
    clear = {
        ("rose", "rise"): table[table["lower"] > 0]
        .sort_values("mean", ascending=False)["name"]
        .tolist(),
        ("fell", "fall"): table[table["upper"] < 0].sort_values("mean")["name"].tolist(),
    }
    found = [
        f"{in_a_row(names)} {verb} most." if names else f"No large {noun} is clear."
        for (verb, noun), names in clear.items()
    ]
    subject = {"sender": "sending", "receiver": "receiving"}.get(str(role), "sociability")
    span = f"from {quoted(views.names[start])} to {quoted(views.names[end])}"
    scope = f"This compares {subject} {span}, against each time's average node."
    return [" ".join([*map(words.as_sentence, found), scope])]
