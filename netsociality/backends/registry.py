"""The fitting strategies, and which of them fits what."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from importlib import metadata
from pkgutil import resolve_name
from typing import Any

from netsociality._common import check_choice, listing
from netsociality.backends.limits import require_listed_size
from netsociality.backends.problem import as_problem
from netsociality.backends.run import Run, serial_blas
from netsociality.backends.samples import Samples
from netsociality.estimates.base import Estimate
from netsociality.estimates.chains import Chains
from netsociality.specification.effect_priors.mixture import MixturePrior
from netsociality.specification.model import Specification
from netsociality.specification.terms.group_levels import GroupLevels

_ENTRY_POINTS = "netsociality.backends"
_MODELS = ("sociality", "community", "distance", "class", "eigen")
_STACKED_MODELS = ("multilayer", "dynamic")

_PAPERS_MODEL = ("undirected", "intercept", "node effects", "normal prior", "bernoulli", "probit")
_EXTENSIONS = ("directed", "two-mode", "covariates", "homophily", "half-cauchy", "logit")
_ONE_MODE = ("directed", "covariates", "half-cauchy", "logit")
_WEIGHTS = ("negative-binomial", "poisson", "ordinal")
_MEASUREMENTS = ("normal", "tobit")
_WITH_COMMUNITIES = (*_EXTENSIONS, *_WEIGHTS, "binomial", "exposure", "pair covariate")
_ONE_NETWORK = (*_WITH_COMMUNITIES, *_MEASUREMENTS, "reciprocity")
_STACKS = ("levels", "layer prior", "walking levels", "series prior", "persistence")
_IN_STACKS = (*_ONE_MODE, *_WEIGHTS, *_MEASUREMENTS, *_STACKS)
_TIERS = MixturePrior.kind
_IN_A_USERS_WORDS = {
    "community": "communities",
    "eigen": "factors",
    GroupLevels.kind: "within=",
    "gaps": "gaps in node attributes",
    **dict.fromkeys(("cutoffs", "capped reciprocity"), "max_nominations="),
    _TIERS: "a DirichletProcess prior",
}


@dataclass(frozen=True)
class Backend:
    """A function `fit(specification, run, **options)` that returns an `Estimate`."""

    name: str
    target: Callable[..., Any] | str
    """The function, or where to import it from on first use."""
    model: str = "sociality"
    supports: Collection[str] = ()
    """The features that it can fit, beyond the paper's form of that model."""
    supports_in_stacks: Collection[str] = ()
    target_in_stacks: str | None = None

    def serves(self, model: str) -> bool:
        """Whether it can fit some form of the model with this name."""
        return bool(self.supports_in_stacks) if model in _STACKED_MODELS else model == self.model

    def lacks(self, specification: Specification) -> list[str]:
        own = self.supports
        if specification.network.stack and self.supports_in_stacks:
            own = self.supports_in_stacks
        return sorted(specification.features() - {*_PAPERS_MODEL, self.model, *own})

    def can_fit(self, specification: Specification) -> bool:
        return self.serves(specification.name) and not self.lacks(specification)

    def check(self, specification: Specification, options: Mapping[str, Any]) -> None:
        if lacking := self.lacks(specification):
            parts = ", ".join(dict.fromkeys(_IN_A_USERS_WORDS.get(x, x) for x in lacking))
            where = ", in layers or time" * bool(
                specification.network.stack and self.serves("dynamic")
            )
            able = " or ".join(f"fit({x!r})" for x in _METHODS if _chosen(x, specification))
            raise ValueError(
                f"The method {method_name(self.name)!r} does not support: {parts}{where}. Call "
                f"{able}, or fit() to have the method chosen."
            )
        parameters = list(inspect.signature(self._function(specification)).parameters.values())[2:]
        if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
            return
        known = [parameter.name for parameter in parameters]
        if unknown := [name for name in options if name not in known]:
            raise TypeError(
                f"The backend {self.name!r} has no option {listing(unknown)}. "
                f"Its options are: {listing(known, 12) or 'none'}."
            )

    def fit(self, specification: Specification, run: Run, options: Mapping[str, Any]) -> Estimate:
        self.check(specification, options)
        with serial_blas():
            estimate = self._call(specification, run, options)
        estimate.require_lengths(specification.array_lengths())
        return estimate

    def _call(self, specification: Specification, run: Run, options: Mapping[str, Any]) -> Estimate:
        return self._function(specification)(specification, run, **options)

    def _function(self, specification: Specification) -> Callable[..., Any]:
        in_stacks = self.target_in_stacks if specification.network.stack else None
        target = in_stacks or self.target
        return resolve_name(target) if isinstance(target, str) else target


class _GeneralBackend(Backend):
    """It asks each part for its share of the density, and so needs no list of them."""

    def serves(self, model: str) -> bool:
        return True

    def lacks(self, specification: Specification) -> list[str]:
        return []

    def check(self, specification: Specification, options: Mapping[str, Any]) -> None:
        super().check(specification, options)
        require_listed_size(specification)


class _OutsideBackend(Backend):
    """A function of the public form: it takes a `Problem`, and returns `Samples`."""

    def _call(self, specification: Specification, run: Run, options: Mapping[str, Any]) -> Estimate:
        samples = self._function(specification)(as_problem(specification), run, **options)
        if not isinstance(samples, Samples):
            raise TypeError(
                f"The backend {self.name!r} must return netsociality.backends.Samples, "
                f"not {type(samples).__name__}."
            )
        return Chains(samples.scalars, samples.arrays, samples.stride, samples.delta_moments)


