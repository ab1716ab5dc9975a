"""A chain's exact likelihood, in a range that widens whenever a proposal leaves it."""

from __future__ import annotations

import math

import numpy as np

from netsociality._common import Array
from netsociality.backends.collapsed.likelihood.state import State
from netsociality.backends.collapsed.likelihood.value import evaluate
from netsociality.backends.collapsed.stacks.frame import Frame
from netsociality.backends.collapsed.stacks.kernel import Effects, MeanPrior, Proposals, try_moves
from netsociality.numerics.compiler.lanes import aligned_zeros

_MARGIN = 1 / 8  # of the range, on each side
_FURTHEST = 100.0  # no proposal past this is accepted: it would take a variance in the hundreds


class ChainLikelihood:
    """It follows the chain's effects, which are `x`, and holds one trial beside them."""

    _state: State
    _trial: State

    def __init__(self, frame: Frame, x: Array, parameters: Array) -> None:
        self.frame, layout = frame, frame.layout
        first = frame.places.min(axis=1)
        own_cells = layout.cells.own[np.minimum(first, layout.size - 1), 0].astype(np.int64)
        self.effects = Effects(x, frame.places, np.where(first < layout.size, own_cells, -1))
        self._parameters, self._x_range = parameters.copy(), (math.inf, -math.inf)
        self._value = self._trial_value = math.nan
        """Of log L, where known."""
        self._widen(x)

    @property
    def x(self) -> Array:
        return self.effects.x

    def current(self) -> float:
        """log L. Working it out also clears the moments of rounding drift."""
        while math.isnan(self._value):
            self._value = evaluate(self._model, self._state)
            if math.isnan(self._value):
                self._widen(self.x)
        return self._value

    def of_trial(self, x: Array, parameters: Array) -> float:
        if not np.abs(x).max() < _FURTHEST:
            return -math.inf
        while True:
            self.frame.to_layout(x, out=self._trial.x)
            self._trial.parameters[:] = parameters
            self._trial_value = evaluate(self._model, self._trial)
            if not math.isnan(self._trial_value):
                return self._trial_value
            if not len(self._model.expansion.signs):  # there is no range to blame
                return -math.inf
            self._widen(x)

    def accept_trial(self, x: Array) -> None:
        self._state, self._trial, self._value = self._trial, self._state, self._trial_value
        self.effects.x[:], self._parameters[:] = x, self._state.parameters

    def try_moves(self, prior: MeanPrior, proposals: Proposals) -> None:
        move, groups = 0, proposals.thresholds.shape[1]
        while True:
            buffers = (self._trial.moments, self._basis_change)
            move = try_moves(
                self._model, self._state, *buffers, self.effects, prior, proposals, move
            )
            self._value = math.nan
            if move < 0:
                return
            run, group = divmod(move, groups)
            values = proposals.values[slice(*proposals.run_starts[run : run + 2])]
            values = values[:, group] if groups > 1 else values
            if np.abs(values).max() < _FURTHEST and len(self._model.expansion.signs):
                self._widen(values)  # and the same move is tried again, so the range shapes nothing
            else:
                move += 1

    def _widen(self, values: Array) -> None:
        low = min(self._x_range[0], self.x.min(), values.min())
        high = max(self._x_range[1], self.x.max(), values.max())
        margin = _MARGIN * (high - low + 1)
        self._x_range, layout = (low - margin, high + margin), self.frame.layout
        self._model = self.frame.form.likelihood_on(layout, *self._x_range, self._parameters)
        self._state, self._trial = self._new_state(), self._new_state()
        self._basis_change = aligned_zeros((len(self._model.expansion.signs),))
        self._value = math.nan
        self.current()

    def _new_state(self) -> State:
        """With only the parts that a likelihood reads."""
        layout, unused = self.frame.layout, np.zeros(0)
        return State(
            x=self.frame.to_layout(self.x),
            centre=unused,
            coefficients=unused,
            parameters=self._parameters.copy(),
            offsets=np.zeros(1),
            variances=unused,
            moments=aligned_zeros((1, layout.cells.size, len(self._model.expansion.signs))),
            settings=np.zeros(layout.n_settings),
        )
