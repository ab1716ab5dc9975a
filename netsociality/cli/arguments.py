"""The options that the commands share, declared once as the fields of two records."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import networkx as nx
import typer

from netsociality._common import listing
from netsociality.cli.pair_files import named_pair_values, pair_values
from netsociality.cli.printing import say
from netsociality.graphs.content import Content
from netsociality.graphs.options import Options
from netsociality.io.reading import FORMATS, read_content, read_nodes
from netsociality.io.records import records_of_graph
from netsociality.models.base import Model
from netsociality.models.community import CommunityModel
from netsociality.models.latent import ClassModel, DistanceModel, EigenModel
from netsociality.models.observations import FAMILIES
from netsociality.models.sociality import SocialityModel
from netsociality.priors import DirichletProcess, Prior

BUILT_IN = {
    "karate": nx.karate_club_graph,
    "davis": nx.davis_southern_women_graph,
    "florentine": nx.florentine_families_graph,
    "lesmis": nx.les_miserables_graph,
}
_LATENT: dict[str, Callable[..., Model[Any]]] = {
    "distance": DistanceModel,
    "class": ClassModel,
    "eigen": EigenModel,
}
_MODELS: dict[str, Callable[..., Model[Any]]] = {
    "sociality": SocialityModel,
    "community": CommunityModel,
    **_LATENT,
}
_TAKES = {
    "sociality": (
        "covariates",
        "homophily",
        "link",
        "prior",
        "tiers",
        "pair_covariates",
        "reciprocity",
    ),
    "community": ("covariates", "link", "prior"),
}
_SLOW_BYTES = 5_000_000
MODEL_NAMES = ("sociality", *_LATENT, *(f"{name}+sociality" for name in _LATENT), "community")


def option(text: str, *names: str, panel: str | None = None, **settings: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel, show_default=False, **settings)


def _reading(text: str, *names: str) -> Any:
    return option(text, *names, panel="Reading the file")


def _modelling(text: str, *names: str) -> Any:
    return option(text, *names, panel="The model and its fit")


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

    def read(self, fitting: Fitting, edge_attributes: bool = False) -> Content:
        edge_attributes = edge_attributes or bool(fitting.pair_covariate)
        options = replace(self.options(), keeps_edge_attributes=edge_attributes)
        if fitting.fits_weights:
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


@dataclass
class Fitting:
    method: Annotated[str | None, _modelling("vi (sociality's default), mcmc, gibbs or cavi.")] = (
        None
    )
    covariate: Annotated[
        list[str] | None, _modelling("A node attribute that explains sociality. Repeatable.")
    ] = None
    homophily: Annotated[
        list[str] | None, _modelling("A node attribute whose sharing matters. Repeatable.")
    ] = None
    family: Annotated[
        list[str] | None,
        _modelling(f"Fit the weights, as {', '.join(FAMILIES)}. Repeatable in compare."),
    ] = None
    exposure: Annotated[
        str | None, _modelling("How long each pair was watched: a column, a file or a number.")
    ] = None
    trials: Annotated[
        str | None, _modelling("How many chances each pair had: a column, a file or a number.")
    ] = None
    pair_covariate: Annotated[
        list[str] | None, _modelling("A value for each pair: a column, or NAME=FILE. Repeatable.")
    ] = None
    reciprocity: Annotated[bool, _modelling("Let arcs be returned.", "--reciprocity")] = False
    link: Annotated[str | None, _modelling("probit (the default) or logit.")] = None
    prior: Annotated[int | None, _modelling("The paper's prior 1 (the default) to 6.")] = None
    tiers: Annotated[bool, _modelling("Infer tiers, by a Dirichlet process.", "--tiers")] = False
    draws: Annotated[int | None, _modelling("MCMC draws to keep for each chain: 1000.")] = None
    warmup: Annotated[int | None, _modelling("MCMC sweeps to discard first: 500.")] = None
    chains: Annotated[int | None, _modelling("MCMC chains: 4.")] = None
    seed: Annotated[int | None, _modelling("Makes the result repeatable.")] = None

    @property
    def fits_weights(self) -> bool:
        return bool(self.family or self.exposure or self.trials)

    def _weight_options(self, content: Content) -> dict[str, Any]:
        if not self.fits_weights:
            return {}
        if len(self.family or ()) > 1:
            raise ValueError("Only compare takes several --family. Pass one.")
        given = {"exposure": self.exposure, "trials": self.trials}
        efforts = {key: pair_values(f"--{key}", x, content) for key, x in given.items() if x}
        return {"weight": True, "family": self.family[0] if self.family else None, **efforts}

    def models(
        self, names: Sequence[str] | None, content: Content, bipartite: bool | None
    ) -> dict[str, Model[Any]]:
        """For a comparison: of the families if any are named, and else of the models."""
        if self.family and set(names or ()) <= {"sociality"}:
            each = {family: replace(self, family=[family]) for family in self.family}
            return {family: x.model("sociality", content, bipartite) for family, x in each.items()}
        names = names or MODEL_NAMES[: 1 if self.fits_weights or self.reciprocity else 4]
        return {name: self.model(name, content, bipartite, names) for name in names}

    def model(
        self, name: str, content: Content, bipartite: bool | None, among: Sequence[str] = ()
    ) -> Model[Any]:
        """Among several models, an option goes to those that take it, if any does."""
        if name not in MODEL_NAMES:
            raise ValueError(f"--model must be one of {', '.join(MODEL_NAMES)}, not {name!r}.")
        given = {
            "covariates": self.covariate,
            "homophily": self.homophily,
            "link": self.link,
            "prior": None if self.prior is None else Prior.paper(self.prior),
            "tiers": self.tiers,
            "pair_covariates": named_pair_values(
                "--pair-covariate", self.pair_covariate or [], content
            ),
            "reciprocity": self.reciprocity,
        }
        if self.fits_weights and name != "sociality":
            raise ValueError(f"The {name} model is of binary ties. Only sociality fits weights.")
        of_others = {key for other in among for key in _TAKES.get(other, ())}
        of_others -= set(_TAKES.get(name, ()))
        options: dict[str, Any] = {k: v for k, v in given.items() if v and k not in of_others}
        if options.pop("tiers", False):
            options["prior"] = replace(options.get("prior", Prior()), delta=DirichletProcess())
        kind, _, sociality = name.partition("+")
        if sociality:
            options["sociality"] = True
        return _MODELS[kind](
            content.to_raw(), bipartite=bipartite, **options | self._weight_options(content)
        )

    def options(self) -> dict[str, Any]:
        given = {"draws": self.draws, "warmup": self.warmup, "chains": self.chains}
        options: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
        return options | {"method": self.method or None, "seed": self.seed}


def with_records(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter, and hand the command the dataclass."""
    own = inspect.signature(command, eval_str=True).parameters
    records: dict[str, Any] = {
        name: p.annotation for name, p in own.items() if is_dataclass(p.annotation)
    }
    parameters = {
        name: inspect.signature(record, eval_str=True).parameters
        for name, record in records.items()
    }

    @wraps(command)
    def run(**values: Any) -> None:
        for name, record in records.items():
            values[name] = record(**{field: values.pop(field) for field in parameters[name]})
        command(**values)

    flat = [p for name, p in own.items() if name not in records]
    flat += [p for group in parameters.values() for p in group.values()]
    run.__annotations__ = {p.name: p.annotation for p in flat}
    run.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])  # type: ignore[attr-defined]
    return run
