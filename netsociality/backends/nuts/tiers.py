"""The general sampler's step for tiers. Given δ they do not depend on the ties.

It is a blocked Gibbs step (Ishwaran and James, 2001). Given who is with whom, it draws the weights
and means of the tiers, the empty ones too. Then every node picks a tier at once.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from netsociality._common import Array
from netsociality.backends.nuts.target import Observed, Target
from netsociality.backends.partitions.restaurant import draw_concentration
from netsociality.backends.run import Run
from netsociality.estimates.chains import Chains
from netsociality.estimates.found_tiers import count_tiers
from netsociality.numerics.compiler.jit import bare_kernel
from netsociality.numerics.grouping import Grouped
from netsociality.specification.effect_priors.mixture import MOST_TIERS, MixturePrior, TierInputs


class TierGroups:
    def __init__(self, observed: Observed, run: Run) -> None:
        self._pairs = observed.specification.pairs
        self.work = 10 * MOST_TIERS * self._pairs.n_members

    def start(self, target: Target, rng: np.random.Generator) -> Callable[[], None]:
        density, modes = target.density, self._pairs.member_modes()
        concentration, by_mode = density.groups[MixturePrior.kind]
        labels, recorded = (
            [np.zeros(len(x.members), int) for x in modes],
            density.arrays["tier"].value,
        )
        averages = [np.zeros((len(x.groups.sizes), len(by_mode[0].effects))) for x in modes]

        def update() -> None:
            count = 0
            for k, ((members, _, groups), inputs) in enumerate(zip(modes, by_mode, strict=True)):
                labels[k] = _update_mode(
                    rng, inputs, groups, labels[k], averages[k], concentration[0]
                )
                recorded[members], count = count + labels[k], count + labels[k].max() + 1
            pools = len(labels[0]), self._pairs.n_members - len(labels[0])
            concentration[0] = _draw_concentration(rng, concentration[0], count, pools)

        return update

    def finish(self, samples: Chains) -> None:
        count_tiers(samples, self._pairs)

    def is_final(self, samples: Chains) -> bool:
        return False


@bare_kernel
def _draw_concentration(
    rng: np.random.Generator, current: float, count: int, pools: tuple
) -> float:
    return draw_concentration(rng, current, count, pools)


def _update_mode(
    rng: np.random.Generator,
    inputs: TierInputs,
    groups: Grouped,
    labels: Array,
    average: Array,
    concentration: float,
) -> Array:
    """Returns the new labels, numbered without gaps. Renews each group's `average` tier mean."""
    delta, regression = (np.array([x.value for x in part]).T for part in inputs[:2])
    n, roles = delta.shape
    root = inputs.covariance.root()
    # δ is centred, so the mean that was taken off it is first drawn from its prior.
    taken_off = (
        rng.standard_normal(average.shape) @ root.T / np.maximum(groups.sizes, 1)[:, None] ** 0.5
    )
    x = delta - regression + (average + taken_off)[groups.groups]

    sizes, precision = np.bincount(labels, minlength=MOST_TIERS), np.linalg.inv(root @ root.T)
    sums = np.transpose([np.bincount(labels, column, MOST_TIERS) for column in x.T])
    covariances = np.linalg.inv(np.eye(roles) + sizes[:, None, None] * precision)
    noise = np.linalg.cholesky(covariances) @ rng.standard_normal((MOST_TIERS, roles, 1))
    means = (covariances @ (sums @ precision)[..., None] + noise)[..., 0]

    # Stick-breaking: each tier takes a share of the weight that the earlier ones have left.
    shares = rng.beta(np.maximum(sizes, 1), concentration + n - np.cumsum(sizes))
    weights = shares * np.cumprod(np.append(1, 1 - shares[:-1]))
    fits = (x @ precision) @ means.T - np.sum(means @ precision * means, axis=1) / 2
    totals = np.cumsum(weights * np.exp(fits - fits[:, weights > 0].max(axis=1)[:, None]), axis=1)
    chosen = np.sum(totals < totals[:, -1:] * rng.random((n, 1)), axis=1)
    average[:] = groups.means(means[chosen])
    for variable, column in zip(inputs.tier_means, groups.centred(means[chosen]).T, strict=True):
        variable.value[:] = column
    return np.unique_inverse(chosen).inverse_indices
