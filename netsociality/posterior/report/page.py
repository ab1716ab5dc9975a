"""The report as a whole: its findings and its data, put into the template."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from html import escape
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from netsociality._common import Seed, check_count, generator, import_extra
from netsociality._files import PathLike, atomic_path, require_suffix
from netsociality.plots import interactive
from netsociality.plots.node_link import Grouping
from netsociality.posterior import display
from netsociality.posterior.findings import coefficients, leaders, misfits, overview, words
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.regression_table import Regression
from netsociality.posterior.report.explorer import Explorer

SUFFIXES = (".html", ".htm")
MOST_LEADERS, _MOST_TABLES, _MOST_ROWS = 100, 4, 60
_FRAME_HEIGHT = 850


class Report:
    """A page that opens in any browser, offline. A notebook shows it inline.

    Attributes
    ----------
    html : str
        The whole page.
    """

    def __init__(self, html: str, path: PathLike | None) -> None:
        self.html, self._path = html, path

    def __repr__(self) -> str:
        return "<Report>" if self._path is None else f"<Report in {self._path}>"

    def _repr_html_(self) -> str:
        # A frame keeps the page's script and styles and the notebook's out of each other's way.
        look = f"width: 100%; height: {_FRAME_HEIGHT}px; border: 0"
        return (
            f'<iframe title="netsociality report" sandbox="allow-scripts" style="{look}" '
            f'srcdoc="{escape(self.html)}"></iframe>'
        )


@dataclass
class Contents:
    """The arguments of `Posterior.report`, and then what only the command knows."""

    title: str | None = None
    top: int = 5
    role: str | None = None
    attributes: Iterable[Any] | None = None
    regression: Regression | None = None
    seed: Seed = 0
    tiers: Grouping | None = None
    remarks: Sequence[str] = ()
    """About how the file was read."""
    reworded: Callable[[str], str] = str
    """Puts the library's advice into the reader's terms."""


def require_extra() -> None:
    """So that the command can refuse before a long fit."""
    import_extra("bokeh", "report")  # which brings Jinja


def report(fitted: Fitted, path: PathLike | None, contents: Contents) -> Report:
    if path is not None:
        require_suffix(path, SUFFIXES, "A browser knows a page")
    check_count("top", contents.top, 1, MOST_LEADERS)
    if not isinstance(contents.regression, Regression | None):
        raise TypeError("regression must be the result of post.regress(), as it came.")
    if contents.role is not None:
        fitted.members(contents.role)  # which refuses a role that this network lacks
    require_extra()
    drawn = fitted.with_kept_draws(generator(contents.seed))
    explorer = Explorer(drawn, contents.seed).data(
        contents.role, contents.attributes, contents.tiers
    )
    html = _template().render(
        title=words.short(contents.title or "Who is sociable in this network?"),
        explorer=explorer,
        figure=interactive.empty_network(),
        bokeh=interactive.bokeh_script(),
        version=_version(),
        **_findings(fitted, drawn, contents, explorer["decimals"]),
    )
    if path is not None:
        with atomic_path(path) as temporary:
            temporary.write_text(html, "utf-8")
    return Report(html, path)


def _findings(fitted: Fitted, drawn: Fitted, contents: Contents, decimals: int) -> dict[str, Any]:
    rng, summary, role = generator(contents.seed), fitted.summary(0.95), contents.role
    on_top = leaders.all_leaders(drawn, role, contents.top, rng)
    warnings, about_input = overview.warnings(fitted), [*contents.remarks, *fitted.source.notes]
    notes = [x for x in display.notes(fitted) if x not in (*warnings, *about_input)]
    regression = contents.regression
    return {
        "read": overview.what_was_read(fitted),
        "about_input": list(map(contents.reworded, about_input)),
        "warnings": list(map(contents.reworded, warnings)),
        "score": overview.what_a_score_is(fitted),
        "leaders": on_top,
        "has_tables": len(on_top) <= _MOST_TABLES,
        "decimals": decimals,
        "movers": leaders.movers(drawn, role, rng),
        "about_communities": overview.about_communities(fitted),
        "communities": overview.communities(fitted),
        "coefficients": coefficients.about_coefficients(fitted, summary),
        "outcome": None
        if regression is None
        else {
            "notes": regression.notes,
            "sentences": coefficients.about_an_outcome(regression),
            "rows": _rows(fitted, regression),
        },
        "verdict": misfits.verdict(fitted, rng),
        "method": display.heading(fitted),
        "summary": _rows(fitted, summary),
        "notes": list(map(contents.reworded, notes)),
        "most_rows": _MOST_ROWS,
    }


def _rows(fitted: Fitted, table: pd.DataFrame) -> list[tuple[str, str, str, str]]:
    """Each row's name, estimate, interval and meaning. A long series has its levels last."""
    figures = table[["mean", "sd", "lower", "upper"]].itertuples()
    rows = [
        (words.short(fitted.source.row_name(row)), *words.estimate(*x), coefficients.meaning(row))
        for row, *x in figures
    ]
    return (
        sorted(rows, key=lambda row: row[0].startswith("mu[")) if len(rows) > _MOST_ROWS else rows
    )


@cache
def _version() -> str:
    return version("netsociality")


@cache
def _template() -> Any:
    jinja2, markup = import_extra("jinja2", "report"), import_extra("markupsafe", "report")

    def prose(sentence: str) -> Any:
        text = str(markup.escape(sentence))
        return markup.Markup(text.replace(words.OPEN, "<bdi>").replace(words.CLOSE, "</bdi>"))

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("assets")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(prose=prose, percent=words.percent, figure=words.figure)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("page.html")
