"""Step 4 of a sweep, in a model that sorts the nodes into unseen groups.

Each kind of group keeps its state in a named tuple, and gives these functions a case for it.
Communities change the likelihood, so they have sweeps of their own, and need only the second.
A model without groups passes None, and the step is then compiled away.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.state import State, Structure
from netsociality.backends.collapsed.likelihood.value import Likelihood
from netsociality.numerics.compiler.jit import by_type


@by_type
def update_groups(
    groups: Any,
    rng: np.random.Generator,
    model: Likelihood,
    structure: Structure,
    state: State,
    trial: State,
    sweep: int,
    adapt: bool,
) -> bool:
    """Returns False, midway, if a proposal leaves the range or finds no room in `groups`."""
    return True


@by_type
def record_groups(groups: Any, rank: Array, scalars: Array, arrays: Array) -> None:
    """Write the groups' scalars and arrays, with the nodes in the user's order."""
