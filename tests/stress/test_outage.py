"""The counts of the stress test, against known values and a plain simulation."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ntnrobust.link.phase_errors import normal_blocks
from ntnrobust.model.completion import COMPLETION_EDGES, OUTAGE_BINS
from ntnrobust.model.design import Link
from ntnrobust.stress import stress_test, tally
from tests.link.strategies import DEVIATIONS, EPSILONS, arrays
from tests.stress.designs import assert_binomial, designed


@pytest.mark.parametrize(
    ("degrees", "epsilon", "outage"),
    [
        (8, 0.2, 0.0159),
        (8, 0.05, 0.00195),
        (8, 0.01, 0.00019),
        (20, 0.2, 0.0074),
        (20, 0.05, 0.00042),
        (20, 0.01, 0.00002),
        (40, 0.2, 0),
    ],
)
def test_check_values(degrees, epsilon, outage):
    result = stress_test(designed(phase_std_deg=degrees, epsilon=epsilon), 10_000)
    assert_binomial(result.outage_count.sum(), 1_100_000, outage)
    assert_binomial(result.clean_flight_count, 10_000, (1 - result.outage) ** 110)


@given(arrays(), DEVIATIONS, EPSILONS | st.lists(EPSILONS, min_size=3, max_size=3))
def test_robust_outage_is_within_the_target_in_every_slot(array, degrees, epsilon):
    solution = designed(**array, slots=3, duration_s=3, phase_std_deg=degrees, epsilon=epsilon)
    limit = stats.binom.isf(1e-6, 20_000, epsilon)
    assert np.all(stress_test(solution, 20_000).outage_count <= limit)


def test_a_flight_target_bounds_the_flights_with_any_outage():
    per_slot, per_flight = (designed(phase_std_deg=20, epsilon_scope=s) for s in ("slot", "flight"))
    assert stress_test(per_flight).flight_outage < 0.2 < stress_test(per_slot).flight_outage


@pytest.mark.parametrize("keys", [{}, {"antennas": 2}, {"antenna_offset_db": list(range(8))}])
def test_a_nonrobust_design_fails_in_every_draw(keys):
    result = stress_test(designed("nonrobust", **keys))
    assert np.all(result.outage_count == 2000)
    assert result.clean_flight_count == 0


@pytest.mark.parametrize("load", [1e-9, 1, 100])
@pytest.mark.parametrize(
    ("scheme", "keys"),
    [
        ("nonrobust", {"phase_std_deg": 0, "antennas": 7, "antenna_offset_db": list(range(7))}),
        ("nonrobust", {"phase_std_deg": 0, "antennas": 255}),
        ("nonrobust", {"phase_std_deg": 90, "antennas": 1}),
        ("nonrobust", {"phase_std_deg": 90, "phase_correlation": 1}),
        ("nonrobust", {"phase_std_deg": 90, "phase_correlation": np.ones((8, 8))}),
        ("robust", {"phase_std_deg": 40}),
        ("robust", {"phase_std_deg": 60, "phase_correlation": -1}),
        ("robust", {"phase_std_deg": 1e-7}),
    ],
)
def test_rounding_causes_no_outage(scheme, keys, load):
    result = stress_test(designed(scheme, load=load, **keys), 20)
    assert result.clean_flight_count == 20
    assert result.completion_mean == pytest.approx(1, abs=1e-10)


def test_outage_follows_the_stored_power_and_not_the_stored_gain():
    solution = designed("nonrobust", slots=3, duration_s=3, phase_std_deg=0)
    power = solution.design.uav_power * [1 - 1e-9, 1, 1 + 1e-9]
    changed = replace(solution, design=replace(solution.design, uav_power=power))
    assert stress_test(changed, 10).outage_count.tolist() == [10, 0, 0]


@pytest.mark.parametrize("degrees", [50 / 360, 8, 40])
def test_every_count_equals_a_plain_simulation_of_the_same_draws(degrees):
    generator, idle = np.random.default_rng(0), [0, 7]
    beam = (1 + generator.random((20, 4))) * np.exp(1j * np.radians(degrees) * generator.random(4))
    beam /= np.linalg.norm(beam, axis=1, keepdims=True)
    amplitude = 10 ** (np.arange(4) / 20)
    promised = np.abs(beam.conj() @ amplitude) ** 2 * (1 - np.radians(degrees) ** 2)
    keys = {"slots": 20, "duration_s": 10, "antennas": 4, "antenna_offset_db": [0, 1, 2, 3]}
    keys |= {"phase_std_deg": degrees, "satellite_range_km": np.linspace(600, 900, 20)}
    solution = designed(link=Link(promised, beam), idle=idle, **keys)
    result, design = stress_test(solution, 500, seed=3), solution.design

    [scores] = normal_blocks(np.random.SeedSequence(3, spawn_key=(0,)), 500, 4, 20)
    channel = amplitude * np.exp(1j * np.radians(degrees) * scores.transpose(0, 2, 1))
    gains = np.abs(np.sum(beam.conj() * channel, axis=2)) ** 2
    rate = 30e6 * np.log2(1 + design.uav_power * solution.problem.satellite_gain * gains)
    carried = np.delete((1 - design.offload_share) * 0.5 * rate, idle, axis=1)
    ratios = carried / np.delete(0.1 * design.offloaded_bits, idle)
    failed = ratios < 1

    assert 0.05 < result.outage == failed.mean() < 0.95
    assert result.outage_count[idle].tolist() == [0, 0]
    assert np.array_equal(np.delete(result.outage_count, idle), failed.sum(axis=0))
    assert result.clean_flight_count == np.sum(~failed.any(axis=1))
    assert result.outage_square_total == np.sum(failed.sum(axis=1) ** 2)
    assert result.completion_mean == pytest.approx(ratios.mean(), rel=1e-13)
    assert np.array_equal(result.completion_histogram, np.histogram(ratios, COMPLETION_EDGES)[0])


@pytest.mark.parametrize("scheme", ["robust", "nonrobust"])
@pytest.mark.parametrize("degrees", [50 / 360, 8, 30])
def test_the_histogram_is_readable_and_holds_exactly_the_outages(scheme, degrees):
    result = stress_test(designed(scheme, phase_std_deg=degrees), 500)
    shares = result.completion_histogram / (500 * 110)
    assert result.completion_histogram[:OUTAGE_BINS].sum() == result.outage_count.sum()
    assert shares.max() < 0.25
    assert np.sum(shares > 0.01) >= 10


def test_the_histogram_is_readable_at_40_degrees():
    shares = stress_test(designed("nonrobust", phase_std_deg=40), 500).completion_histogram / 55_000
    assert shares.max() < 0.1


def test_every_ratio_lands_in_its_bin_even_next_to_an_edge():
    edges = COMPLETION_EDGES[:-1]
    between = np.interp(np.linspace(0, len(edges) - 1, 20_000), np.arange(len(edges)), edges)
    ratios = np.concatenate([edges, np.nextafter(edges, 0), between, [1e300]])
    histogram = np.zeros(len(edges), dtype=np.int64)
    totals = np.zeros(len(ratios), dtype=np.int64), np.zeros(len(ratios))
    tally._count(ratios[None], *totals, histogram, COMPLETION_EDGES, tally._LOWEST_BINS)
    assert np.array_equal(histogram, np.histogram(ratios, COMPLETION_EDGES)[0])
    assert COMPLETION_EDGES[OUTAGE_BINS] == 1
