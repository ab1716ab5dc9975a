"""The interface of a prior of the node effects."""

from __future__ import annotations

from netsociality.specification.part import Part


class EffectPrior(Part):
    """Only a backend needs its density. Given a draw of δ, η does not depend on it."""
