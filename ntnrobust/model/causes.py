"""Why a mission can fail. Counts, cube variables, tables and plots all follow from this list."""

from enum import StrEnum
from typing import Self


class Cause(StrEnum):
    """Each has the word that results use, and its name in a sentence."""

    phrase: str

    SATELLITE = "satellite", "the satellite link"
    GROUND = "ground", "the ground link"
    WIND = "wind", "the wind"
    BATTERY = "battery", "the battery"
    LATE = "late", "the time limit"

    def __new__(cls, word: str, phrase: str = "") -> Self:
        cause = str.__new__(cls, word)
        cause._value_, cause.phrase = word, phrase
        return cause

    @property
    def variable(self) -> str:
        """The cube variable that counts its failures."""
        return f"{self}_failure_count"


SLOT_CAUSES = Cause.SATELLITE, Cause.GROUND, Cause.WIND
# In time, a headwind only slows the UAV, and so shows as a flat battery or as lateness.
FLIGHT_CAUSES = Cause.GROUND, Cause.SATELLITE, Cause.BATTERY, Cause.LATE
