"""Which keys a pass, its rain and a slot's outage target depend on."""

from ntnrobust.inputs import PASS_SWEEP_KEYS
from ntnrobust.study.spec.grid import Grid


def pass_dims(study: Grid) -> set[str]:
    """For the pass that is flown, whatever a design assumes."""
    if study.satellite is None:
        return set()
    by_site = {"topology"} if study.satellite.distinct_places > 1 else set()
    return {"duration_s", "slots", *PASS_SWEEP_KEYS} - {"design_for"} | by_site


def rain_dims(study: Grid) -> set[str]:
    """For the year of rain along the pass."""
    if study.satellite is None or not study.uses_site_rain:
        return set()
    by_site = {"topology"} if len(study.satellite.places) > 1 else set()
    return pass_dims(study) - {"elevation_mask_deg"} | {"carrier_ghz"} | by_site


def target_dims(study: Grid) -> set[str]:
    """A target for the flight is split over the slots that can forward."""
    if "flight" not in study.values_of("epsilon_scope"):
        return {"epsilon"}
    own = {"epsilon", "epsilon_scope", "slots", "satellite_visible", "design_for"}
    return own | pass_dims(study)
