"""The result of `post.regress`: a table that says what it is, and can draw itself."""

from __future__ import annotations

from collections.abc import Callable
from html import escape
from typing import TYPE_CHECKING, ClassVar

import numpy as np
import pandas as pd

from netsociality.posterior.display import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Regression(pd.DataFrame):
    """A DataFrame like `Posterior.summary()`, which prints what it is a regression of.

    The row `sociality` is the slope for one unit of δ. The other predictors are `beta[name]`.

    Attributes
    ----------
    notes : list of str
        The lines that are printed with the table.
    """

    _metadata: ClassVar[list[str]] = ["notes", "_draw"]
    notes: list[str]
    _draw: Callable[..., Axes]

    @classmethod
    def of(cls, table: pd.DataFrame, notes: list[str], draw: Callable[..., Axes]) -> Regression:
        result = cls(table)
        result.notes, result._draw = notes, draw
        return result

    def __repr__(self) -> str:
        return "\n".join([self.notes[0], "", self._shown().to_string(), "", *self.notes[1:]])

    def _repr_html_(self) -> str:
        title, *rest = map(escape, self.notes)
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{title}</b></p>'
            f"{self._shown().to_html(border=0)}<p>{'<br>'.join(rest)}</p></div>"
        )

    def _shown(self) -> pd.DataFrame:
        """Each row to the digits that its sd warrants, since their units differ."""
        table = pd.DataFrame(self).rename(index=printable)
        if "sd" not in table:
            return table
        digits = np.clip(1 - np.floor(np.log10(table["sd"] + 1e-40)), 0, 40).astype(int)
        rows = [
            [f"{x:,.{d}f}" if isinstance(x, float) else x for x in row]
            for row, d in zip(table.to_numpy(), digits, strict=True)
        ]
        return pd.DataFrame(rows, table.index, table.columns)

    def plot(self, *, ax: Axes | None = None) -> Axes:  # type: ignore[override,unused-ignore]
        """The outcome against sociality, with the fitted curve. For both roles, a forest plot."""
        return self._draw(ax=ax)
