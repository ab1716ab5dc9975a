"""A link's table at many η, for a caller that is no kernel."""

from __future__ import annotations

import numpy as np

from netsociality._common import Array
from netsociality.numerics.compiler.indexing import in_lanes
from netsociality.numerics.compiler.jit import bare_kernel
from netsociality.numerics.compiler.lanes import WIDTH, load, store
from netsociality.numerics.links import lookup, lookup_lanes


def look_up_each(table: Array, eta: Array) -> Array:
    values = np.empty(len(eta))
    _fill_from_table(table, np.ascontiguousarray(eta, float), values)
    return values


@bare_kernel
def _fill_from_table(table: Array, eta: Array, values: Array) -> None:
    whole = len(eta) - len(eta) % WIDTH
    for p in in_lanes(whole):
        store(values, p, lookup_lanes(table, load(eta, p))[0])
    for p in range(whole, len(eta)):
        values[p] = lookup(table, eta[p])
