"""What `fit` prints: the answer first, and the method last."""

from __future__ import annotations

import textwrap

import numpy as np
import pandas as pd

from netsociality._common import generator
from netsociality.cli import printing
from netsociality.cli.wording import in_own_words
from netsociality.graphs.node_records import attributes_of
from netsociality.plots.node_link import Grouping
from netsociality.posterior.base import Posterior, fitted_of
from netsociality.posterior.display import as_text, printable
from netsociality.posterior.findings import coefficients, leaders, overview, words
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.slices import SliceViews

_SHOWN_GROUPS, _SHOWN_SLICES, _MOST_SENTENCES, _WIDTH = 10, 6, 12, 100


def show(
    post: Posterior, role: str | None, top: int, tiers: Grouping | None, split: pd.DataFrame | None
) -> None:
    fitted, rng = fitted_of(post), generator(0)
    is_measured, has_effects = (
        fitted.specification.family.is_measured,
        fitted.specification.has_effects,
    )
    drawn = fitted.with_kept_draws(rng)
    answers = [each.answer for each in leaders.all_leaders(drawn, role, 1, rng)]
    for sentences in answers + leaders.movers(drawn, role, rng):
        _show_paragraph(sentences)
    for each in fitted.pairs.comparable_roles(role) if has_effects else ():
        table = _highest(fitted, each, top, tiers)
        printing.show(f"The {len(table)} most sociable nodes{_basis(fitted, each)}:")
        printing.show_table(table, is_measured)
        printing.show("")
    _show_paragraph(overview.what_a_score_is(fitted))
    _show_paragraph(overview.about_communities(fitted))
    for sentence in coefficients.about_coefficients(fitted, post.summary())[:_MOST_SENTENCES]:
        _show_paragraph(sentence)
    if fitted.network.groups is not None and fitted.network.stack is None:
        groups = post.groups()
        which = "each group" if len(groups) <= _SHOWN_GROUPS else "the first groups"
        printing.show(f"The mu of {which}:")
        printing.show_table(groups.head(_SHOWN_GROUPS), is_measured)
        printing.show("")
    if split is not None:
        printing.show("Shares of the variance:")
        printing.show_table(split, is_measured)
        printing.show("")
    printing.show(as_text(fitted, in_own_words))


def _show_paragraph(text: str) -> None:
    if text:
        lines = textwrap.wrap(words.plain(text), _WIDTH, break_on_hyphens=False)
        printing.show("\n".join([*lines, ""]))


def _basis(fitted: Fitted, role: str | None) -> str:
    if fitted.pairs.has_two_modes:
        return f" ({fitted.source.role_name(role)})"
    if role is not None:
        return f", as {role}s"
    roles = " and ".join(fitted.pairs.node_roles)
    return f", by the mean of {roles}" if roles else ""


def _highest(fitted: Fitted, role: str | None, top: int, tiers: Grouping | None) -> pd.DataFrame:
    """Of layers or snapshots it has the mean of all, and the last few."""
    if fitted.network.stack is None:
        table, nodes = fitted.intervals(0.95, role), fitted.members(role)
    else:
        views = SliceViews(fitted)
        means = np.array([views.of(k).moments(role)[0] for k in range(len(views))])
        each = dict(zip(map(printable, views.names), means, strict=True))
        columns = dict(list(each.items())[-_SHOWN_SLICES:]) | {"mean": means.mean(axis=0)}
        table, nodes = pd.DataFrame(columns, views.of(0).index(role)), views.of(0).members(role)
    rows = np.argsort(-table["mean"].to_numpy(), kind="stable")[:top]
    table, nodes = table.iloc[rows], nodes[rows]
    if found := fitted.communities:
        table = table.assign(community=found.labels[nodes])
    if tiers is not None:
        table = table.assign(tier=tiers.numbers[nodes])
    if names := attributes_of(fitted.source, nodes).get("label"):
        table = table.assign(label=list(map(printable, names)))
    return table
