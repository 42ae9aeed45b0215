import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.figure import Figure

from ntnrobust import InputError, analysis
from ntnrobust.analysis import plots
from ntnrobust.model.solution import Status
from tests.analysis.made_up import made_up_cube
from tests.analysis.studies import with_status

# Those of flights in time need a policy, and are tested with its study.
PLOTS = [getattr(plots, n) for n in plots.__all__ if n not in ("save", "flights", "policies")]


@pytest.fixture
def ax():
    return Figure().subplots()


def line(ax, label):
    return next(line for line in ax.lines if line.get_label() == label)


def small_print(ax):
    return " ".join(" ".join(text.get_text() for text in ax.texts).split())


@pytest.fixture(scope="module")
def pending(cubes):
    return with_status(cubes("forty"), Status.PENDING)


@pytest.mark.parametrize("plot", PLOTS)
def test_every_plot_takes_a_cube_with_no_design(pending, ax, plot):
    assert plot(pending, ax) is ax
    assert "left out: " in small_print(ax)


# The others need two methods to compare, or a variable that this cube lacks.
@pytest.mark.parametrize(
    "plot", [p for p in PLOTS if p not in (plots.price, plots.solvers, plots.breaking_point)]
)
@pytest.mark.parametrize("drop", [False, True])
def test_every_plot_takes_a_single_cell(cubes, ax, plot, drop):
    plot(cubes("per slot").isel(topology=0, scheme=0, epsilon=0, drop=drop), ax)
    assert ax.has_data()


def test_outage_shows_the_table(cubes, ax):
    table = analysis.outage(cubes("paper")).sel(scheme="robust")
    plots.outage(cubes("paper"), ax)
    np.testing.assert_array_equal(line(ax, "robust").get_data(), [table.epsilon, table.outage])
    bars = np.array(ax.collections[0].get_segments())[..., 1]
    np.testing.assert_array_equal(bars.T, [table.outage_low, table.outage_high])


def test_no_outage_is_drawn_as_its_upper_bound(cubes, ax):
    cube = cubes("forty").sel(scheme="robust")
    plots.outage(cube, ax)
    (triangle,) = (line for line in ax.lines if line.get_marker() == "v")
    assert np.array(triangle.get_ydata()) == analysis.outage(cube).outage_high.values
    assert "upper bounds" in small_print(ax)


@pytest.mark.parametrize("plot", [plots.price, plots.energy_against_outage])
def test_a_tiny_price_fills_its_axis(cubes, ax, plot):
    price = analysis.price_of_robustness(cubes("paper")).price.values.ravel()
    plot(cubes("paper"), ax)
    np.testing.assert_allclose(line(ax, "robust").get_ydata(), price)
    assert price.max() < 1e-3 and price.max() > 0.5 * np.ptp(ax.get_ylim())
    assert ax.get_ylabel().endswith("(J)")


def test_a_design_that_never_breaks_is_labelled(cubes, ax):
    plots.breaking_point(cubes("forty"), ax)
    assert ax.get_yticklabels()[-1].get_text() == "never"
    assert np.array(line(ax, "robust").get_ydata()) == ax.get_yticks()[-1]


def test_the_map_shows_each_share(cubes, ax):
    plots.feasibility_map(
        cubes("padded").sel(scheme="robust", epsilon_scope="slot"), ax, against="slots"
    )
    assert [label.get_text() for label in ax.get_yticklabels()] == ["nodes = 2", "nodes = 4"]
    np.testing.assert_array_equal(ax.collections[0].get_array(), [[100, 100], [0, 100]])


def test_the_parts_add_up_to_the_energy(cubes):
    cell = cubes("padded").sel(scheme="robust", nodes=2, slots=3, epsilon_scope="slot", topology=1)
    bars = plots.energy_breakdown(cell, Figure().subplots()).patches
    steps = plots.slot_energies(cell, Figure().subplots()).patches
    parts = [bar.get_width() for bar in bars]
    assert sum(parts) == pytest.approx(cell.energy.item())
    assert [step.get_data().values.sum() for step in steps] == pytest.approx(parts)


