import base64
from html.parser import HTMLParser
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

from ntnrobust import InputError, analysis
from ntnrobust.analysis.report.figures import figures
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.model.solution import Status
from tests.analysis.made_up import made_up_cube
from tests.analysis.studies import HOSTILE, renamed, with_status


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))
        svgs = [link.partition(",")[2] for link in self.links if link.startswith("data:image/svg")]
        self.images = [ElementTree.fromstring(base64.b64decode(svg)) for svg in svgs]

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        if self.lasttag != "style":
            self.text += data


@pytest.mark.slow
def test_the_page_is_whole_and_self_contained(cubes, tmp_path):
    page = Page(analysis.write_report(cubes("forty"), tmp_path / "report.html"))
    parts = ["outage target holds", "Findings", "Plots", "Tables", "Provenance"]
    assert sorted(parts, key=page.text.index) == parts
    assert len(page.images) == 11 and "Cells without a design" not in page.text
    assert all(link.startswith("data:") for link in page.links) and "script" not in page.tags
    assert "nan" not in page.text.split() and "scenario.phase_std_deg40.0" in page.text


def test_users_text_stays_text(cubes, tmp_path):
    cube = with_status(cubes("site and pass"), Status.ERROR, f"{HOSTILE}\x00!", design_for=0)
    page = Page(
        analysis.write_report(renamed(cube, f"</title>{HOSTILE}\ud800"), tmp_path / "r.html")
    )
    assert "script" not in page.tags
    assert f"Study </title>{HOSTILE}" in page.text and f"{HOSTILE}\ufffd!" in page.text
    elements = [element for image in page.images for element in image.iter()]
    assert not [element for element in elements if element.tag.endswith("script")]
    assert {HOSTILE[:19] + "…", "$\\frac{$", "風車"} <= {element.text for element in elements}


@pytest.mark.slow
def test_a_cube_with_further_dimensions_and_gaps(cubes, tmp_path):
    cube = with_status(
        cubes("padded").sel(epsilon_scope="flight"), Status.PENDING, nodes=0, slots=0
    )
    page = Page(analysis.write_report(cube, tmp_path / "report.html"))
    assert "4 nodes need a slot each; slots is 3" in page.text
    assert "Cells still pending: 4." in page.text


@pytest.mark.parametrize("status", [Status.PENDING, Status.INFEASIBLE])
def test_a_cube_with_no_design(cubes, tmp_path, status):
    cube = with_status(cubes("paper"), status, "no battery" if status else "")
    page = Page(analysis.write_report(cube, tmp_path / "report.html"))
    assert len(page.images) == 1 and "holds" not in page.text.partition("Provenance")[0]


def drawn_for(cube, monkeypatch):
    """The figures by their section's title, without turning them into images."""
    monkeypatch.setitem(figures.__globals__, "_image", lambda figure, *words: figure)
    return {section.title: section.images for section in figures(Answers(cube))}


@pytest.mark.slow
def test_panels_side_by_side_share_their_colour_scale(cubes, monkeypatch):
    cube = cubes("outdoors").sel(altitude_m=100)
    panels = drawn_for(cube, monkeypatch)["Where the ground link fails"]
    shown = [each for panel in panels for each in panel.axes[0].collections if each.colorbar]
    assert len({each.get_array().max() for each in shown}) == 2
    assert {each.get_clim() for each in shown} == {(0, 100)}


def test_one_design_gets_its_flight_and_no_plot_of_one_point(cubes, monkeypatch):
    titles = list(drawn_for(cubes("paper").isel(scheme=[0], epsilon=[0]), monkeypatch))
    assert titles == ["The first solved design", "Completion ratio", "Weighted energy in its parts"]


def test_a_selection_that_hides_its_conditions_is_refused(cubes, tmp_path):
    cube = cubes("wrong").sel(true_phase_std_deg=20, drop=True)
    with pytest.raises(InputError, match="true_phase_std_deg"):
        analysis.write_report(cube, tmp_path / "report.html")


def test_the_panels_have_the_verdicts_and_times_of_the_tables(monkeypatch):
    axes = {"topology": 1, "scheme": ["robust", "mine"], "epsilon": [0.1], "battery_j": 12}
    seconds = np.array([3.0, 1.0])[:, None, None, None]  # the first scheme does the shared work
    cube = made_up_cube(axes | {"solver": ["joint", "bcd"]}, outages=75, solve_seconds=seconds)
    assert (analysis.outage(cube.isel(battery_j=0, solver=0)).verdict == "holds").all()
    assert (analysis.outage(cube).verdict == "undecided").all()
    remarks = {}

    def right_labels(figure, title, *caption):
        if title.endswith("compared") and title not in remarks:
            right = figure.axes[0].child_axes[0]
            remarks[title] = {label.get_text().split()[-2:][0] for label in right.get_yticklabels()}

    def only_comparisons(plot, part):
        is_wanted = getattr(plot, "func", None) is figures.__globals__["_part_of"]
        return plot(part, Figure().subplots()).figure if is_wanted else Figure()

    monkeypatch.setitem(figures.__globals__, "_drawn", only_comparisons)
    monkeypatch.setitem(figures.__globals__, "_image", right_labels)
    figures(Answers(cube))
    assert remarks == {"Schemes compared": {"undecided"}, "Solvers compared": {"2.0"}}
