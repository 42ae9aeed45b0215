"""The unweighted energy, the search error, and what the summary says of harsh paths."""

import numpy as np
import pytest
from scipy import stats

from ntnrobust import InputError, analysis
from ntnrobust.analysis.report.findings import findings
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.model.solution import Status
from tests.analysis.made_up import made_up_cube


def sentences(cube):
    cube.attrs |= {"versions": "{}", "earlier_versions": "[]"}
    cube.attrs["study"] = cube.attrs["study"][:-1] + ', "satellite": {}}'
    return " ".join(line for finding in findings(Answers(cube)) for line in finding.lines)


def test_the_unweighted_price_is_of_the_joules_really_spent():
    axes = {"topology": 2, "scheme": ["robust", "nonrobust"]}
    flying = np.array([[1097.0, 997.0], [2197.0, 1997.0]])
    cube = made_up_cube(axes, energy=[[15, 10], [30, 20]], energy_propulsion=flying)
    price = analysis.price_of_robustness(cube).sel(scheme="robust")
    assert (price.price_percent, price.price_unweighted_percent) == (50, pytest.approx(10))
    reach = stats.t.isf(0.025, 1) * 50
    assert price.price_unweighted_high == pytest.approx(150 + reach)
    assert analysis.energy(cube).energy_unweighted.values.tolist() == [1650, 1500]
    assert analysis.summary_table(cube).price_unweighted[0] == 150
    assert "unweighted (%)" in analysis.summary_text(cube, full=True)
    assert "robust designs: The mean extra weighted energy is 7.5" in sentences(cube)


def test_the_search_error_is_the_excess_over_the_highest_effort():
    status = [[1, 1], [1, 1], [1, 1], [1, Status.NOT_FOUND]]
    energy = [[100, 100.0], [200, 201], [50, 50.5], [70, 0]]
    cube = made_up_cube({"topology": 4, "effort": [10, 1]}, energy=energy, status=status)
    error = analysis.search_error(cube).sel(effort=1)
    assert (error.excess_percent, error.worst_excess_percent) == pytest.approx((0.5, 1.0))
    assert (error.pairs, error.baseline_only, error.excess_percent_low) == (3, 1, 0)
    assert "Search error: weighted energy above that of effort 10" in analysis.summary_text(
        cube, full=True
    )
    said = sentences(cube)
    assert "Effort 1: The mean excess of its weighted energy is 0.50 % [0, 1.75] (3 of 4" in said
    assert "That of its worst topology is 1.0 %" in said
    assert "In 1 cell only the baseline has a design" in said and "ntnrobust advise" in said
    with pytest.raises(InputError, match="several values of 'effort'"):
        analysis.search_error(cube.sel(effort=1))


@pytest.mark.parametrize(("peaks", "said"), [([3.0, 5.0], False), ([3.0, 20.4], True)])
def test_harsh_paths_are_pointed_out(peaks, said):
    cube = made_up_cube({"topology": 2}, peak_acceleration=peaks)
    for text in (analysis.summary_text(cube, full=True), sentences(cube)):
        assert ("exceeds 5 m/s² in 1 of 2 designs, and reaches 20.4" in text) == said


def test_the_topologies_needed_for_a_share_allow_for_cells_that_were_not_found():
    def cube(repeats):
        status = np.repeat([1, 2, 3], np.multiply([70, 27, 3], repeats))
        return made_up_cube({"topology": len(status)}, status=status)

    needed = analysis.topologies_needed(cube(1), 0.05, of="feasible_share").topologies.item()
    for repeats, enough in ((needed // 100, False), (needed // 100 + 1, True)):
        share = analysis.feasibility(cube(int(repeats)))
        assert ((share.feasible_share_high - share.feasible_share_low) / 2 <= 0.05) == enough
    assert analysis.topologies_needed(cube(1), 0.01, of="feasible_share").topologies == np.inf