def test_the_path_is_drawn_without_its_padding(cubes):
    cell = cubes("padded").sel(scheme="robust", nodes=2, slots=3, epsilon_scope="slot", topology=1)
    speed, bits = (plots.path(cell, Figure().subplots(), color=c) for c in ("speed", "bits"))
    steps = np.diff(cell.position.values[0, :4], axis=0)
    np.testing.assert_allclose(speed.collections[0].get_array(), np.hypot(*steps.T) / (110 / 3))
    assert bits.collections[0].get_array().sum() == pytest.approx(120)
    assert len(line(speed, "node").get_xdata()) == 2


@pytest.mark.parametrize(("name", "label"), [("paper", "(millionths)"), ("forty", "ratio")])
def test_the_histogram_is_readable_and_its_outage_is_the_measured_one(cubes, ax, name, label):
    cube = cubes(name)
    plots.completion_histogram(cube, ax)
    assert ax.get_xlabel().endswith(label)
    steps = [patch.get_data() for patch in ax.patches]
    heights = [step.values - step.baseline for step in steps]
    areas = np.reshape([h @ np.diff(s.edges) for h, s in zip(heights, steps, strict=True)], (-1, 2))
    outage = analysis.outage(cube).outage.values.ravel()
    np.testing.assert_allclose(areas[:, 0] / areas.sum(axis=1), outage, atol=0.002)
    assert np.sum(heights[4] > 0.05) >= 8  # the nonrobust outages spread over many bars


def test_a_histogram_of_very_different_deviations_is_logarithmic(cubes, ax):
    names = ["status", "outage_total", "completion_mean", "completion_histogram"]
    parts = [
        cubes(name)[names].sel(scheme="nonrobust", epsilon=[0.2]) for name in ("paper", "forty")
    ]
    both = xr.concat(parts, xr.DataArray([0.139, 40], dims="phase_std_deg"))
    assert plots.completion_histogram(both, ax).get_xscale() == "symlog"


def test_points_on_a_categorical_axis_differ_in_more_than_their_dash(ax):
    axes = {"topology": 3, "scheme": ["nonrobust", "robust", "calibrated"]}
    axes |= {"route": ["optimized", "tour"], "battery_j": [2e4, 3e4]}
    plots.price(made_up_cube(axes), ax, against="route")
    series = [line for line in ax.lines if not line.get_label().startswith("_")]
    looks = {(line.get_color(), line.get_marker(), line.get_fillstyle()) for line in series}
    assert len(looks) == len(series) == 4


def test_a_narrow_range_of_outages_has_labels_that_stay_apart(cubes, ax):
    plots.energy_against_outage(cubes("paper").sel(scheme=["robust"]), ax)
    ax.figure.draw_without_rendering()
    low, high = ax.get_xlim()
    labels = [label for label in ax.get_xticklabels(which="both") if label.get_text()]
    boxes = [each.get_window_extent() for each in labels if low <= each.get_position()[0] <= high]
    assert len(boxes) >= 2 and all(box.count_overlaps(boxes) == 1 for box in boxes)


def test_too_many_lines_are_cut_openly(ax):
    plots.outage(made_up_cube({"topology": 2, "epsilon": [0.1, 0.2], "battery_j": 30}), ax)
    assert "The first 12 of 30 settings" in small_print(ax)


@pytest.mark.parametrize("plot", [plots.outage, plots.price, plots.feasibility_map])
def test_an_unknown_axis_is_refused(cubes, ax, plot):
    with pytest.raises(InputError, match="against is 'slots'; it must be one of scheme, epsilon"):
        plot(cubes("paper"), ax, against="slots")


def test_a_saved_pdf_has_no_bitmap_fonts(cubes, tmp_path):
    ax = plots.outage(cubes("paper"))
    plots.save(ax, tmp_path / "outage.pdf")
    pyplot.close(ax.figure)
    content = (tmp_path / "outage.pdf").read_bytes()
    assert b"/FontFile2" in content and b"/Type3" not in content


def test_help_shows_the_common_parameters_among_a_plots_own():
    entries = [
        line.partition(" :")[0] for line in plots.solvers.__doc__.splitlines() if " : " in line
    ]
    assert entries == ["cube", "ax", "baseline", "against"]
    assert "against : str, optional\n    A swept key" in plots.solvers.__doc__
    assert "\n\nReturns\n-------\nmatplotlib.axes.Axes\n\nRaises\n" in plots.solvers.__doc__


def test_the_statistics_do_not_import_matplotlib():
    code = "import sys, ntnrobust.analysis; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
