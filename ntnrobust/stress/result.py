"""What a stress test counts."""

from dataclasses import dataclass
from math import nan

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.completion import COMPLETION_EDGES
from ntnrobust.model.rare_status import RareStatus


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


@dataclass(frozen=True, eq=False, repr=False)
class StressResult:
    """A slot with no data has no outage, and no part in the mean or the histogram."""

    sample_count: int  # flights drawn
    outage_count: Ints  # per slot
    clean_flight_count: int  # flights with no outage in any slot
    outage_square_total: int  # Σ over flights of (slots in outage)², for dependent slots' spread
    completion_mean: float
    completion_histogram: Ints  # one count per bin of `completion_edges`
    # The outages that the same phase errors cause with no rain; counted only with `weather`.
    clear_sky_outage_total: int | None = None
    rare: RareOutage | None = None  # only with `rare_events`

    @property
    def rare_outage(self) -> float:
        return self.rare.outage if self.rare else nan

    @property
    def rare_outage_error(self) -> float:
        return self.rare.outage_error if self.rare else nan

    @property
    def completion_edges(self) -> Floats:
        return COMPLETION_EDGES

    @property
    def outage(self) -> float:
        """The share of draws in outage, over the slots that carry data."""
        return float(self.outage_count.sum() / self.completion_histogram.sum())

    @property
    def flight_outage(self) -> float:
        """The share of flights with an outage in any slot."""
        return 1 - self.clean_flight_count / self.sample_count

    def __repr__(self) -> str:
        rare = ""
        if self.rare:
            known = self.rare.status is RareStatus.ESTIMATED
            estimate = f"{self.rare_outage:.3g} ± {self.rare_outage_error:.1g}"
            rare = f", rare_outage={estimate if known else self.rare.status}"
        return (
            f"StressResult({self.sample_count:,} flights: outage={self.outage:.4g}, "
            f"flight_outage={self.flight_outage:.4g}{rare})"
        )
