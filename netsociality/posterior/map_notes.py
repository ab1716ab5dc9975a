"""What a printed fit says about its map."""

from __future__ import annotations

from netsociality.posterior.fitted import Fitted

_NO_GEOMETRY = (
    "The fit found no geometry: the ties hardly say who is near whom, so the positions mean "
    "little. Fit this network with fewer dimensions or none, and draw it with any usual layout."
)
_GOOD_AGREEMENT = 0.9


def about_the_fit(fitted: Fitted) -> list[str]:
    if (found := fitted.latent.map) is None:
        return []
    if not fitted.latent.has_geometry:
        return [_NO_GEOMETRY]
    if found.agreement >= _GOOD_AGREEMENT:
        return []
    return [
        f"Other maps fit about as well, and correlate {found.agreement:.2f} with this one. It "
        "shows who is near whom, but not how distant groups lie. Scores and predictions use all."
    ]
