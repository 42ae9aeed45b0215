"""Reads what users bring: site files, orbits, and the rain of a place."""

from ntnrobust.inputs.orbits.keys import PASS_SWEEP_KEYS, SATELLITE_KEYS
from ntnrobust.inputs.orbits.passes import Pass, Satellite
from ntnrobust.inputs.orbits.table_reader import read_satellite
from ntnrobust.inputs.rain import RAIN_SWEEP_KEYS, rain_year
from ntnrobust.inputs.sites.keys import SITE_KEYS
from ntnrobust.inputs.sites.topologies import Sites, read_sites

__all__ = [
    "PASS_SWEEP_KEYS",
    "RAIN_SWEEP_KEYS",
    "SATELLITE_KEYS",
    "SITE_KEYS",
    "Pass",
    "Satellite",
    "Sites",
    "rain_year",
    "read_satellite",
    "read_sites",
]
