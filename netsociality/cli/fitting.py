"""The options that choose a model and its fit, and the models that they make."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from netsociality.cli.arguments import Input, option
from netsociality.cli.design import Design
from netsociality.cli.pair_files import named_pair_values, pair_values
from netsociality.cli.slicing import Slicing
from netsociality.graphs.content import Content
from netsociality.models.base import Model
from netsociality.models.community import CommunityModel
from netsociality.models.families import FAMILIES
from netsociality.models.latent import ClassModel, DistanceModel, EigenModel
from netsociality.models.sociality import SocialityModel
from netsociality.priors import DirichletProcess, Prior

_LATENT: dict[str, Callable[..., Model]] = {
    "distance": DistanceModel,
    "class": ClassModel,
    "eigen": EigenModel,
}
_MODELS: dict[str, Callable[..., Model]] = {
    "sociality": SocialityModel,
    "community": CommunityModel,
    **_LATENT,
}
_TAKES = {
    "sociality": (
        "covariates",
        "homophily",
        "differences",
        "link",
        "prior",
        "tiers",
        "pair_covariates",
        "reciprocity",
        "communities",
        "factors",
        "positions",
    ),
    "community": ("covariates", "link", "prior"),
}
MODEL_NAMES = ("sociality", *_LATENT, *(f"{name}+sociality" for name in _LATENT), "community")


def _modelling(text: str, *names: str) -> Any:
    return option(text, *names, panel="The model and its fit")


@dataclass
class Fitting:
    slicing: Slicing
    design: Design
    method: Annotated[
        str | None, _modelling("vi, mcmc, nuts, gibbs or cavi. By default the quickest that fits.")
    ] = None
    covariate: Annotated[
        list[str] | None, _modelling("A node attribute that explains sociality. Repeatable.")
    ] = None
    homophily: Annotated[
        list[str] | None, _modelling("A node attribute whose sharing matters. Repeatable.")
    ] = None
    difference: Annotated[
        list[str] | None, _modelling("A node attribute whose difference matters. Repeatable.")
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
    communities: Annotated[bool, _modelling("Infer communities.", "--communities")] = False
    factors: Annotated[int | None, _modelling("Add so many latent factors.")] = None
    positions: Annotated[
        int | None, _modelling("Put the nodes on a map of so many dimensions.")
    ] = None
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

    def read(self, source: Input, edge_attributes: bool = False) -> Content:
        """With all that these options need of the file."""
        return source.read(
            edge_attributes or bool(self.pair_covariate or self.design.impossible),
            self.fits_weights,
            **self.slicing.reading(),
        )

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
    ) -> dict[str, Model]:
        """For a comparison: of the families if any are named, and else of the models."""
        if self.family and set(names or ()) <= {"sociality"}:
            each = {family: replace(self, family=[family]) for family in self.family}
            return {family: x.model("sociality", content, bipartite) for family, x in each.items()}
        if self.slicing.time and not names:
            each = {
                "effects": replace(self, slicing=replace(self.slicing, persistence=False)),
                "persistence": replace(self, slicing=replace(self.slicing, persistence=True)),
            }
            return {label: x.model("sociality", content, bipartite) for label, x in each.items()}
        names = (
            names
            or MODEL_NAMES[
                : 1
                if self.fits_weights
                or self.reciprocity
                or self.slicing.column
                or self.design.is_given
                else 4
            ]
        )
        return {name: self.model(name, content, bipartite, names) for name in names}

    def model(
        self, name: str, content: Content, bipartite: bool | None, among: Sequence[str] = ()
    ) -> Model:
        """Among several models, an option goes to those that take it, if any does."""
        if name not in MODEL_NAMES:
            raise ValueError(f"--model must be one of {', '.join(MODEL_NAMES)}, not {name!r}.")
        given = {
            "covariates": self.covariate,
            "homophily": self.homophily,
            "differences": self.difference,
            "link": self.link,
            "prior": None if self.prior is None else Prior.paper(self.prior),
            "tiers": self.tiers,
            "pair_covariates": named_pair_values(
                "--pair-covariate", self.pair_covariate or [], content
            ),
            "reciprocity": self.reciprocity,
            "communities": self.communities,
            "factors": self.factors,
            "positions": self.positions,
        }
        is_latent = name.partition("+")[0] in _LATENT
        if self.fits_weights and is_latent:
            raise ValueError(
                f"The {name} model is of binary ties. Fit weights with --factors or --communities."
            )
        of_others = {key for other in among for key in _TAKES.get(other, ())}
        of_others -= set(_TAKES.get(name, ()))
        options: dict[str, Any] = {k: v for k, v in given.items() if v and k not in of_others}
        if self.design.is_given and is_latent:
            raise ValueError(
                f"The {name} model takes no --within, --impossible or --max-nominations. Leave out "
                "--model, and pass --factors or --positions."
            )
        options |= self.design.options(content)
        if options.pop("tiers", False):
            options["prior"] = replace(options.get("prior", Prior()), delta=DirichletProcess())
        if self.slicing.column:
            if is_latent:
                raise ValueError(
                    f"The {name} model is of one network. For layers and time, leave out --model, "
                    "and pass --factors or --communities."
                )
            options |= {"communities": True} if name == "community" else {}
            options |= {"bipartite": bipartite} | self._weight_options(content)
            return self.slicing.model(content, options)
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
