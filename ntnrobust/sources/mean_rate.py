"""The mean rate over a gain that changes many times in a step, as a table."""

import numpy as np

from ntnrobust.model.arrays import Floats

GAINS = 2048  # equally likely values that stand for a law
# The table's steps are even in the logarithm of the rate, since some radios work far below 0 dB.
LEAST_LOG_NATS, PER_LOG_NAT, _STEPS = -12.0, 128, 2000


def mean_rate_table(gains: Floats, least_snr: float = 0.0, top_nats: float = np.inf) -> Floats:
    """E[ln(1 + snr·gain)] as a share of ln(1 + snr), at even steps of the latter's logarithm.

    The gains are equally likely, and are scaled to a mean of 1. The rate is 0 below `least_snr`,
    and never above `top_nats`.
    """
    gains = gains / gains.mean()
    nats = np.exp(LEAST_LOG_NATS + np.arange(_STEPS) / PER_LOG_NAT)
    ratios = (np.expm1(each) * gains for each in nats)
    return np.array(
        [np.log1p(snr[snr >= least_snr]).clip(max=top_nats).sum() for snr in ratios]
    ) / (nats * len(gains))
