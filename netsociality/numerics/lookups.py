"""A link's table at many η, for a caller that is no kernel."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.numerics.jit import bare_kernel
from netsociality.numerics.links import lookup


def look_up_each(table: Array, eta: Array) -> Array:
    values = np.empty(len(eta))
    _fill_from_table(table, eta, values)
    return values


@bare_kernel
def _fill_from_table(table: Array, eta: Array, values: Array) -> None:
    for p in range(len(eta)):
        values[p] = lookup(table, eta[p])
