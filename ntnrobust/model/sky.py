"""A real pass as flights in time meet it, whatever the plan's slots, and after the plan's end."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ntnrobust.model.arrays import Floats
from ntnrobust.model.rain import RainYear
from ntnrobust.model.scenario import MAX_RAIN_LOSS_DB


@dataclass(frozen=True, eq=False)
class Sky:
    """Each array has an entry for each whole second of the flight, from 0."""

    range_m: Floats
    visible: NDArray[np.bool_]
    weather: RainYear | None = None
    rain_exceedance: float = 0.0


def margin_db(year: RainYear, exceedance: float) -> Floats:
    """The loss that a design counts on for this `rain_exceedance`."""
    return np.minimum(year.loss_db(exceedance), MAX_RAIN_LOSS_DB)
