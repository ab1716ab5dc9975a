"""What a printed fit, or its partition, says about the communities. Each is a list of lines."""

from __future__ import annotations

import numpy as np

from netsociality._common import plural
from netsociality.backends.convergence import rough_rows
from netsociality.estimates.found_communities import FoundCommunities
from netsociality.estimates.overlaps import NO_GROUP
from netsociality.posterior.fitted import Fitted

_LARGEST = 8


def overview(fitted: Fitted) -> list[str]:
    found = fitted.communities
    if found is None or not found.total:
        return []
    certainty = found.certainty[found.labels != NO_GROUP]
    average = f" A member's certainty averages {certainty.mean():.2f}." if len(certainty) else ""
    return [f"Communities: {found.total:,} found, of {_sizes(fitted, found)}.{average}"]


def _sizes(fitted: Fitted, found: FoundCommunities) -> str:
    """Of the largest. With two modes, a community's size is that of each."""
    pairs, labels = fitted.pairs, found.labels
    modes, sets = pairs.effect_roles()[: len(labels)], np.unique(labels[labels != NO_GROUP])
    by_mode = (np.bincount(modes[labels == k], minlength=modes.max() + 1) for k in sets[:_LARGEST])
    sizes = [" + ".join(f"{size:,}" for size in each) for each in by_mode]
    order = (
        f" ({' + '.join(map(fitted.source.role_name, pairs.roles))})" if pairs.has_two_modes else ""
    )
    return f"{', '.join(sizes + ['...'] * (len(sets) > _LARGEST))} nodes{order}"


def about_the_sets(fitted: Fitted) -> list[str]:
    return overview(fitted) * fitted.pairs.has_two_modes + _caveats(fitted)


def about_the_fit(fitted: Fitted) -> list[str]:
    found = fitted.communities
    if found is None or not found.total or fitted.cut_from or not fitted.converged:
        return _caveats(fitted)
    rough = rough_rows(fitted.samples("communities"), fitted.specification)
    steady = (
        "Another seed would give much the same communities, scores and predictions. These rows "
        f"follow the partition as it wanders, and are rougher: {', '.join(rough)}."
    )
    return _caveats(fitted) + [steady] * bool(rough)


def _caveats(fitted: Fitted) -> list[str]:
    if (found := fitted.communities) is None:
        return []
    of_the_rest = _unassigned(found) if found.total else _none_found(found)
    return [line for line in (of_the_rest, _rivals(found)) if line]


def _none_found(found: FoundCommunities) -> str:
    remedy = "Use SocialityModel without them."
    if found.rivals:
        remedy = "Yet some of the draws do have communities."
    elif found.repel:
        remedy = "Some groups have fewer ties inside than outside, which ClassModel describes."
    return (
        "No communities were found, so communities() is one set. The rows mu, strength and "
        f"concentration then mean little. {remedy}"
    )


def _unassigned(found: FoundCommunities) -> str:
    if not (count := int(np.sum(found.labels == NO_GROUP))):
        return ""
    return (
        f"Set {found.rest} of communities() is no community. "
        f"It holds the {plural(count, 'node')} in none."
    )


def _rivals(found: FoundCommunities) -> str:
    if not found.rivals:
        return ""
    *others, last = (f"{share:.0%}" for _, share in found.rivals)
    return (
        f"The draws hold {len(found.rivals)} rival partitions, with rough shares of "
        f"{', '.join(others)} and {last}. They are in communities().rivals."
    )
