"""The sheets of a workbook, as columns that know their meanings."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netsociality._common import Array, generator
from netsociality.graphs.node_records import attributes_of
from netsociality.graphs.scores import PREFIX, all_score_names, score_name
from netsociality.plots.node_link import Grouping
from netsociality.posterior import annotation, display, group_views
from netsociality.posterior.findings import coefficients, leaders, overview, words
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.network_plot import scores_of
from netsociality.posterior.slices import SliceViews

_OF_AN_ESTIMATE = {
    "mean": "The estimate: the posterior mean.",
    "sd": "The estimate's uncertainty: its posterior standard deviation.",
    "lower": "The lower end of the range that holds the true value with a chance of 95%.",
    "upper": "The upper end of that range.",
    "sign": "above or below if the whole range is above or below the average node's zero.",
    "ess": "How many independent draws the sampler's are worth. 400 is enough.",
    "ess_tail": "The same, for the ends of the range.",
    "r_hat": "Whether the sampler's chains agree. Up to 1.01 is good.",
}
_OF_A_NODE = {  # by a pattern of the column's name
    "rank": "1 for the highest score, within its kind of node, layer or snapshot.",
    "layer|time": "The layer or snapshot that this row is of.",
    "node": "The node's name.",
    "present": "Whether the node was there. If not, its score is what the others suggest.",
    "mode": "The kind of node. Compare scores within one kind.",
    "group": "The node's group. Its score is measured from that group's average.",
    "ties": "The number of the node's ties.",
    "ties_sent": "The number of the ties that it sends.",
    "ties_received": "The number of the ties that it receives.",
    PREFIX: "The score: 0 is an average node's, and higher is more sociable. With direction, it "
    "is the mean of the scores for sending and receiving.",
    f"{PREFIX}_sender": "The score for sending ties, or naming others.",
    f"{PREFIX}_receiver": "The score for receiving ties, or being named.",
    "community": "The number of the node's community, or -1 for none.",
    "community_certainty": "The chance that the node belongs there.",
    f"{PREFIX}_position_sd": "How far the node may lie from its place on the map.",
    rf"{PREFIX}_position_\d+": "The node's place on the map, along one axis.",
    rf"{PREFIX}\w*_vector_\d+": "The node's value on one unseen factor.",
    f"{PREFIX}_class": "The number of the node's class.",
    f"{PREFIX}_cluster": "The node's tier of sociability, from 0 for the lowest.",
    **{rf"{PREFIX}\w*_{name}": text for name, text in _OF_AN_ESTIMATE.items()},
}
_IN_UNITS_OF_DELTA = re.compile(rf"{PREFIX}(_sender|_receiver)?(_sd|_lower|_upper)?")
_FIXED_DECIMALS = {"ess": 0, "ess_tail": 0, "r_hat": 3}


class Column(NamedTuple):
    name: str
    values: Sequence[Any]
    meaning: str = ""
    decimals: int | list[int] | None = None
    """How many to show, in all rows or in each. The cells keep every digit."""


Sheet = list[Column]


def sheets_of(
    fitted: Fitted, role: str | None, tiers: Grouping | None, reworded: Callable[[str], str]
) -> dict[str, Sheet]:
    sheets = {"Scores": _scores(fitted, role, tiers), "Summary": _summary(fitted)}
    if found := overview.communities(fitted):
        sheets["Communities"] = _communities(found)
    if fitted.network.groups is not None and fitted.network.stack is None:
        sheets["Groups"] = _groups(fitted)
    key = [(title, x.name, x.meaning) for title, sheet in sheets.items() for x in sheet]
    by_column = zip(("sheet", "column", "meaning"), zip(*key, strict=True), strict=True)
    notes = [Column("note", list(_notes(fitted, reworded)))]
    return sheets | {"Key": [Column(*each) for each in by_column], "Notes": notes}


def _scores(fitted: Fitted, role: str | None, tiers: Grouping | None) -> Sheet:
    """The highest come first, within each layer or snapshot and each mode."""
    shared = annotation.group_columns(fitted) | ({"_cluster": tiers.numbers} if tiers else {})
    if fitted.network.stack is None:
        table = _of_one_network(fitted, role, shared)
    else:
        views, present, each = SliceViews(fitted), fitted.network.stack.present, []
        for position, name in enumerate(views.names):
            each.append(_of_one_network(views.of(position), role, shared))
            each[-1].insert(0, views.argument, name)
            if not present.all():
                each[-1].insert(3, "present", present[position, each[-1].index])
        table = pd.concat(each)

    has_effects = fitted.specification.has_effects
    of_delta = words.decimals(fitted.estimate.delta_mean_and_sd()[1]) if has_effects else 0
    columns = []
    for name, values in table.items():
        meaning = next(text for pattern, text in _OF_A_NODE.items() if re.fullmatch(pattern, name))
        if name == "rank" and role in fitted.pairs.node_roles:
            meaning += f" It is by {PREFIX}_{role}."
        decimals = of_delta if _IN_UNITS_OF_DELTA.fullmatch(name) else 2
        columns.append(
            Column(name, values.tolist(), meaning, decimals if values.dtype == float else None)
        )
    given = attributes_of(fitted.source, np.arange(fitted.pairs.n_members))
    not_the_users = {*all_score_names(given), "viz"}
    for name, values in given.items():
        if name not in not_the_users and not str(name).startswith(PREFIX):
            title = f"input_{name}" if name in table else str(name)
            columns.append(Column(title, [values[i] for i in table.index], "From the input."))
    return columns


def _of_one_network(fitted: Fitted, role: str | None, shared: dict[str, Array]) -> pd.DataFrame:
    """Indexed by the nodes' positions."""
    pairs, source = fitted.pairs, fitted.source
    role = role if role in pairs.node_roles else None
    modes = pairs.effect_roles()[: pairs.n_nodes]
    columns: dict[str, Any] = {
        "rank": leaders.ranks(fitted, role),
        "node": pd.Series(list(source.labels), dtype=object),
    }
    if pairs.has_two_modes:
        columns["mode"] = np.array(list(map(source.role_name, pairs.roles)))[modes]
    if fitted.network.groups is not None:
        columns["group"] = pd.Series(list(source.groups), dtype=object).to_numpy()[
            fitted.network.groups
        ]
    counts = {"ties_sent": "sender", "ties_received": "receiver"} if pairs.node_roles else {}
    columns |= {
        name: leaders.ties_in(fitted, each) for name, each in ({"ties": None} | counts).items()
    }
    scores = annotation.sociality_columns(fitted) | shared
    columns |= {score_name(PREFIX, suffix): values for suffix, values in scores.items()}
    return pd.DataFrame(columns).iloc[np.lexsort((-scores_of(fitted, role), modes))]


