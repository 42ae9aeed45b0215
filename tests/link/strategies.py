"""Antenna arrays wide enough for every kind of beam to be the best one."""

import numpy as np
from hypothesis import strategies as st

EPSILONS = st.sampled_from([1e-6, 1e-3, 0.01, 0.2]) | st.floats(1e-3, 0.9)
DEVIATIONS = st.sampled_from([0.0, 50 / 360, 8.0, 20.0]) | st.floats(0, 60)


def correlation_of_rank(antennas, rank, seed):
    rows = np.random.default_rng(seed).normal(size=(antennas, rank))
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return np.clip(rows @ rows.T, -1, 1)


@st.composite
def arrays(draw):
    antennas = draw(st.sampled_from([4, 8, 3, 6, 2, 1]))
    offsets = st.lists(st.floats(-10, 10), min_size=antennas, max_size=antennas)
    matrices = st.builds(
        correlation_of_rank, st.just(antennas), st.integers(1, antennas), st.integers(0, 99)
    )
    return {
        "antennas": antennas,
        "antenna_offset_db": draw(offsets | st.just(0.0)),
        "phase_correlation": draw(st.just(0.0) | st.floats(-1, 1) | matrices),
    }
