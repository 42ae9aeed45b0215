"""When a test at the waypoints alone may misjudge a flight."""

from typing import Any

from ntnrobust.sources.blockage import BLOCKAGE
from ntnrobust.sources.shadowing import SHADOWING

BY_PLACE = BLOCKAGE, SHADOWING  # the sources that change along the path
# Of the correlation distance. docs/mission.md has what was measured on either side of it.
_COARSE_SHARE = 0.1


def is_coarse(spacing: Any, correlation_distance: Any) -> Any:
    """`spacing` is the most that two waypoints can lie apart. Both may be arrays."""
    return spacing > _COARSE_SHARE * correlation_distance


def coarse_slots_warning(spacing: float) -> str:
    return (
        f"waypoints can lie {spacing:,.0f} m apart, and blockage or shadowing changes between "
        "them, but without a policy only the waypoints are tested, so the share of missions that "
        'fail may be far off; true_policy = "plan" in [stress], or policy in [scenario], tests the '
        "whole flight"
    )
