"""What a plot of the nodes' intervals shows: all of them, the highest, or those named."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from netsociality._common import Array, check_count
from netsociality.plots import intervals, style
from netsociality.plots.node_link import Grouping
from netsociality.posterior.display import printable
from netsociality.posterior.fitted import Fitted

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Part(NamedTuple):
    rows: Array
    """Of a table of the role's members."""
    title: str = ""


def chosen(
    fitted: Fitted,
    role: str | None,
    heights: Array,
    top: int | None,
    nodes: Iterable[Hashable] | None,
    highest: str = "highest",
) -> Part:
    """The `top` of each mode by their heights, and the named nodes. With neither, all."""
    members, rows, words = fitted.members(role), [], []
    if top is not None:
        top, modes = check_count("top", top), _rows_by_mode(fitted, role, members).values()
        rows += [own[np.argsort(-heights[own], kind="stable")[:top]] for own in modes]
        words.append(f"the {top:,} {highest}" + " of each mode" * (len(modes) > 1))
    if nodes is not None:
        if not len(named := fitted.source.locate_one_or_more(nodes, "nodes")):
            raise ValueError("nodes is empty. Name some, or leave it out for all.")
        fitted.require_role(named, role)
        rows.append(members.searchsorted(named))
        words.append("those named")
    shown = np.unique(np.concatenate(rows)) if rows else np.arange(len(members))
    title = f"Of {len(members):,} nodes, {' and '.join(words)}"
    return Part(shown, title if len(shown) < len(members) else "")


def _rows_by_mode(fitted: Fitted, role: str | None, nodes: Array) -> dict[str, Array]:
    """The places among the nodes of each mode's, by its name, if it has any."""
    roles = fitted.pairs.comparable_roles(role)
    rows = {each: np.flatnonzero(np.isin(nodes, fitted.members(each))) for each in roles}
    return {fitted.source.role_name(each): own for each, own in rows.items() if len(own)}


def draw(
    fitted: Fitted,
    role: str | None,
    table: pd.DataFrame,
    part: Part,
    groups: Grouping | None,
    wording: intervals.Wording,
    ax: Axes | None,
) -> Axes:
    nodes = fitted.members(role)[part.rows]
    modes, own_groups = _rows_by_mode(fitted, role, nodes), groups and groups.of(nodes)
    ax = intervals.node_intervals(table.iloc[part.rows], modes, own_groups, wording, printable, ax)
    if part.title:
        ax.set_title(style.literal(part.title), size=10)
    return ax
