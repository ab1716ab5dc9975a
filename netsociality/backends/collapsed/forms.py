"""Which form of the likelihood a model needs. The sampler and the variational fit take either."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood import value as likelihood
from netsociality.backends.collapsed.likelihood.layout import Layout
from netsociality.backends.collapsed.likelihood.pairwise import value as pairwise_likelihood
from netsociality.backends.collapsed.likelihood.pairwise.layout import PairwiseLayout
from netsociality.backends.collapsed.mcmc import dyad_moves as node_moves  # noqa: F401  (cases)
from netsociality.backends.collapsed.mcmc import pairwise_joint_moves as joint_moves  # noqa: F401  (cases)
from netsociality.backends.collapsed.mcmc import pairwise_proposals as pairwise_moves
from netsociality.backends.collapsed.mcmc import proposals
from netsociality.backends.collapsed.mcmc.effect_moves import Sites
from netsociality.backends.collapsed.mcmc.joint_moves import Tuning
from netsociality.backends.collapsed.vi.pairwise_quadrature import (
    CarefulPairwise,
    PointPairwise,
    QuickPairwise,
)
from netsociality.backends.collapsed.vi.point import Point
from netsociality.backends.collapsed.vi.quadrature import (
    CarefulQuadrature,
    PointQuadrature,
    Quadrature,
    QuickQuadrature,
)
from netsociality.specification.families.bernoulli import Bernoulli
from netsociality.specification.model import Specification
from netsociality.specification.terms.base import PairTerm


class Form(NamedTuple):
    layout: type[Layout]
    quick: type[Quadrature]
    careful: type[Quadrature]
    at_a_point: type[Quadrature]
    likelihood_on: Callable[[Any, float, float, Array], Any]
    propose: Callable[[Point], tuple[Sites, Tuning]]


BINARY = Form(
    Layout,
    QuickQuadrature,
    CarefulQuadrature,
    PointQuadrature,
    likelihood.likelihood_on,
    proposals.propose,
)
PAIRWISE = Form(
    PairwiseLayout,
    QuickPairwise,
    CarefulPairwise,
    PointPairwise,
    pairwise_likelihood.likelihood_on,
    pairwise_moves.propose,
)


def form_of(specification: Specification) -> Form:
    is_binary = type(specification.family) is Bernoulli and not specification.find(PairTerm)
    return BINARY if is_binary else PAIRWISE
