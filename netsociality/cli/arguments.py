"""The options that say what to read, declared once as the fields of a record."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import networkx as nx
import typer

from netsociality._common import listing
from netsociality.cli.printing import say
from netsociality.graphs.content import Content
from netsociality.graphs.options import Options
from netsociality.io.reading import FORMATS, read_content, read_nodes
from netsociality.io.records import records_of_graph


def davis_southern_women_graph() -> nx.Graph:
    return nx.Graph(nx.davis_southern_women_graph(), mode0="women", mode1="events")


BUILT_IN = {
    "karate": nx.karate_club_graph,
    "davis": davis_southern_women_graph,
    "florentine": nx.florentine_families_graph,
    "lesmis": nx.les_miserables_graph,
}
_SLOW_BYTES = 5_000_000


def option(text: str, *names: str, panel: str | None = None, **settings: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False, **settings)


def _reading(text: str, *names: str) -> Any:
    return option(text, *names, panel="Reading the file")


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",") if part.strip()]
    except ValueError:
        raise ValueError(f"--missing-codes must be numbers, as in 9,10, not {text!r}.") from None


@dataclass
class Input:
    network: Annotated[str, typer.Argument(help=f"A file, or one of {', '.join(BUILT_IN)}.")]
    nodes: Annotated[Path | None, _reading("A node table, with isolates and attributes.")] = None
    directed: Annotated[
        bool | None, _reading("By default, as the file says.", "--directed/--undirected")
    ] = None
    bipartite: Annotated[
        bool | None, _reading("Whether there are two modes.", "--bipartite/--no-bipartite")
    ] = None
    relation: Annotated[str | None, _reading("Which of several relations, or all.")] = None
    format: Annotated[str | None, _reading(f"One of {', '.join(FORMATS)}.")] = None
    columns: Annotated[
        str | None, _reading("The two ends, as in from,to or 2,3. Or ego, then choices.")
    ] = None
    header: Annotated[
        bool | None, _reading("Whether the first row holds names.", "--header/--no-header")
    ] = None
    delimiter: Annotated[str | None, _reading("One character, tab or space.")] = None
    encoding: Annotated[str | None, _reading("Such as cp1251.")] = None
    sheet: Annotated[str | None, _reading("Which sheet of a workbook.")] = None
    weight: Annotated[
        str | None, _reading("The column in which 0 is no tie. --family fits it.")
    ] = None
    no_weight: Annotated[bool, _reading("Make every row a tie.", "--no-weight")] = False
    negative: Annotated[str | None, _reading("drop or keep the ties of negative weight.")] = None
    missing_codes: Annotated[
        str | None, _reading("Values that stand for an unobserved pair, as in 9,10. Or ''.")
    ] = None
    nobody: Annotated[
        list[str] | None, _reading("What stands for no partner, such as NA or ''. Repeatable.")
    ] = None
    decimal: Annotated[str | None, _reading("The decimal mark: a point or a comma.")] = None
    verbatim: Annotated[bool, _reading("Merge no spellings, and drop no totals.", "--verbatim")] = (
        False
    )
    multigraph: Annotated[
        bool, _reading("Keep repeated rows, for a graph that is written out.", "--multigraph")
    ] = False

    def options(self) -> Options:
        if self.weight is not None and self.no_weight:
            raise ValueError("--weight and --no-weight contradict each other. Pass one.")
        own: dict[str, Any] = vars(self) | {
            "columns": self.columns.split(",") if self.columns else None,
            "weight": False if self.no_weight else self.weight,
            "missing_codes": None if self.missing_codes is None else _numbers(self.missing_codes),
            "nobody": self.nobody or None,
        }
        return Options(**{f.name: own[f.name] for f in fields(Options) if f.name in own})

    def read(
        self, edge_attributes: bool = False, fits_weights: bool = False, **more: Any
    ) -> Content:
        """`more` are further fields of `Options`."""
        options = replace(replace(self.options(), keeps_edge_attributes=edge_attributes), **more)
        if fits_weights:
            if self.no_weight:
                raise ValueError(
                    "--family, --exposure and --trials fit the weights. Drop --no-weight."
                )
            options = options.for_weights()
        if Path(self.network).exists() and not (
            self.network in BUILT_IN and Path(self.network).is_dir()
        ):
            if (size := Path(self.network).stat().st_size) > _SLOW_BYTES:
                say(f"Reading {self.network} ({size / 1e6:,.0f} MB) ...")
            return read_content(self.network, self.nodes, options)
        known = BUILT_IN | {
            make.__name__.removesuffix("_graph"): make for make in BUILT_IN.values()
        }
        make = known.get(self.network.lower().replace("-", "_").removesuffix("_graph"))
        if make is None:
            raise ValueError(
                f"There is no file {self.network}. The built-in networks are {listing(BUILT_IN)}."
            )
        content = records_of_graph("built in", make()).to_content(options)
        content.simplify(options)
        if self.nodes:
            read_nodes(content, self.nodes, options)
        return content


def with_records(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter, and hand the command the dataclass."""

    @wraps(command)
    def run(**values: Any) -> None:
        _call(command, values)

    flat = _flattened(command)
    run.__annotations__ = {p.name: p.annotation for p in flat}
    run.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    return run


def _parameters(function: Any) -> list[inspect.Parameter]:
    return list(inspect.signature(function, eval_str=True).parameters.values())


def _flattened(function: Any) -> list[inspect.Parameter]:
    """Its own parameters, and then those of its records."""
    own = _parameters(function)
    of_records = (x for p in own if is_dataclass(p.annotation) for x in _flattened(p.annotation))
    return [*(p for p in own if not is_dataclass(p.annotation)), *of_records]


def _call(function: Any, values: dict[str, Any]) -> Any:
    return function(
        **{
            p.name: _call(p.annotation, values) if is_dataclass(p.annotation) else values[p.name]
            for p in _parameters(function)
        }
    )
