"""Rare outages in a study, and what the analysis makes of them."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

from ntnrobust import analysis, run_study
from ntnrobust.analysis import plots
from tests.study.builders import small

SWEEP = {"scheme": ["robust", "gaussian", "nonrobust"], "epsilon": [1e-9]}


def run(out, **stress):
    return run_study(small(sweep=SWEEP, stress=stress), out, workers=0, progress=False)


def test_turning_it_on_decides_the_verdicts_without_solving_again(out, monkeypatch):
    plain = run(out)
    assert analysis.outage(plain).verdict.values.ravel().tolist()[0] == "undecided"
    assert "rare_events = true" in analysis.summary_text(plain)
    monkeypatch.setattr("ntnrobust.study.worker.solve_cell", None)
    cube = run(out, rare_events=True)
    assert cube.outage_count.equals(plain.outage_count) and cube.energy.equals(plain.energy)

    table = analysis.outage(cube).squeeze()
    assert table.verdict.values.tolist() == ["holds", "violated", "violated"]
    robust = table.sel(scheme="robust")
    assert robust.outage_low < 2.4e-14 < robust.outage_high < 2.7e-14 and robust.outages == 0
    flights = analysis.clean_flights(cube).squeeze().sel(scheme="robust")
    busy = (cube.offloaded_bits.sel(scheme="robust") > 0).sum("slot").mean()
    assert float(flights.flight_outage / robust.outage) == pytest.approx(float(busy), rel=1e-3)
    assert "2.4e-14 [" in analysis.summary_text(cube)
    # Both topologies have the same estimate, so two of them are no more precise than one.
    alone = analysis.outage(cube.isel(topology=0)).squeeze().sel(scheme="robust")
    assert float(alone.outage_high / robust.outage_high) == pytest.approx(1, rel=1e-3)


@pytest.mark.slow
def test_cells_without_an_estimate_keep_their_counts_and_say_so(out, tmp_path):
    cube = run(out, rare_events=True, rain=["median", "lognormal"])
    assert (cube.rare_status.sel(rain="lognormal") == 2).all()
    table = analysis.outage(cube).squeeze().sel(scheme="robust")
    assert table.outage_estimated.values.tolist() == [True, False]
    assert np.isfinite(cube.breaking_point.sel(rain="median")).all()
    assert "does not cover the drawn rain in 6 tests" in " ".join(
        analysis.summary_text(cube).split()
    )
    assert "Rare outages" in analysis.write_report(cube, tmp_path / "page.html").read_text()


def test_one_slot_over_its_target_shows_though_the_mean_is_within(out):
    document = small(
        scenario={"epsilon": [1e-8] + [0.6] * 11},
        sweep={"scheme": ["gaussian"], "epsilon": None},
        stress={"rare_events": True, "samples": 2},
    )
    table = analysis.outage(run_study(document, out, workers=0, progress=False)).squeeze()
    assert table.outage_high < table.target and table.verdict == "violated"


def test_outages_too_small_to_draw_are_named_and_squeeze_nothing(out):
    sweep = {"scheme": ["robust", "quadratic", "calibrated"], "epsilon": [1e-9]}
    scenario = {"phase_std_deg": 20, "data_mbit": 10}
    document = small(scenario=scenario, sweep=sweep, stress={"rare_events": True})
    cube = run_study(document, out, workers=0, progress=False)
    axes = plots.outage(cube, Figure().subplots())
    notes = " ".join(" ".join(text.get_text() for text in axes.texts).split())
    assert "can have no outage" in notes and "triangles" not in notes
    assert plots.schemes(cube, Figure().subplots()).get_xlim()[0] > 1e-7
    text = analysis.summary_text(cube)
    assert "0 (exact)" in text and "99.9999999999" not in text


@pytest.mark.slow
def test_no_verdict_rests_on_version_0_2s_estimate_of_another_law(out):
    document = small(
        sweep={"scheme": ["robust"], "epsilon": [1e-9]},
        stress={"rare_events": True, "error_law": ["normal", "student_t"], "samples": 1},
    )
    document["stress"]["breaking_point"] = False
    cube = run_study(document, out, workers=0, progress=False)
    assert analysis.outage(cube).outage_estimated.all()
    versions = json.loads(cube.attrs["versions"]) | {"ntnrobust": "0.2.0"}
    old = cube.assign_attrs(versions=json.dumps(versions))
    table = analysis.outage(old).squeeze()
    assert table.outage_estimated.values.tolist() == [True, False]
    assert table.verdict.values.tolist() == ["holds", "undecided"]
    assert "Version 0.2 could miss" in " ".join(analysis.summary_text(old).split())
