"""The options that say how a study was collected."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

from netsociality.cli.arguments import option
from netsociality.cli.pair_files import pair_values
from netsociality.graphs.content import Content


def _designing(text: str) -> Any:
    return option(text, panel="How the data were collected")


@dataclass
class Design:
    within: Annotated[
        list[str] | None,
        _designing("The node attribute of separate groups, such as class. Repeatable."),
    ] = None
    impossible: Annotated[
        str | None, _designing("Pairs that could not be tied: a column of 0 and 1, or a file.")
    ] = None
    max_nominations: Annotated[
        str | None, _designing("The most that a sender could name: a number or a node attribute.")
    ] = None

    @property
    def is_given(self) -> bool:
        return any(
            value is not None
            for value in (self.within or None, self.impossible, self.max_nominations)
        )

    def options(self, content: Content) -> dict[str, Any]:
        """For a model."""
        options: dict[str, Any] = {"within": self.within} if self.within else {}
        if self.impossible is not None:
            options["impossible"] = pair_values("--impossible", self.impossible, content)
        if (cap := self.max_nominations) is not None:
            options["max_nominations"] = int(cap) if cap.lstrip("-").isdecimal() else cap
        return options
