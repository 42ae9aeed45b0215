"""A study that stops when its intervals are narrow enough."""

import numpy as np
import pytest
import xarray as xr
from scipy import stats

from ntnrobust import InputError, analysis, open_results
from ntnrobust.analysis.intervals import mean_interval
from ntnrobust.analysis.statistics.precision import Precision
from ntnrobust.model.solution import Status
from ntnrobust.study.pool import in_process
from ntnrobust.study.runner import collector, stopping
from ntnrobust.study.spec import load_study
from tests.analysis.made_up import least_coverage
from tests.results.made_up import FLAT_BATTERY, run, study_with, without_timings


def study(count=400, **precision):
    return study_with(count) | {"precision": precision}


def widest(cube):
    table = analysis.energy(cube)
    return float((table.energy_high - table.energy_low).max() / 2)


def test_it_stops_soon_after_the_target_and_holds_only_what_it_used(worker, out, tmp_path):
    cube = run(study(energy=0.1), out)
    count = cube.sizes["topology"]
    # The made-up energies are uniform, with a variance of 1/12.
    assert widest(cube) <= 0.1 and count < 1.5 * (1.96 / 0.1) ** 2 / 12 + 4
    assert f"The precision is reached with {count} topologies" in analysis.summary_text(cube)
    fixed = run(study_with(count), tmp_path / "fixed.zarr")
    assert without_timings(cube).equals(without_timings(fixed))
    worker.solved.clear()
    assert run(study(energy=0.1), out).identical(cube) and not worker.solved
    assert run(study(energy=0.5), out).sizes["topology"] == count


@pytest.mark.slow
def test_a_tighter_target_extends_the_cube_to_that_of_a_clean_run(worker, out, tmp_path):
    first = run(study(energy=0.2), out).sizes["topology"]
    worker.solved.clear()
    cube = run(study(energy=0.1, price=0.14), out)
    assert min(cell.topology for cell in worker.solved) == first
    assert cube.identical(run(study(energy=0.1, price=0.14), tmp_path / "clean.zarr"))


@pytest.mark.parametrize("growth_seconds", [0, 1000])
@pytest.mark.slow
def test_neither_order_nor_interruptions_move_the_stop(
    worker, out, tmp_path, monkeypatch, growth_seconds
):
    clean = run(study(energy=0.13), tmp_path / "clean.zarr")
    honest = in_process.InProcessPool.run

    def late_and_interrupted(self, tasks):
        events = honest(self, tasks)
        for _ in range(2):
            yield from reversed([event for _, event in zip(range(9), events, strict=False)])
        raise KeyboardInterrupt

    monkeypatch.setattr(collector, "GROWTH_SECONDS", growth_seconds)
    monkeypatch.setattr(in_process.InProcessPool, "run", late_and_interrupted)
    interruptions = 0
    while interruptions < 20:
        try:
            run(study(energy=0.13), out)
            break
        except KeyboardInterrupt:
            interruptions += 1
    assert interruptions and open_results(out).load().identical(clean)


def test_the_count_ends_it_and_the_summary_says_so(worker, out):
    cube = run(study(14, energy=0.001), out)
    assert "stopped at its count of 14 topologies" in analysis.summary_text(cube)


def stop_of(status, **targets):
    """The count at which a study stops whose one row has these cells, and what is said of it."""
    document = study_with(len(status), scheme=["nonrobust", "robust"]) | {"precision": targets}
    loaded = load_study(document)
    energy = np.random.default_rng(0).normal(100, 3, (len(status), 2))
    status = np.c_[np.full(len(status), Status.SOLVED) if "price" in targets else status, status]
    status, energy = status.reshape(loaded.shape), energy.reshape(loaded.shape)
    rule = stopping.Stopping(loaded)
    rule.advance(status, energy)
    values = {"status": status[: rule.needed], "energy": energy[: rule.needed]}
    cube = xr.Dataset(
        {name: (loaded.dims, each) for name, each in values.items()},
        {"scheme": ["nonrobust", "robust"]},
    )
    return rule.needed, Precision.of(cube, loaded.precision).in_words(rule.needed)


@pytest.mark.parametrize("name", ["energy", "price"])
def test_a_row_whose_first_topologies_have_no_design_goes_on(name):
    late = (np.arange(1000) > 40) & (np.arange(1000) % 10 == 0)
    count, said = stop_of(np.where(late, Status.SOLVED, Status.INFEASIBLE), **{name: 3})
    assert 100 < count < 400 and f"is reached with {count} topologies." in said


@pytest.mark.parametrize("name", ["energy", "price"])
def test_a_row_is_given_up_once_its_share_is_negligible(name):
    count, said = stop_of(np.full(1000, Status.INFEASIBLE), **{name: 3})
    # With none of 183 feasible, the exact interval ends below 2 %.
    assert 183 < count < 240
    assert "not reached" in said and "negligible" in said and "± 0" not in said


@pytest.mark.parametrize("target", [{"feasible_share": 0.15}, {"energy": 3}])
@pytest.mark.parametrize("status", [Status.NOT_FOUND, Status.ERROR])
def test_cells_that_may_be_feasible_prove_nothing(status, target):
    count, said = stop_of(np.full(240, status), **target)
    assert count == 240 and "not reached" in said and "may be feasible" in said
    assert "feasible_share ± 0.5" in said or "energy has none" in said


@pytest.mark.slow
def test_a_row_given_up_does_not_hide_behind_the_others(worker, out):
    document = study_with(400, battery_j=[FLAT_BATTERY, 2e4], scheme=["robust"])
    cube = run(document | {"precision": {"energy": 0.1}}, out)
    said = " ".join(analysis.summary_text(cube).split())
    assert 183 < cube.sizes["topology"] < 240 and "energy is given up in 1 row," in said


def test_a_share_is_pinned_down_too(worker, out):
    share = analysis.feasibility(run(study(feasible_share=0.1), out))
    assert 0.075 < ((share.feasible_share_high - share.feasible_share_low) / 2).max() <= 0.1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"precision": {"price": 1}, "sweep": {"scheme": ["robust"]}},
            'needs the scheme "nonrobust"',
        ),
        (
            {"precision": {"energy": 1}, "topologies": {"positions_m": [[[1, 1]]]}},
            "drawn at random",
        ),
        ({"precision": {"energy": 0}}, "above 0"),
    ],
)
def test_a_target_that_makes_no_sense_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        load_study(changes)


@pytest.mark.parametrize("law", [stats.norm(), stats.gamma(4, scale=0.5)])
@pytest.mark.parametrize("needed", [12, 30, 200])
@pytest.mark.slow
def test_intervals_still_cover_after_stopping(law, needed):
    target, repeats = stats.t.isf(0.025, needed - 1) / np.sqrt(needed), 4000
    values = law.rvs((repeats, 3 * needed + 60), random_state=1)
    passes, stop, covered = np.zeros(repeats), np.zeros(repeats), np.zeros(repeats, bool)
    for count in stopping.checked_counts(values.shape[1]):
        _, low, high, _ = mean_interval(values[:, :count], 0.05)
        passes = (passes + 1) * ((high - low) / 2 <= target)
        now = (stop == 0) & (passes >= stopping.PASSES)
        stop[now], covered[now] = count, ((low <= law.mean()) & (law.mean() <= high))[now]
    print(needed, covered.mean(), stop.mean() / needed, np.quantile(stop, 0.95) / needed)
    assert stop.all() and np.median(stop) <= 1.5 * needed
    assert covered.mean() >= least_coverage(repeats, 0.94)
