"""What became of the estimate of a rare outage."""

from enum import IntEnum


class RareStatus(IntEnum):
    """The numbers are those of the cube's `rare_status`."""

    ESTIMATED = 0
    NOT_CONVERGED = 1
    NOT_COVERED = 2  # drawn rain

    def __str__(self) -> str:
        return self.name.lower()
