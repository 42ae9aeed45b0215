"""Reads what users bring: site files and orbits."""

from ntnrobust.inputs.orbits.keys import PASS_SWEEP_KEYS, SATELLITE_KEYS
from ntnrobust.inputs.orbits.passes import Pass, Satellite
from ntnrobust.inputs.orbits.table_reader import read_satellite
from ntnrobust.inputs.sites.topologies import SITE_KEYS, Sites, read_sites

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
