"""The mean rate over a gain that changes many times in a step, as a table."""

import numpy as np

from ntnrobust.model.arrays import Floats

GAINS = 2048  # equally likely values that stand for a law
PER_NAT, _MOST_NATS = 32, 32


def mean_rate_table(gains: Floats) -> Floats:
    """E[ln(1 + snr·gain)] as a share of ln(1 + snr), at even steps of the latter.

    The gains are equally likely, and are scaled to a mean of 1.
    """
    gains = gains / gains.mean()
    nats = np.arange(1, PER_NAT * _MOST_NATS + 1) / PER_NAT
    return np.array([1, *(np.log1p(np.expm1(each) * gains).mean() / each for each in nats)])
