"""The options that cut a file into layers or snapshots, and the models that they make."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from netsociality.cli.arguments import option
from netsociality.graphs.content import Content
from netsociality.graphs.events import in_snapshots
from netsociality.graphs.members import LISTED
from netsociality.graphs.slicing import as_slices, by_category, split
from netsociality.graphs.times import in_periods
from netsociality.models.base import Model
from netsociality.models.stacked import DynamicModel, MultilayerModel


def _slicing(text: str, *names: str) -> Any:
    return option(text, *names, panel="Layers and time")


@dataclass
class Slicing:
    layer: Annotated[str | None, _slicing("The column that gives each tie's layer.")] = None
    time: Annotated[str | None, _slicing("The column that gives each tie's wave or time.")] = None
    every: Annotated[str | None, _slicing("Gather times into periods, such as 7D or month.")] = None
    dayfirst: Annotated[
        bool | None, _slicing("Whether 03/04/2024 is in April.", "--dayfirst/--monthfirst")
    ] = None
    persistence: Annotated[bool, _slicing("Let earlier ties pull.", "--persistence")] = False
    listed_only: Annotated[
        bool, _slicing("A node is absent from a layer or time with no row of it.", "--listed-only")
    ] = False

    @property
    def column(self) -> str | None:
        """The one to cut by, if any."""
        if self.layer and self.time:
            raise ValueError("No model has both layers and time. Pass --layer or --time.")
        if not self.time and (self.every or self.persistence or self.dayfirst is not None):
            raise ValueError(
                "--every, --dayfirst and --persistence are for time. Pass --time COLUMN too."
            )
        if self.listed_only and not (self.layer or self.time):
            raise ValueError("--listed-only needs --layer or --time.")
        return self.layer or self.time

    def reading(self) -> dict[str, Any]:
        """What these options need of the file's reader."""
        if not self.column:
            return {}
        every_row = {"keeps_edge_attributes": True, "multigraph": True}
        return every_row | {"slices_by": self.column, "has_events": bool(self.every)}

    def model(self, content: Content, options: dict[str, Any]) -> Model:
        """`options` are those that one network's model would get."""
        options = options | {"present": LISTED if self.listed_only else None}
        if self.layer:
            return MultilayerModel(
                as_slices(split(content, self.layer, by_category), content.to_raw()), **options
            )
        periods = partial(in_periods, every=self._length(), dayfirst=self.dayfirst)
        parts = (in_snapshots if self.every else split)(content, str(self.time), periods)
        return DynamicModel(
            as_slices(parts, content.to_raw()), persistence=self.persistence, **options
        )

    def _length(self) -> Any:
        for number in (int, float) if self.every else ():
            with suppress(ValueError):
                return number(str(self.every))
        return self.every
