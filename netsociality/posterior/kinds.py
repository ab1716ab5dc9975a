"""Which class of posterior a fit gets, whether it is new or loaded."""

from __future__ import annotations

from netsociality._files import PathLike
from netsociality._progress import may_be_slow
from netsociality.posterior import storage
from netsociality.posterior.base import Posterior
from netsociality.posterior.fitted import Fitted
from netsociality.posterior.grouped import CommunityPosterior, TierPosterior
from netsociality.posterior.latent import ClassPosterior, DistancePosterior, EigenPosterior
from netsociality.posterior.stacked import DynamicPosterior, MultilayerPosterior
from netsociality.specification.effect_priors.coupled import LayerPrior, SeriesPrior
from netsociality.specification.effect_priors.mixture import MixturePrior
from netsociality.specification.terms.classes import Classes
from netsociality.specification.terms.communities import Communities
from netsociality.specification.terms.distance import Distance
from netsociality.specification.terms.eigen import Eigen

_BY_PART: dict[str, type[Posterior]] = {
    Distance.kind: DistancePosterior,
    Classes.kind: ClassPosterior,
    Eigen.kind: EigenPosterior,
    Communities.kind: CommunityPosterior,
    MixturePrior.kind: TierPosterior,
    LayerPrior.kind: MultilayerPosterior,
    SeriesPrior.kind: DynamicPosterior,
}


def posterior_of(fitted: Fitted) -> Posterior:
    parts = fitted.specification.features()
    return next((kind for part, kind in _BY_PART.items() if part in parts), Posterior)(fitted)


@may_be_slow("Loading")
def load(path: PathLike) -> Posterior:
    """Read what `Posterior.save` wrote. No code in the file is ever run."""
    return posterior_of(storage.read(path))
