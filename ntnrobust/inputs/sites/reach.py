"""Compares the size of a site with the distance that the UAV can fly."""

from collections.abc import Sequence

import numpy as np

from ntnrobust.inputs.sites.site import Site
from ntnrobust.model.errors import InputError
from ntnrobust.model.scenario import Scenario

# The UAV hears nodes from afar, so a site somewhat wider than its flight can still be served.
FAR_WIDER = 5


def check_reach(site: Site, scenarios: Sequence[Scenario]) -> list[str]:
    """Refuses a site that is out of all proportion to the longest flight; returns warnings."""
    if not scenarios:
        return []
    longest = max(scenarios, key=lambda scenario: scenario.max_speed_mps * scenario.duration_s)
    reach = longest.max_speed_mps * longest.duration_s
    flight = f"the {reach / 1e3:,.3g} km that the UAV can fly in duration_s at max_speed_mps"
    width = float(np.linalg.norm(site.extent))
    if width > FAR_WIDER * reach:
        raise InputError(
            f"{site.label}: the site is {width / 1e3:,.1f} km wide, far more than {flight}; "
            f"{site.outlier()}, or else lengthen the flight"
        )
    for key in ("start_m", "finish_m"):
        point = getattr(longest, key)
        distance = float(np.linalg.norm(site.positions - point, axis=1).min())
        if distance > FAR_WIDER * reach:
            raise InputError(
                f"{site.label}: {key} of {list(point)} is {distance / 1e3:,.1f} km from the "
                f"nearest node, far more than {flight}; "
                f"{key[:-2]} in [topologies] takes the file's own coordinates"
            )
    if width > reach:
        return [f"{site.label}: the site is {width / 1e3:,.1f} km wide, more than {flight}"]
    return []
