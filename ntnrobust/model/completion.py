"""The bins of the completion-ratio histogram. All designs share them, so their counts add."""

import numpy as np

from ntnrobust.model.arrays import Floats


def _edges() -> Floats:
    # A phase error of 0.139° moves the ratio by millionths and one of 40° by tenths, so the bins
    # are logarithmic in the distance from 1 as far as 0.1, and linear from there.
    distance = np.concatenate([[1e-10, 1e-9, 1e-8], 10 ** (np.arange(-112, -16) / 16)])
    edges = np.concatenate(
        [
            np.arange(0, 46) / 50,
            1 - distance[::-1],
            [1.0],
            1 + distance,
            np.arange(55, 100) / 50,
            np.arange(20, 40) / 10,
            [4, 4.5, 5, 6, 7, 8, 10, 15, 20, 50, 100, np.inf],
        ]
    )
    edges.setflags(write=False)
    return edges


# Bin i holds the ratios from edge i up to, but not including, edge i + 1. The last has no end.
COMPLETION_EDGES = _edges()

# 1 is an edge, so the first so many bins hold exactly the outages.
OUTAGE_BINS = int(np.searchsorted(COMPLETION_EDGES, 1.0))
