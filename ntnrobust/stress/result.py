"""What a stress test counts."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.batches import SPENDING
from ntnrobust.model.causes import FLIGHT_CAUSES, SLOT_CAUSES, Cause
from ntnrobust.model.completion import COMPLETION_EDGES
from ntnrobust.model.display import html_table
from ntnrobust.model.solution import RareStatus

MAX_SAMPLES = 100_000_000


@dataclass(frozen=True)
class RareOutage:
    """Estimates with their standard errors. All are NaN unless the status is `estimated`."""

    status: RareStatus
    outage: float = nan  # the mean over the slots with data
    outage_error: float = nan
    flight_outage: float = nan  # in any slot; NaN where slots are correlated
    flight_outage_error: float = nan
    worst_share: float = nan  # the highest ratio of a slot's outage to its target
    worst_share_error: float = nan

    def cube_values(self) -> dict[str, Any]:
        return {f"rare_{name}": value for name, value in vars(self).items()}


@dataclass(frozen=True, eq=False)
class MissionCounts:
    """Sums over the flights, named as in the cube."""

    mission_failure_count: int
    by_cause: Mapping[Cause, int]
    undelivered_total: float  # of the share of the data that is not delivered
    undelivered_square_total: float
    ground_outage_count: Ints  # per slot
    ground_outage_square_total: int
    busy_slot_count: int = 0

    @property
    def ground_outage_total(self) -> int:
        return int(self.ground_outage_count.sum())

    @property
    def satellite_failure_count(self) -> int:
        return self.by_cause[Cause.SATELLITE]

    @property
    def ground_failure_count(self) -> int:
        return self.by_cause[Cause.GROUND]

    @property
    def wind_failure_count(self) -> int:
        return self.by_cause[Cause.WIND]

    def cube_values(self) -> dict[str, Any]:
        return {cause.variable: count for cause, count in self.by_cause.items()} | {
            "mission_failure_count": self.mission_failure_count,
            "undelivered_total": self.undelivered_total,
            "undelivered_square_total": self.undelivered_square_total,
            "ground_outage_count": self.ground_outage_count,
            "ground_outage_total": self.ground_outage_total,
            "ground_outage_square_total": self.ground_outage_square_total,
        }


@dataclass(frozen=True, eq=False)
class Spread:
    """Of one figure over the flights. An empty batch has NaN."""

    mean: float
    std: float
    by_batch: Floats


@dataclass(frozen=True, eq=False)
class ExampleFlights:
    """The first few flights, each at a few moments; NaN after its end."""

    time: Floats
    position: Floats
    data_left: Floats  # of all nodes


@dataclass(frozen=True, eq=False)
class FlownCounts:
    """What flights in time spend, failed ones included."""

    energy: Spread
    joules: Spread
    time: Spread
    failure_by_batch: Floats
    examples: ExampleFlights

    def cube_values(self) -> dict[str, Any]:
        values: dict[str, Any] = {"failure_by_batch": self.failure_by_batch}
        for name, spread in zip(SPENDING, (self.energy, self.joules, self.time), strict=True):
            values |= {name: spread.mean, f"{name}_std": spread.std}
            values[f"{name}_by_batch"] = spread.by_batch
        return values | {f"example_{name}": each for name, each in vars(self.examples).items()}


@dataclass(frozen=True, eq=False, repr=False)
class StressResult:
    """What a stress test counted.

    Outages and completion ratios concern the satellite link, unless their name says ground. A slot
    with no data has no outage, and no part in a mean or the histogram. With no satellite, that
    link's counts are −1 and its shares NaN.

    Attributes
    ----------
    sample_count : int
        Flights drawn.
    outage_count : numpy.ndarray
        For each slot, the flights in which it was in outage.
    clean_flight_count : int
        Flights with no outage in any slot.
    outage_square_total : int
        The sum over flights of (slots in outage)², which intervals need if slots are dependent.
    completion_mean : float
        The mean of bits carried over bits to send. It is not capped at 1.
    completion_histogram : numpy.ndarray
        A count of that ratio for each bin of `completion_edges`.
    clear_sky_outage_total : int or None
        With ``weather``, the outages that the same phase errors cause with no loss in the air.
    rare : RareOutage or None
        With ``rare_events``, the estimates for the tail.
    mission : MissionCounts or None
        The counts behind `mission_failure`, `failure_by_cause`, `delivered_share` and
        `ground_outage`, named as in the cube. Without them, those are NaN.
    flown : FlownCounts or None
        With a policy, the ``mean`` and the ``std`` over flights of their ``energy``, ``joules`` and
        ``time``. The mission's failures and its delivered share are then of those flights too.
        Outages always concern the plan's slots.
    """

    sample_count: int
    outage_count: Ints
    clean_flight_count: int
    outage_square_total: int
    completion_mean: float
    completion_histogram: Ints
    clear_sky_outage_total: int | None = None
    rare: RareOutage | None = None
    mission: MissionCounts | None = None
    flown: FlownCounts | None = None

    @classmethod
    def without_satellite(cls, samples: int, slots: int) -> "StressResult":
        """The result before the mission's counts are added."""
        bins = len(COMPLETION_EDGES) - 1
        return cls(samples, np.full(slots, -1), -1, -1, nan, np.full(bins, -1))

    @property
    def _forwards(self) -> bool:
        return self.clean_flight_count >= 0

    @property
    def rare_outage(self) -> float:
        """The outage as estimated with ``rare_events``, or NaN."""
        return self.rare.outage if self.rare else nan

    @property
    def rare_outage_error(self) -> float:
        """The standard error of `rare_outage`."""
        return self.rare.outage_error if self.rare else nan

    @property
    def completion_edges(self) -> Floats:
        """The edges of the histogram's bins."""
        return COMPLETION_EDGES

    @property
    def outage(self) -> float:
        """The share of draws in outage, over the slots that carry data."""
        return (
            float(self.outage_count.sum() / self.completion_histogram.sum())
            if self._forwards
            else nan
        )

    @property
    def flight_outage(self) -> float:
        """The share of flights with an outage in any slot."""
        return 1 - self.clean_flight_count / self.sample_count if self._forwards else nan

    @property
    def mission_failure(self) -> float:
        """The share of flights that fail, by any cause."""
        return self.mission.mission_failure_count / self.sample_count if self.mission else nan

    @property
    def failure_by_cause(self) -> dict[str, float]:
        """The share of flights that fail by each cause. The causes overlap.

        Slot by slot they are "satellite", "ground" and "wind", each as if it were alone. With a
        policy they are "ground", "satellite", "battery" and "late". "wind" is any break of the
        battery or the speed limit, also by ``power_std``. "satellite" needs a satellite.
        """
        counts = self.mission.by_cause if self.mission else dict.fromkeys(SLOT_CAUSES, nan)
        causes = FLIGHT_CAUSES if self.flown else SLOT_CAUSES
        present = (each for each in causes if self._forwards or each is not Cause.SATELLITE)
        return {str(cause): counts[cause] / self.sample_count for cause in present}

    @property
    def spent_energy(self) -> float:
        """With a policy, the mean weighted energy in J of all flights, failed ones included."""
        return self.flown.energy.mean if self.flown else nan

    @property
    def spent_joules(self) -> float:
        """Likewise, their mean unweighted energy."""
        return self.flown.joules.mean if self.flown else nan

    @property
    def flight_time(self) -> float:
        """Likewise, their mean time in s."""
        return self.flown.time.mean if self.flown else nan

    @property
    def delivered_share(self) -> float:
        """The mean share of the data that is delivered, in failed flights too."""
        return 1 - self.mission.undelivered_total / self.sample_count if self.mission else nan

    @property
    def ground_outage(self) -> float:
        """The share of draws with the ground link in outage, over the slots that carry data."""
        if not self.mission:
            return nan
        return self.mission.ground_outage_total / (self.mission.busy_slot_count * self.sample_count)

    def cube_values(self) -> dict[str, Any]:
        """What was measured under these true conditions, by the name of its cube variable."""
        values = {
            "outage_count": self.outage_count,
            "outage_square_total": self.outage_square_total,
            "clean_flight_count": self.clean_flight_count,
            "completion_mean": self.completion_mean,
            "completion_histogram": self.completion_histogram,
        }
        if self.clear_sky_outage_total is not None:
            values["clear_sky_outage_total"] = self.clear_sky_outage_total
        for part in (self.mission, self.rare, self.flown):
            values |= part.cube_values() if part else {}
        return values

    def _figures(self) -> dict[str, str]:
        of_link = ("outage", "flight_outage") if self._forwards else ()
        figures = {name: f"{getattr(self, name):.4g}" for name in of_link}
        if self.rare and self._forwards:
            known = self.rare.status is RareStatus.ESTIMATED
            estimate = f"{self.rare_outage:.3g} ± {self.rare_outage_error:.1g}"
            figures["rare_outage"] = estimate if known else str(self.rare.status)
        if self.mission:
            names = "ground_outage", "mission_failure", "delivered_share"
            figures |= {name: f"{getattr(self, name):.4g}" for name in names}
        if self.flown:
            figures |= {name: f"{getattr(self, name):.5g}" for name in SPENDING}
        return figures

    def __repr__(self) -> str:
        figures = ", ".join(f"{name}={text}" for name, text in self._figures().items())
        return f"StressResult({self.sample_count:,} flights: {figures})"

    def _repr_html_(self) -> str:
        causes = self.failure_by_cause if self.mission else {}
        rows = self._figures() | {f"failure by {key}": f"{v:.4g}" for key, v in causes.items()}
        return html_table(f"Stress test of {self.sample_count:,} flights", rows)
