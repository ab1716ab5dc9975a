"""The registry of fitting strategies."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from importlib import metadata
from pkgutil import resolve_name
from typing import Any

from netsociality._common import check_choice, listing
from netsociality.backends.problem import FEATURES, Problem, array_lengths, features
from netsociality.backends.run import Run, serial_blas
from netsociality.backends.samples import Samples
from netsociality.estimates.base import Estimate
from netsociality.estimates.chains import Chains

_ENTRY_POINTS = "netsociality.backends"
_MODELS = ("sociality", "distance", "class", "eigen")


@dataclass(frozen=True)
class Backend:
    name: str
    target: Callable[..., Estimate] | str
    """The function, or where to import it from on first use."""
    model: str = "sociality"
    supports: Collection[str] = ()

    def check(self, problem: Problem, options: Mapping[str, Any]) -> None:
        if lacking := sorted(features(problem) - set(self.supports)):
            raise ValueError(
                f"The backend {self.name!r} does not support: {', '.join(lacking)}. "
                "Use SocialityModel with fit('vi') or fit('mcmc')."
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

    def fit(self, problem: Problem, run: Run, options: Mapping[str, Any]) -> Estimate:
        self.check(problem, options)
        with serial_blas():
            estimate = self._function()(problem, run, **options)
        if isinstance(estimate, Samples):
            estimate = Chains(
                estimate.scalars, estimate.arrays, estimate.stride, estimate.delta_moments
            )
        if not isinstance(estimate, Estimate):
            raise TypeError(
                f"The backend {self.name!r} must return netsociality.backends.Samples, "
                f"not {type(estimate).__name__}."
            )
        estimate.require_lengths(array_lengths(problem))
        return estimate

    def _function(self) -> Callable[..., Estimate]:
        return resolve_name(self.target) if isinstance(self.target, str) else self.target


_HERE = "netsociality.backends."
_BACKENDS = {
    backend.name: backend
    for backend in (
        Backend("gibbs", _HERE + "gibbs:fit"),
        Backend("cavi", _HERE + "cavi:fit"),
        Backend("collapsed-gibbs", _HERE + "collapsed.mcmc:fit", supports=FEATURES),
        Backend("collapsed-cavi", _HERE + "collapsed.vi:fit", supports=FEATURES),
        Backend("distance-hmc", _HERE + "latent.distance:fit", "distance"),
        Backend("class-gibbs", _HERE + "latent.classes:fit", "class"),
        Backend("eigen-hmc", _HERE + "latent.eigen:fit", "eigen"),
    )
}
_ALIASES = {
    "sociality": {"vi": "collapsed-cavi", "mcmc": "collapsed-gibbs"},
    "distance": {"mcmc": "distance-hmc"},
    "class": {"mcmc": "class-gibbs"},
    "eigen": {"mcmc": "eigen-hmc"},
}


def register_backend(
    name: str,
    fit: Callable[..., Estimate],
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
    model : {"sociality", "distance", "class", "eigen"}
        The model that it fits.
    supports : collection of str
        The extensions that it handles, out of "directed", "two-mode", "covariates",
        "homophily", "half-cauchy" and "logit". It is never given any other.
    """
    if not isinstance(name, str) or not callable(fit):
        raise TypeError("register_backend takes a name and a function fit(problem, run).")
    if name in _BACKENDS or name in _ALIASES["sociality"]:
        raise ValueError(f"The backend name {name!r} is taken. Choose another.")
    check_choice("model", model, _MODELS)
    for feature in supports:
        check_choice("Each entry of supports", feature, FEATURES)
    _BACKENDS[name] = Backend(name, fit, model, tuple(supports))


def available_backends(model: str = "sociality") -> list[str]:
    """The names of a model's backends, including those that other packages add.

    Examples
    --------
    >>> ns.available_backends()[:4]
    ['gibbs', 'cavi', 'collapsed-gibbs', 'collapsed-cavi']
    """
    check_choice("model", model, _MODELS)
    return [name for name, backend in _all_backends().items() if backend.model == model]


def _all_backends() -> dict[str, Backend]:
    plugins = metadata.entry_points(group=_ENTRY_POINTS)
    return _BACKENDS | {
        plugin.name: Backend(plugin.name, f"{plugin.module}:{plugin.attr}")
        for plugin in plugins
        if plugin.name not in _BACKENDS
    }


def find_backend(model: str, method: str) -> Backend:
    if not isinstance(method, str):
        raise TypeError(f"method must be a name such as 'mcmc', not {method!r}.")
    name = _ALIASES[model].get(method, method)
    backend = _BACKENDS.get(name) or _all_backends().get(name)
    if backend is None or backend.model != model:
        owner = backend.model if backend else "sociality" if method == "vi" else None
        raise ValueError(
            f"Unknown method {method!r} for the {model} model"
            + (f": it belongs to {owner.title()}Model" if owner else "")
            + f". Choose from {listing([*_ALIASES[model], *available_backends(model)], 20)}."
        )
    return backend
