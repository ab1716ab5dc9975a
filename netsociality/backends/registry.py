"""The registry of fitting strategies."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from importlib import metadata
from pkgutil import resolve_name
from typing import Any

from netsociality._common import check_choice, listing
from netsociality.backends.problem import as_problem
from netsociality.backends.run import Run, serial_blas
from netsociality.backends.samples import Samples
from netsociality.estimates.base import Estimate
from netsociality.estimates.chains import Chains
from netsociality.specification.effect_priors.mixture import MixturePrior
from netsociality.specification.model import Specification

_ENTRY_POINTS = "netsociality.backends"
_EXTENSIONS = ("directed", "two-mode", "covariates", "homophily", "half-cauchy", "logit")
_ONE_MODE = tuple(feature for feature in _EXTENSIONS if feature != "two-mode")
_TIERS = MixturePrior.kind
_PAIR_DATA = (
    *("negative-binomial", "poisson", "binomial", "ordinal"),
    *("exposure", "pair covariate", "reciprocity"),
)
_STACKS = ("levels", "layer prior", "walking levels", "series prior", "persistence")
_COLLAPSED = (*_EXTENSIONS, *_PAIR_DATA, *_STACKS)
_STACKED_MODELS = ("multilayer", "dynamic")
_PAPERS_MODEL = ("undirected", "intercept", "node effects", "normal prior", "bernoulli", "probit")


@dataclass(frozen=True)
class Backend:
    """A function `fit(specification, run, **options)` that returns an `Estimate`."""

    name: str
    target: Callable[..., Any] | str
    """The function, or where to import it from on first use."""
    model: str = "sociality"
    supports: Collection[str] = ()
    """The features that it can fit, beyond the paper's form of that model."""

    def lacks(self, specification: Specification) -> list[str]:
        return sorted(specification.features() - {*_PAPERS_MODEL, self.model, *self.supports})

    def check(self, specification: Specification, options: Mapping[str, Any]) -> None:
        lacking = self.lacks(specification)
        if _TIERS in lacking:
            raise ValueError(
                f"The backend {self.name!r} does not support a DirichletProcess prior. Only 'mcmc' "
                "does: VI gives each node one normal factor, which cannot say that it is in one "
                "tier or another. Use the method 'mcmc', which is this prior's default."
            )
        if lacking:
            raise ValueError(
                f"The backend {self.name!r} does not support: {', '.join(lacking)}. "
                "Use fit('vi') or fit('mcmc')"
                + ("." if specification.name in _STACKED_MODELS else " with SocialityModel.")
            )
        parameters = list(inspect.signature(self._function()).parameters.values())[2:]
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
        return self._function()(specification, run, **options)

    def _function(self) -> Callable[..., Any]:
        return resolve_name(self.target) if isinstance(self.target, str) else self.target


class _OutsideBackend(Backend):
    """A function of the public form: it takes a `Problem`, and returns `Samples`."""

    def _call(self, specification: Specification, run: Run, options: Mapping[str, Any]) -> Estimate:
        samples = self._function()(as_problem(specification), run, **options)
        if not isinstance(samples, Samples):
            raise TypeError(
                f"The backend {self.name!r} must return netsociality.backends.Samples, "
                f"not {type(samples).__name__}."
            )
        return Chains(samples.scalars, samples.arrays, samples.stride, samples.delta_moments)


_HERE = "netsociality.backends."
_BACKENDS = {
    backend.name: backend
    for backend in (
        Backend("gibbs", _HERE + "gibbs:fit"),
        Backend("cavi", _HERE + "cavi:fit"),
        Backend("collapsed-gibbs", _HERE + "collapsed.mcmc:fit", supports=(*_COLLAPSED, _TIERS)),
        Backend("collapsed-cavi", _HERE + "collapsed.vi:fit", supports=_COLLAPSED),
        Backend(
            "community-gibbs", _HERE + "collapsed.communities.chain:fit", "community", _ONE_MODE
        ),
        Backend("distance-hmc", _HERE + "latent.distance:fit", "distance"),
        Backend("class-gibbs", _HERE + "latent.classes:fit", "class"),
        Backend("eigen-hmc", _HERE + "latent.eigen:fit", "eigen"),
    )
}
_ALIASES = {
    "sociality": {"vi": "collapsed-cavi", "mcmc": "collapsed-gibbs"},
    "community": {"mcmc": "community-gibbs"},
    "distance": {"mcmc": "distance-hmc"},
    "class": {"mcmc": "class-gibbs"},
    "eigen": {"mcmc": "eigen-hmc"},
}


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
    if name in _BACKENDS or name in _ALIASES["sociality"]:
        raise ValueError(f"The backend name {name!r} is taken. Choose another.")
    check_choice("model", model, _ALIASES)
    for feature in supports:
        check_choice("Each entry of supports", feature, _EXTENSIONS)
    _BACKENDS[name] = _OutsideBackend(name, fit, model, tuple(supports))


def _served_as(model: str) -> str:
    """Layers and time are the sociality model with another prior, and have its backends."""
    return "sociality" if model in _STACKED_MODELS else model


def available_backends(model: str = "sociality") -> list[str]:
    """The names of a model's backends, including those that other packages add.

    Examples
    --------
    >>> ns.available_backends()[:4]
    ['gibbs', 'cavi', 'collapsed-gibbs', 'collapsed-cavi']
    """
    check_choice("model", model, [*_ALIASES, *_STACKED_MODELS])
    if model in _STACKED_MODELS:
        return [name for name, backend in _BACKENDS.items() if _STACKS[0] in backend.supports]
    return [name for name, backend in _all_backends().items() if backend.model == model]


def _all_backends() -> dict[str, Backend]:
    plugins = metadata.entry_points(group=_ENTRY_POINTS)
    return _BACKENDS | {
        plugin.name: _OutsideBackend(plugin.name, f"{plugin.module}:{plugin.attr}")
        for plugin in plugins
        if plugin.name not in _BACKENDS
    }


def default_method(specification: Specification) -> str:
    """The first of the model's aliases that can fit it, which is "vi" wherever that can."""
    aliases = _ALIASES[_served_as(specification.name)]
    able = (alias for alias, name in aliases.items() if not _BACKENDS[name].lacks(specification))
    return next(able, next(iter(aliases)))


def method_name(backend: str) -> str:
    """What a user types to get a backend, such as "vi"."""
    aliases = (alias for each in _ALIASES.values() for alias in each if each[alias] == backend)
    return next(aliases, backend)


def find_backend(model: str, method: str) -> Backend:
    if not isinstance(method, str):
        raise TypeError(f"method must be a name such as 'mcmc', not {method!r}.")
    aliases = _ALIASES[_served_as(model)]
    name = aliases.get(method, method)
    backend = _BACKENDS.get(name) or _all_backends().get(name)
    if backend is None or backend.model != _served_as(model):
        owner = backend.model if backend else "sociality" if method == "vi" else None
        raise ValueError(
            f"Unknown method {method!r} for the {model} model"
            + (f": it belongs to {owner.title()}Model" if owner else "")
            + f". Choose from {listing([*aliases, *available_backends(model)], 20)}."
        )
    return backend
