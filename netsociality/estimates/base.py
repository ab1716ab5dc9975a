"""What every estimate of a posterior can give. All that is done with one is built on this."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from netsociality._common import Array, Draw, Draws

BATCH_VALUES = 1 << 21


class Estimate(ABC):
    scalars: dict[str, Array]
    """Joint draws of the parameters that the summary lists."""

    @property
    def cheap_draws(self) -> int:
        """How many draws of a few effects it can make in well under a second."""
        return 4096

    @property
    @abstractmethod
    def size(self) -> int:
        """How many draws to give when no number is asked for."""

    @property
    @abstractmethod
    def most_draws(self) -> float:
        """How many different draws it can give."""

    @abstractmethod
    def describe_effort(self) -> str: ...

    @abstractmethod
    def describe_limits(self) -> str:
        """What a reader should know about how it was made, or nothing."""

    @abstractmethod
    def require_lengths(self, lengths: Mapping[str, int]) -> None:
        """Refuse arrays that are missing or of another length: kernels index them unchecked."""

    @abstractmethod
    def mean_and_sd(self, scalar: str) -> tuple[float, float]: ...

    @abstractmethod
    def delta_mean_and_sd(self) -> tuple[Array, Array]: ...

    @abstractmethod
    def delta_limits(self, level: float) -> Array:
        """Two rows: the lower and the upper ends of the central intervals."""

    @abstractmethod
    def averaged_roles(self) -> Estimate:
        """The marginals of the mean of each node's sender and receiver effects."""

    @abstractmethod
    def of_effects(self, effects: Array) -> Estimate:
        """With only these entries of δ, which must be all those of some nodes, role by role."""

    def of_slice(self, effects: Array, members: Array, by_member: Collection[str]) -> Estimate:
        """`of_effects`, with any other arrays too. Those named keep only some members' entries."""
        return self.of_effects(effects)

    @abstractmethod
    def batches(self, size: int, rng: np.random.Generator) -> Iterator[Draws]:
        """Joint draws of all the parameters, a few megabytes at a time."""

    def keeping_draws(self, rng: np.random.Generator) -> Estimate:
        """Where each draw is dear, the same with a few hundred that it gives again and again."""
        return self

    def central_draws(self) -> list[Draw]:
        """Typical values of arrays that have no one mean, where it knows of any."""
        return []

    def rescale(self, factors: Mapping[str, float], log_likelihood_gain: float) -> None:
        """Multiply these rows and arrays, for another unit of y."""
        self.scalars = {name: x * factors.get(name, 1) for name, x in self.scalars.items()}

    def add_to_mu(self, amount: float) -> None:
        """In a stack, to that of every slice."""
        for name in self.scalars:
            if name.partition("[")[0] == "mu":
                self.scalars[name] = self.scalars[name] + amount

    def each_draw(self, size: int, rng: np.random.Generator) -> Iterator[Draw]:
        for batch in self.batches(size, rng):
            for values in zip(*batch.values(), strict=True):
                yield dict(zip(batch, values, strict=True))