def _estimates(table: pd.DataFrame) -> Sheet:
    """Each row to the digits that its sd warrants."""
    by_row = list(map(words.decimals, table["sd"]))
    return [
        Column(name, table[name].tolist(), _OF_AN_ESTIMATE[name], _FIXED_DECIMALS.get(name, by_row))
        for name in table
    ]


def _summary(fitted: Fitted) -> Sheet:
    table = fitted.summary(0.95)
    names = [fitted.source.row_name(row) for row in table.index]
    return [
        Column("parameter", names, "A quantity of the whole network."),
        *_estimates(table),
        Column("meaning", list(map(coefficients.meaning, table.index)), "What it measures."),
    ]


def _communities(found: list[overview.Community]) -> Sheet:
    numbers, sizes, certainties, highest = zip(*found, strict=True)
    return [
        Column("community", numbers, "Its number, by which Scores lists all its members."),
        Column("nodes", sizes, "The number of its members."),
        Column("certainty", certainties, "The mean chance that a member belongs in it.", 2),
        Column("highest", [", ".join(names) for names in highest], "Its most sociable members."),
    ]


def _groups(fitted: Fitted) -> Sheet:
    table = group_views.levels(fitted, 0.95, generator(0))
    return [
        Column("group", table.index.tolist(), "The estimates are of its level, mu."),
        *(Column(x, table[x].tolist(), f"The number of its {x}.") for x in ("nodes", "ties")),
        *_estimates(table.drop(columns=["nodes", "ties"])),
    ]


def _notes(fitted: Fitted, reworded: Callable[[str], str]) -> Iterator[str]:
    warnings = overview.warnings(fitted)
    yield from (f"Warning: {reworded(line)}" for line in warnings)
    yield words.plain(overview.what_was_read(fitted))
    yield overview.what_a_score_is(fitted)
    yield from (reworded(line) for line in display.notes(fitted) if line not in warnings)
    yield display.heading(fitted)[0]
