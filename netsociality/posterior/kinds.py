"""The names that a posterior goes by. They add nothing to `Posterior`, which asks its parts."""

from __future__ import annotations

from netsociality._files import PathLike
from netsociality._progress import may_be_slow
from netsociality.posterior import storage
from netsociality.posterior.base import Posterior
from netsociality.posterior.fitted import Fitted
from netsociality.specification.effect_priors.coupled import LayerPrior, SeriesPrior
from netsociality.specification.effect_priors.mixture import MixturePrior
from netsociality.specification.terms.classes import Classes
from netsociality.specification.terms.communities import Communities
from netsociality.specification.terms.distance import Distance
from netsociality.specification.terms.eigen import Eigen


class StackedPosterior(Posterior):
    """Of layers or snapshots."""


class MultilayerPosterior(StackedPosterior):
    """Of `MultilayerModel`."""


class DynamicPosterior(StackedPosterior):
    """Of `DynamicModel`."""


class CommunityPosterior(Posterior):
    """Of one network, with communities."""


class TierPosterior(Posterior):
    """Under `DirichletProcess`."""


class DistancePosterior(Posterior):
    """Of `DistanceModel`."""


class ClassPosterior(Posterior):
    """Of `ClassModel`."""


class EigenPosterior(Posterior):
    """Of `EigenModel`, or of one undirected network with factors."""


_BY_PART: dict[str, type[Posterior]] = {
    LayerPrior.kind: MultilayerPosterior,
    SeriesPrior.kind: DynamicPosterior,
    Communities.kind: CommunityPosterior,
    MixturePrior.kind: TierPosterior,
    Distance.kind: DistancePosterior,
    Classes.kind: ClassPosterior,
    Eigen.kind: EigenPosterior,
}


def posterior_of(fitted: Fitted) -> Posterior:
    parts = fitted.specification.features()
    return next((kind for part, kind in _BY_PART.items() if part in parts), Posterior)(fitted)


@may_be_slow("Loading")
def load(path: PathLike) -> Posterior:
    """Read what `Posterior.save` wrote. No code in the file is ever run."""
    return posterior_of(storage.read(path))
