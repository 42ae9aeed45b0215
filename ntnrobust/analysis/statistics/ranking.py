"""Which of two policies flies better: the one that fails less, or else the one that spends less."""

import numpy as np
import xarray as xr

# No saving makes up for failing more often than this, even if the flights are too few to prove it.
TOLERATED_FAILURE = 0.01


def bias_of_failures(std: xr.DataArray, failure: xr.DataArray) -> xr.DataArray:
    """The most by which a design's mean can differ from that of its successful flights.

    This is the Cauchy-Schwarz inequality. It is NaN if no flight succeeds.
    """
    failure = failure.where(failure < 1)
    return (std * np.sqrt(failure / (1 - failure))).where(failure != 0, 0)


def lead(difference: xr.Dataset) -> xr.DataArray:
    """2 where the first policy wins by failures and 1 where by energy; negative where it loses.

    `difference` has intervals of the first's `failure` and successful `energy`, less the second's.
    """
    failure = difference.failure
    by_failure = 1 * (difference.failure_high < 0) - (difference.failure_low > 0)
    by_energy = 1 * ((difference.energy_high < 0) & (failure <= TOLERATED_FAILURE))
    by_energy -= (difference.energy_low > 0) & (failure >= -TOLERATED_FAILURE)
    return (
        (2 * by_failure).where(by_failure != 0, by_energy).where(difference.failure_low.notnull())
    )


def misleads(
    difference: xr.DataArray, successful: xr.DataArray, bias: xr.DataArray, failure: xr.DataArray
) -> xr.DataArray:
    """Whether the lower mean comes with more failures, or failed flights may have made it lower.

    `successful` is the difference over the designs for which that `bias` is known.
    """
    sign = difference.copy(data=np.sign(difference.values))
    is_sure = (sign * successful >= bias) & (sign * failure >= -TOLERATED_FAILURE)
    return difference.notnull() & ~is_sure
