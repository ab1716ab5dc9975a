"""A posterior as a few lines of text or HTML."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from itertools import chain

import numpy as np
import pandas as pd

from netsociality._common import escape_controls
from netsociality.graphs.network import describe_network
from netsociality.posterior import community_notes, map_notes
from netsociality.posterior.fitted import SIGNS, Fitted
from netsociality.posterior.slices import SliceViews
from netsociality.specification.assembly import is_latent_model
from netsociality.specification.terms.base import LatentTerm

_LEADERS = 3
_LONGEST_LABEL, _MOST_ROWS = 40, 40


def printable(label: object, longest: int = _LONGEST_LABEL) -> str:
    """One short line, with no control characters for a terminal to act on."""
    text = escape_controls(str(label))
    return text if len(text) <= longest else text[: longest - 3] + "..."


def heading(fitted: Fitted) -> list[str]:
    specification, family = fitted.specification, fitted.specification.family
    title = f"{specification.name.replace('position', 'sociality').title()} model"
    if is_latent_model(specification):
        title += " with sociality" * specification.has_effects
    else:
        unseen = ["communities"] * bool(specification.network.stack and fitted.communities)
        unseen += [term.describe() for term in specification.find_all(LatentTerm)]
        title += f" with {' and '.join(unseen)}" * bool(unseen)
    effort = fitted.estimate.describe_effort()
    return [
        f"{title} ({family.title}), fitted by {fitted.backend}: {effort}",
        f"{describe_network(fitted.network)}. {family.note}".strip(),
    ]


def _footing(fitted: Fitted) -> list[str]:
    if fitted.network.stack is None:
        return _scores(fitted) + community_notes.overview(fitted)
    views = SliceViews(fitted)
    used = views.with_pairs
    shown = used if views.argument == "layer" else sorted({used[0], used[-1]})
    where = "in" if views.argument == "layer" else "at time"
    lines = (_scores(views.of_present(k), f" {where} {printable(views.names[k])}") for k in shown)
    return [*chain.from_iterable(lines), *community_notes.overview(fitted)]


def _scores(fitted: Fitted, where: str = "") -> list[str]:
    lines, digits = [], ".3g" if fitted.specification.family.is_measured else ".2f"
    roles: list[str | None] = [*fitted.pairs.roles] or [None]
    for role in roles if fitted.specification.has_effects else ():
        columns, nodes = fitted.interval_columns(0.95, role), fitted.members(role)
        name = fitted.source.role_name(role)
        below, _, above = (int(np.sum(columns["sign"] == sign)) for sign in SIGNS)
        leaders = ", ".join(
            f"{printable(fitted.source.labels[nodes[i]])} ({columns['mean'][i]:+{digits}})"
            for i in np.argsort(-columns["mean"], kind="stable")[:_LEADERS]
        )
        lines.append(
            f"Sociality{f' ({name})' if name else ''}{where}: {above:,} above average and "
            f"{below:,} below, by 95% intervals. Highest: {leaders}."
        )
    return lines


def notes(fitted: Fitted) -> list[str]:
    """What a reader of the numbers should know."""
    limits = fitted.estimate.describe_limits()
    of_parts = community_notes.about_the_fit(fitted), map_notes.about_the_fit(fitted)
    lines = (
        *chain(*of_parts),
        *fitted.source.notes,
        limits,
        fitted.doubt,
        fitted.doubt_about_coefficients.note,
    )
    return [line for line in lines if line]


def _modes(fitted: Fitted) -> list[str]:
    """The summary's rows keep the names by which programs know them."""
    if not (fitted.pairs.has_two_modes and fitted.source.mode_names):
        return []
    return ["In the rows, mode0 is {} and mode1 is {}.".format(*fitted.source.mode_names)]


def _table(fitted: Fitted) -> pd.DataFrame:
    table = fitted.summary(0.95).rename(index=printable)
    formats = {"ess": "{:,.0f}", "r_hat": "{:.3f}", "ess_tail": "{:,.0f}"}
    usual = "{:#.4g}" if fitted.specification.family.is_measured else "{:.4f}"  # in any unit
    return table.apply(lambda column: column.map(formats.get(column.name, usual).format))


def _most_rows(fitted: Fitted) -> int | None:
    """A long series has a μ for each snapshot. `summary()` still has them all."""
    return _MOST_ROWS if fitted.network.stack else None


def as_text(fitted: Fitted, reworded: Callable[[str], str] = str) -> str:
    return "\n".join(
        [
            *heading(fitted),
            "",
            _table(fitted).to_string(max_rows=_most_rows(fitted)),
            "",
            *_modes(fitted),
            *_footing(fitted),
            *map(reworded, notes(fitted)),
        ]
    ).strip()


def as_html(fitted: Fitted) -> str:
    title, network = map(escape, heading(fitted))
    footing = "<br>".join(map(escape, _modes(fitted) + _footing(fitted) + notes(fitted)))
    # These classes keep MathJax away from labels with dollar signs.
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{title}</b><br>{network}</p>'
        f"{_table(fitted).to_html(border=0, max_rows=_most_rows(fitted))}<p>{footing}</p></div>"
    )
