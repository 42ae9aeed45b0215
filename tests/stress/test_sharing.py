"""A result depends on the design, the seed and the conditions, and on nothing else."""

import tracemalloc
from dataclasses import asdict

import numpy as np
import pytest

from ntnrobust.link import kernels, phase_errors
from ntnrobust.stress import Conditions, stress_test, stress_together, warm_up
from tests.link.strategies import correlation_of_rank
from tests.stress.designs import designed

CONDITIONS = [Conditions(), Conditions(25, "von_mises", None, 0.5, "lognormal")]


def mixed_designs():
    return [
        designed(phase_std_deg=20),
        designed("nonrobust", phase_std_deg=20, idle=[3]),
        designed(phase_std_deg=8, rain_log_mean=-2),
        designed(phase_std_deg=20, antenna_offset_db=list(range(8))),
        designed(phase_std_deg=20, phase_correlation=correlation_of_rank(8, 5, 0)),
        designed(phase_std_deg=20, antennas=3),
        designed(phase_std_deg=30, slots=2, duration_s=2, epsilon=[1e-4, 0.5]),
    ]


@pytest.mark.parametrize("conditions", CONDITIONS)
def test_together_equals_alone_at_any_block_size(conditions, monkeypatch):
    solutions = mixed_designs()
    together = stress_together(solutions, 201, 5, conditions)
    monkeypatch.setattr(phase_errors, "BLOCK_SIZE", 700)
    for solution, result in zip(solutions, together, strict=True):
        alone = stress_test(solution, 201, 5, **asdict(conditions))
        np.testing.assert_equal(asdict(alone), asdict(result))


def test_each_design_may_have_its_own_conditions():
    solution = designed(phase_std_deg=20)
    each = [*CONDITIONS, Conditions(rain="lognormal"), Conditions(30)]
    together = stress_together([solution] * 4, 100, 5, each)
    assert len({result.completion_mean for result in together}) == 4
    for conditions, result in zip(each, together, strict=True):
        alone = stress_test(solution, 100, 5, **asdict(conditions))
        np.testing.assert_equal(asdict(alone), asdict(result))


def test_a_seed_can_be_used_again_and_another_gives_other_draws():
    solution, seed = designed(phase_std_deg=8), np.random.SeedSequence(7, spawn_key=(1, 1))
    first, again = (stress_test(solution, 100, seed).completion_mean for _ in range(2))
    other = stress_test(solution, 100, np.random.SeedSequence(7, spawn_key=(2, 1)))
    assert first == again != other.completion_mean


def test_more_samples_continue_the_same_draws():
    solution = designed(phase_std_deg=8)
    fewer, more = (stress_test(solution, n).completion_histogram for n in (100, 101))
    assert np.all(more >= fewer)
    assert np.sum(more - fewer) == 110


def test_designs_with_one_beam_share_its_losses(monkeypatch):
    solutions = [designed(s, epsilon=e) for s in ("robust", "nonrobust") for e in (0.01, 0.2)]
    calls, compute = [], kernels.gain_losses
    monkeypatch.setattr(kernels, "gain_losses", lambda *a: calls.append(1) or compute(*a))
    stress_together(solutions, 10, 0)
    assert len(calls) == 1


def test_memory_does_not_grow_with_the_samples():
    solution, peaks = designed(), []
    warm_up()
    for samples in (200, 10_000):
        tracemalloc.start()
        stress_test(solution, samples)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]
