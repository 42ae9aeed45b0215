"""What a stress test counts."""

from dataclasses import dataclass

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.completion import COMPLETION_EDGES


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
        return (
            f"StressResult({self.sample_count:,} flights: outage={self.outage:.4g}, "
            f"flight_outage={self.flight_outage:.4g})"
        )
