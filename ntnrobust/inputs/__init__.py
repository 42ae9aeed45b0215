"""Reads what users bring: site files and orbits."""

from ntnrobust.inputs.satellite import Pass, Satellite
from ntnrobust.inputs.satellite_keys import PASS_SWEEP_KEYS, SATELLITE_KEYS
from ntnrobust.inputs.satellite_table import read_satellite
from ntnrobust.inputs.sites import SITE_KEYS, Sites, read_sites

__all__ = [
    "PASS_SWEEP_KEYS",
    "SATELLITE_KEYS",
    "SITE_KEYS",
    "Pass",
    "Satellite",
    "Sites",
    "read_satellite",
    "read_sites",
]
