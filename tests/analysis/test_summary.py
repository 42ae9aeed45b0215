import csv

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from ntnrobust import InputError, analysis
from ntnrobust.analysis import formatting
from ntnrobust.model.solution import Status
from tests.analysis.made_up import made_up_cube
from tests.analysis.studies import HOSTILE, STUDIES, renamed, with_status


@pytest.mark.parametrize("name", STUDIES)
def test_the_table_agrees_with_the_per_slot_arrays(cubes, name):
    cube = cubes(name)
    per_cell = cube.drop_dims(["slot", "waypoint", "completion_bin"])
    keys = [dim for dim in cube.outage_total.dims if dim != "topology"]
    table = analysis.summary_table(per_cell)
    assert sorted(table.columns[: len(keys)]) == sorted(keys)

    busy = cube.offloaded_bits > 0
    outages = cube.outage_count.where(busy).sum(["topology", "slot"])
    trials = (busy * cube.sample_count).sum(["topology", "slot"])
    expected = xr.Dataset({"outage": outages / trials, "energy": cube.energy.mean("topology")})
    expected = expected.to_dataframe(list(table.columns[: len(keys)]))
    np.testing.assert_allclose(table[["outage", "energy"]], expected[["outage", "energy"]])
    assert (table[[str(kind) for kind in Status]].sum(axis=1) == cube.sizes["topology"]).all()
    assert "Outage against its target" in (text := analysis.summary_text(per_cell, full=True))
    assert "\nTested against phase error" in text


def test_a_selection_gives_the_same_rows(cubes):
    cube = cubes("wrong")
    whole = analysis.summary_table(cube)
    part = analysis.summary_table(cube.sel(scheme="robust", true_phase_std_deg=8, rain="lognormal"))
    row = whole.query("true_phase_std_deg == 8 and rain == 'lognormal'").reset_index(drop=True)
    pd.testing.assert_frame_equal(part[row.columns], row, check_dtype=False)
    assert not part.independent_slots.item()


def test_the_text_shows_the_tiny_effects_of_the_papers_deviation():
    axes = {"topology": 3, "scheme": ["robust", "nonrobust"], "epsilon": [0.2]}
    energy = np.array([100.58, 102.58, 104.58])[:, None] + [0.00054, 0]
    cube = made_up_cube(
        axes,
        energy=energy[..., None],
        outages=np.array([[16], [1000]]),
        completion_mean=np.array([[1.0000066], [0.9999954]]),
    )
    lines = [" ".join(line.split()) for line in analysis.summary_text(cube, full=True).splitlines()]
    low, high = stats.binomtest(48, 3000).proportion_ci()
    assert (round(low, 5), round(high, 5)) == (0.01182, 0.02116)
    assert "robust 0.2 100 % 102.58054 102,584 0.2 0.016 [0.011, 0.022] holds" in lines
    assert "nonrobust 0.2 100 % 102.58000 102,583 0.2 1 [0.998, 1] violated" in lines
    assert any(line.endswith(" 1.00000660") for line in lines)
    assert any(line.startswith("robust 0.2 3 0.00054") for line in lines)


def test_the_text_says_what_is_left_out_and_why(cubes):
    cube = with_status(cubes("paper"), Status.PENDING, topology=2)
    cube = with_status(cube, Status.ERROR, "bad\x1b[2J\nluck", topology=1, scheme=0, epsilon=1)
    cube["sample_count"][0, 0, 0] = 399
    text = analysis.summary_text(renamed(cube, "a\x1b]0;b"), full=True)
    assert "8 of 12 cells done (7 solved, 4 pending, 1 error)" in text
    assert "fewer than the 400 draws asked for: 1" in text
    assert text.count("1 pending, 1 error") == 3  # outage, flights and price
    assert "topology=1 scheme=robust epsilon=0.2\n  bad\ufffd[2J luck" in text
    assert "\x1b" not in text


def test_reasons_that_differ_only_in_numbers_are_one_kind():
    reasons = ["needs 20,161 J", "needs 3.5 J", "too far", "boom", ""]
    cube = made_up_cube({"topology": 5}, status=[2, 2, 2, 4, 0], reason=np.array(reasons))
    assert analysis.failures(cube).values.tolist() == [
        ["error", 1, "boom", "topology=3"],
        ["infeasible", 2, "needs 20,161 J", "topology=0"],
        ["infeasible", 1, "too far", "topology=2"],
    ]


def test_the_csv_keeps_every_digit_and_runs_no_formula(tmp_path):
    cube = made_up_cube({"topology": 2, "route": [HOSTILE, 'a,\r"b']}, energy=-102.58054 / 3)
    path = analysis.write_summary_csv(cube, tmp_path / "summary.csv")
    with path.open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["route"] for row in rows] == [f"'{HOSTILE}", 'a,\r"b']
    assert float(rows[0]["energy"]) == -102.58054 / 3 and rows[0]["energy_p05_low"] == ""


@pytest.mark.parametrize("write", [analysis.write_summary_csv, analysis.write_report])
def test_only_an_earlier_output_is_replaced(cubes, tmp_path, write):
    cube, path = cubes("infeasible"), tmp_path / "out"
    first = write(cube, path).read_bytes()
    assert write(cube, path).read_bytes() == first
    path.write_text("my thesis")
    for target, cause in [(path, "not an earlier"), (tmp_path, "folder"), (path / "x", "folder")]:
        with pytest.raises(InputError, match=cause):
            write(cube, target)
    assert path.read_text() == "my thesis" and list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (formatting.chance_estimate(0, 0, 1.05e-6), "0 [0, 0.000002]"),
        (formatting.chance_estimate(1, 0.999953, 1, 100), "100 % [99.995, 100]"),
        (
            formatting.chance_estimate(0.9999996, 0.99, 0.99999999),
            "0.9999996 [0.9900000, 1]",
        ),
        (formatting.estimate(102.58, 101.26, 103.91, " J"), "102.6 J [101.2, 104.0]"),
        (formatting.estimate(32.91, 32.9099999, 32.9100001), "32.910 [32.909, 32.911]"),
        (formatting.estimate(0.00054, np.nan, np.nan), "0.0005400"),
        (formatting.percent(0.99999), "99.9990 %"),
        (formatting.percent(np.nan), "n/a"),
        (formatting.value_text("epsilon", 0.1000001), "0.1000001"),
    ],
)
def test_figures_are_never_rounded_into_a_stronger_claim(text, expected):
    assert text == expected
