"""The files that the command writes, checked before any work is done."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from netsociality._common import Array, import_extra, listing
from netsociality._files import atomic_path, require_writable
from netsociality.cli.arguments import Input
from netsociality.cli.printing import say
from netsociality.cli.wording import in_own_words
from netsociality.graphs.content import Content
from netsociality.graphs.scores import PREFIX, own_community, score_name, score_names
from netsociality.io import picture
from netsociality.io.score_table import write_csv
from netsociality.io.writing import GRAPH_SUFFIXES, write_graph
from netsociality.plots.node_link import Grouping
from netsociality.posterior.annotation import input_names
from netsociality.posterior.base import Posterior, columns_of, fitted_of
from netsociality.posterior.network_plot import flat_map
from netsociality.posterior.report import page
from netsociality.posterior.workbook import writing as workbook

RESULT_SUFFIXES = (
    ".csv",
    *page.SUFFIXES,
    *workbook.SUFFIXES,
    *GRAPH_SUFFIXES,
    ".posterior",
    ".npz",
)
_SLOW_NODES = 100_000
_PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg")


def require_target(path: Path | None, suffixes: Collection[str], source: Input) -> None:
    if path is None:
        return
    for name in (source.network, source.nodes):
        if name and path.exists() and Path(name).exists() and path.samefile(name):
            raise ValueError(f"{path} is an input, and is never overwritten. Choose another name.")
    if path.suffix.lower() not in suffixes:
        raise ValueError(
            f"Cannot tell what to write to {path}. End its name with {', '.join(suffixes)}."
        )
    require_writable(path)
    if path.suffix.lower() in page.SUFFIXES:
        page.require_extra()
    if path.suffix.lower() in workbook.SUFFIXES:
        import_extra("openpyxl", "excel")


def require_plot_target(path: Path | None, source: Input) -> None:
    require_target(path, _PLOT_SUFFIXES, source)
    if path is not None:
        import_extra("matplotlib", "plot").use("agg")


def write_plot(path: Path | None, draw: Callable[[], Any]) -> None:
    if path is not None:
        figure = draw().figure
        with atomic_path(path) as temporary:
            figure.savefig(temporary, dpi=150)
        import_extra("matplotlib.pyplot", "plot").close(figure)
        say(f"Wrote {path}.")


def score_columns(posterior: Posterior, tiers: Grouping | None) -> dict[str, Array]:
    columns = columns_of(posterior) | ({} if tiers is None else {"_cluster": tiers.numbers})
    return {score_name(PREFIX, suffix): values for suffix, values in columns.items()}


def is_graph(path: Path) -> bool:
    return path.suffix.lower() in GRAPH_SUFFIXES


def report_contents(source: Input, content: Content, **more: Any) -> page.Contents:
    title = f"Who is sociable in {Path(source.network).name}?"
    return page.Contents(title, remarks=content.remarks, reworded=in_own_words, **more)


def write_results(
    paths: list[Path],
    posterior: Posterior,
    shown: page.Contents,
    content: Content,
    guard_formulas: bool,
) -> None:
    fitted, tiers = fitted_of(posterior), shown.tiers
    scores = score_columns(posterior, tiers)
    columns, inputs = dict(content.node_columns), input_names(fitted)
    earlier = score_names(columns, PREFIX) | (columns.keys() & scores.keys())
    inputs |= own_community(columns)
    for name in sorted(earlier & inputs & scores.keys()):
        kept_as = f"input_{name}"
        while kept_as in columns and name in own_community(columns):
            kept_as = f"input_{kept_as}"
        columns[kept_as] = columns[name]
        say(f"The output keeps the input's {name!r} as {kept_as!r}.")
    if replaced := sorted(earlier - inputs):
        say(f"The output has this fit's scores in place of the input's {listing(replaced)}.")
    kept = {name: column for name, column in columns.items() if name not in replaced}
    for path in paths:
        if len(content.labels) > _SLOW_NODES:
            say(f"Writing {path} ...")
        if path.suffix.lower() == ".csv":
            write_csv(content.labels, {**kept, **scores}, path, guard_formulas)
        elif path.suffix.lower() in page.SUFFIXES:
            page.report(fitted, path, shown)
        elif path.suffix.lower() in workbook.SUFFIXES:
            workbook.to_excel(fitted, path, shown.role, tiers, in_own_words)
        elif is_graph(path):
            listed = {name: values.tolist() for name, values in scores.items()}
            if path.suffix.lower() == ".gexf":
                listed["viz"] = _looks(posterior, tiers, kept.get("viz"), is_refit=bool(replaced))
            write_graph(replace(content, node_columns=kept | listed), path)
        else:
            posterior.save(path)
        say(f"Wrote {path}.")


def _looks(
    posterior: Posterior, tiers: Grouping | None, given: list[Any] | None, is_refit: bool
) -> list[Any]:
    """What the input has is kept, but for the sizes and colours of an earlier fit."""
    fitted = fitted_of(posterior)
    own = [look or {} for look in given or [None] * fitted.pairs.n_members]
    if not all(isinstance(look, dict) for look in own):
        raise ValueError("GEXF keeps the name 'viz' for a node's look. Rename that attribute.")
    points = None if picture.keeps_own_places(fitted, own) else picture.places(fitted, None, 0)
    if flat_map(fitted) is not None:
        own = [{key: x for key, x in look.items() if key != "position"} for look in own]
    both = zip(own, picture.looks(posterior, tiers, points), strict=True)
    if not is_refit and any(look.keys() & {"size", "color"} for look in own):
        say("The output keeps the input's sizes and colours.")
    return [old | new if is_refit else new | old for old, new in both]
