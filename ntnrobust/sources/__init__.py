"""The sources of uncertainty that a flight meets, each declared once.

Study files, cubes, intervals and reports follow from these declarations. Nothing here loads numba
until a flight is drawn, since checking a study file must not wait for it.
"""

from ntnrobust.sources.conditions import (
    CONDITION_KEYS,
    Conditions,
    flies_in_time,
    tests_mission,
    true_values,
)
from ntnrobust.sources.source import Cause, Source
from ntnrobust.sources.table import SOURCES

__all__ = [
    "CONDITION_KEYS",
    "SOURCES",
    "Cause",
    "Conditions",
    "Source",
    "flies_in_time",
    "tests_mission",
    "true_values",
]
