"""What a backend from outside the package returns."""

from __future__ import annotations

from dataclasses import dataclass

from netsociality._common import Array


@dataclass(eq=False)
class Samples:
    """Posterior draws.

    Attributes
    ----------
    scalars : dict
        "mu", "sigma2" and "tau2", each of shape (chains, draws).
    arrays : dict
        "delta", of shape (chains, draws, nodes), with each draw summing to zero.
    """

    scalars: dict[str, Array]
    arrays: dict[str, Array]
    stride: int = 1
    """`arrays` hold only every so many of the draws in `scalars`."""
    delta_moments: Array | None = None
    """The mean and sd of δ over all draws, when `arrays` hold only some."""
