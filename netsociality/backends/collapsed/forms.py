"""Which form of the likelihood a model needs. The sampler and the variational fit take either."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from netsociality._common import Array
from netsociality.backends.collapsed import likelihood, proposals
from netsociality.backends.collapsed.effect_moves import Sites
from netsociality.backends.collapsed.elbo import Point
from netsociality.backends.collapsed.joint_moves import Tuning
from netsociality.backends.collapsed.layout import Layout
from netsociality.backends.collapsed.pairwise import joint_moves, node_moves  # noqa: F401  (cases)
from netsociality.backends.collapsed.pairwise import likelihood as pairwise_likelihood
from netsociality.backends.collapsed.pairwise import moves as pairwise_moves
from netsociality.backends.collapsed.pairwise.layout import PairwiseLayout
from netsociality.backends.collapsed.pairwise.quadrature import CarefulPairwise, QuickPairwise
from netsociality.backends.collapsed.quadrature import (
    CarefulQuadrature,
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
    likelihood_on: Callable[[Any, float, float, Array], Any]
    propose: Callable[[Point], tuple[Sites, Tuning]]


BINARY = Form(
    Layout, QuickQuadrature, CarefulQuadrature, likelihood.likelihood_on, proposals.propose
)
PAIRWISE = Form(
    PairwiseLayout,
    QuickPairwise,
    CarefulPairwise,
    pairwise_likelihood.likelihood_on,
    pairwise_moves.propose,
)


def form_of(specification: Specification) -> Form:
    is_binary = type(specification.family) is Bernoulli and not specification.find(PairTerm)
    return BINARY if is_binary else PAIRWISE