_HERE = "netsociality.backends."
_NUTS = _HERE + "nuts.chain:fit"
_GENERAL = _GeneralBackend("nuts", _NUTS)
_BACKENDS = {
    backend.name: backend
    for backend in (
        Backend("gibbs", _HERE + "gibbs:fit"),
        Backend("cavi", _HERE + "cavi:fit"),
        Backend(
            "collapsed-gibbs",
            _HERE + "collapsed.mcmc.fit:fit",
            "sociality",
            (*_ONE_NETWORK, _TIERS),
            _IN_STACKS,
            _NUTS,
        ),
        Backend(
            "collapsed-cavi",
            _HERE + "collapsed.vi.fit:fit",
            "sociality",
            (*_ONE_NETWORK, GroupLevels.kind),
            _IN_STACKS,
        ),
        Backend(
            "position-vi",
            _HERE + "positions.fit:fit",
            "position",
            ("positions", "two-mode", *_ONE_MODE, "negative-binomial", "poisson"),
        ),
        Backend(
            "community-gibbs",
            _HERE + "collapsed.groups.communities.chain:fit",
            "community",
            _WITH_COMMUNITIES,
        ),
        # The general sampler, by the names that it has in these three models.
        Backend("class-gibbs", _NUTS, "class"),
        Backend("distance-hmc", _NUTS, "distance"),
        Backend("eigen-hmc", _NUTS, "eigen"),
        _GENERAL,
    )
}
_SAMPLERS = (
    "collapsed-gibbs",
    "community-gibbs",
    "class-gibbs",
    "distance-hmc",
    "eigen-hmc",
    "nuts",
)
_METHODS = {
    "vi": [_BACKENDS["collapsed-cavi"], _BACKENDS["position-vi"]],
    "mcmc": [_BACKENDS[name] for name in _SAMPLERS],
}
"""Each means the first of its backends that can fit the model. The quicker come first."""


def register_backend(
    name: str,
    fit: Callable[..., Samples],
    *,
    model: str = "sociality",
    supports: Collection[str] = (),
) -> None:
    """Make `model.fit(name)` run your own algorithm.

    A package can instead name such a function in the entry-point group `netsociality.backends`.

    Parameters
    ----------
    name : str
        A name that no backend has yet.
    fit : callable
        `fit(problem, run, **options)`, which returns `netsociality.backends.Samples`.
    model : {"sociality", "community", "distance", "class", "eigen"}
        The model that it fits.
    supports : collection of str
        The extensions that it handles, out of "directed", "two-mode", "covariates",
        "homophily", "half-cauchy" and "logit". It is never given any other.
    """
    if not isinstance(name, str) or not callable(fit):
        raise TypeError("register_backend takes a name and a function fit(problem, run).")
    # Programs that are older than the general sampler may have given its name to their own.
    if name in _METHODS or _BACKENDS.get(name, _GENERAL) is not _GENERAL:
        raise ValueError(f"The backend name {name!r} is taken. Choose another.")
    check_choice("model", model, _MODELS)
    for feature in supports:
        check_choice("Each entry of supports", feature, _EXTENSIONS)
    _BACKENDS[name] = _OutsideBackend(name, fit, model, tuple(supports))


def available_backends(model: str = "sociality") -> list[str]:
    """The names of a model's backends, including those that other packages add.

    Examples
    --------
    >>> ns.available_backends()[:5]
    ['gibbs', 'cavi', 'collapsed-gibbs', 'collapsed-cavi', 'nuts']
    """
    check_choice("model", model, [*_MODELS, "position", *_STACKED_MODELS])
    return [name for name, backend in _all_backends().items() if backend.serves(model)]


def _all_backends() -> dict[str, Backend]:
    plugins = metadata.entry_points(group=_ENTRY_POINTS)
    return _BACKENDS | {
        plugin.name: _OutsideBackend(plugin.name, f"{plugin.module}:{plugin.attr}")
        for plugin in plugins
        if _BACKENDS.get(plugin.name, _GENERAL) is _GENERAL
    }


def _chosen(method: str, specification: Specification) -> Backend | None:
    return next((each for each in _METHODS[method] if each.can_fit(specification)), None)


def default_method(specification: Specification) -> str:
    """The quickest that can fit it, which is "vi" wherever that can."""
    return "vi" if _chosen("vi", specification) else "mcmc"


def method_name(backend: str) -> str:
    """What a user types to get a backend, such as "vi"."""
    methods = (x for x, own in _METHODS.items() if backend in [each.name for each in own])
    return backend if backend == _GENERAL.name else next(methods, backend)


def _how_to_make(model: str) -> str:
    return "a model with positions=" if model == "position" else f"{model.title()}Model"


def find_backend(specification: Specification, method: str) -> Backend:
    """It may still lack some part of the model, which its `check` then names."""
    if not isinstance(method, str):
        raise TypeError(f"method must be a name such as 'mcmc', not {method!r}.")
    model = specification.name
    if method in _METHODS:
        own = (each for each in _METHODS[method] if each.serves(model))
        return _chosen(method, specification) or next(own, _METHODS[method][0])
    is_settled = _BACKENDS.get(method, _GENERAL) is not _GENERAL
    backend = (_BACKENDS if is_settled else _all_backends()).get(method)
    if backend is None or not (backend.serves(model) or model in _STACKED_MODELS):
        methods = [x for x in _METHODS if _chosen(x, specification)] + available_backends(model)
        raise ValueError(
            f"Unknown method {method!r} for the {model} model"
            + (f": it belongs to {_how_to_make(backend.model)}" if backend else "")
            + f". Choose from {listing(methods, 20)}."
        )
    return backend
