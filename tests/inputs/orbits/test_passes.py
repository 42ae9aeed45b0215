"""Passes of circular orbits and of element sets."""

import pickle
import socket
import sys
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from ntnrobust.geo.orbits import EARTH_RADIUS_M, circular_track
from ntnrobust.inputs import read_satellite
from ntnrobust.model.bounds import prove_infeasible
from ntnrobust.model.channel import free_space_gain
from ntnrobust.model.errors import InputError
from ntnrobust.model.problem import build_problem
from ntnrobust.model.scenario import Scenario
from tests.inputs.builders import CLEAN, elements, load

PAPER = Scenario()
EPOCH = datetime(2024, 4, 9, 12, tzinfo=UTC)
PLACE = {"latitude_deg": 47.8, "longitude_deg": 11.1}
FLEET = f"0 ALPHA-1 (TEST)\n{elements()}\nBETA 2\n{elements('A0002', inclination=87)}"


def circular(scenario=PAPER, **keys):
    return read_satellite({"height_km": 600} | keys, None).fly(scenario)


def orbit(folder, content=None, **keys):
    (folder / "orbit.tle").write_text(content or elements())
    return read_satellite({"tle_file": "orbit.tle"} | PLACE | keys, folder)


def test_ranges_and_losses_are_those_of_3gpp():
    low, middle, high = (circular_track(600e3, peak, np.zeros(1)) for peak in (10, 30, 90))
    assert low.range_m / 1e3 == pytest.approx(1932, abs=0.5)
    assert middle.range_m / 1e3 == pytest.approx(1075.1, abs=0.05)
    assert high.range_m == pytest.approx(600e3)
    assert middle.elevation_deg == pytest.approx(30)
    losses = [-10 * np.log10(free_space_gain(middle.range_m[0], f * 1e9)) for f in (2, 20, 30)]
    assert losses == pytest.approx([159.1, 179.1, 182.6], abs=0.05)


def test_a_slot_is_taken_at_its_end_and_the_default_flight_is_centred():
    flown = circular()
    assert np.argmin(flown.range_m) == 54
    assert flown.range_m[:54] == pytest.approx(flown.range_m[55:109][::-1])
    assert flown.direction_cosine[0] > 0 > flown.direction_cosine[-1]
    later = circular(time_from_peak_s=0)
    assert later.range_m[:55] == pytest.approx(flown.range_m[55:])
    assert later.true.satellite_range_km == pytest.approx(later.range_m / 1e3)
    assert later.true.direction_cosine == pytest.approx(later.direction_cosine)


def test_the_direction_cosine_is_the_closing_speed_over_the_orbital_speed():
    track = circular_track(600e3, 40, np.arange(-200.0, 200))
    closing = -np.gradient(track.range_m)[1:-1]
    assert track.direction_cosine[1:-1] == pytest.approx(closing / 7561.7, abs=1e-4)


def test_a_circular_orbit_agrees_with_skyfield(tmp_path):
    real = orbit(tmp_path, elements(inclination=87), min_peak_elevation_deg=45).fly(PAPER)
    peak = np.argmin(real.range_m)
    distance, elevation = real.range_m[peak], real.elevation_deg[peak]
    rise = 2 * EARTH_RADIUS_M * distance * np.sin(np.radians(elevation))
    height = np.sqrt(EARTH_RADIUS_M**2 + distance**2 + rise) - EARTH_RADIUS_M
    ideal = circular(height_km=height / 1e3, peak_elevation_deg=elevation)
    assert abs(peak - 54) <= 1
    assert elevation >= 45
    assert ideal.range_m == pytest.approx(real.range_m, rel=0.005)
    assert ideal.elevation_deg == pytest.approx(real.elevation_deg, abs=0.6)
    assert ideal.direction_cosine == pytest.approx(real.direction_cosine, abs=0.05)


def test_a_design_for_constant_range_still_flies_the_pass():
    flown = circular(design_for="Constant_Range")
    assert flown.assumed == PAPER
    assert flown.true == circular().assumed != PAPER


def test_the_mask_hides_slots_and_the_proof_says_so():
    satellite = read_satellite({"height_km": 600, "time_from_peak_s": 240}, None)
    flown = satellite.fly(PAPER)
    assert flown.visible.tolist() == (flown.elevation_deg >= 10).tolist()
    hidden = f"below the elevation mask in {(~flown.visible).sum()} of 110 slots"
    assert 0 < flown.visible.sum() < 110
    assert hidden in satellite.check([PAPER])[0]
    assert hidden in prove_infeasible(build_problem(flown.assumed, [[0, 0]]), 8.0)


def test_swept_keys_change_the_pass_and_are_described():
    satellite = read_satellite({}, None, swept={"height_km": [600, 1200], "epsilon": [0.1]})
    assert satellite.fly(PAPER, height_km=1200).range_m.min() == pytest.approx(1200e3)
    assert satellite.describe(PAPER)[1] == (
        "  height_km 600: range 600 to 720 km, elevation 54.7° to 90.0°, "
        "110 of 110 slots above the mask"
    )


def test_the_next_pass_is_the_first_and_needs_no_clock_or_network(tmp_path, monkeypatch):
    monkeypatch.setattr(socket, "socket", None)
    satellite = orbit(tmp_path, start="Next Pass")
    flown = pickle.loads(pickle.dumps(satellite)).fly(PAPER)
    peak = flown.start + timedelta(seconds=55)
    waiting = Scenario(duration_s=(peak - EPOCH).total_seconds() - 600, slots=2000)
    assert not orbit(tmp_path, start=EPOCH).fly(waiting).visible.any()
    assert flown.visible[54]
    assert orbit(tmp_path, after=peak + timedelta(minutes=1)).fly(PAPER).start > peak
    at_that_time = orbit(tmp_path, start=flown.start.isoformat()).fly(PAPER)
    assert np.array_equal(at_that_time.range_m, flown.range_m)


@pytest.mark.parametrize(
    "start", ["2024-04-09T14:00:00+02:00", "2024-04-09 12:00 UTC", datetime(2024, 4, 9, 12)]
)
def test_a_start_is_utc_unless_it_says_otherwise(tmp_path, start):
    assert orbit(tmp_path, start=start).fly(PAPER).start == EPOCH


@pytest.mark.parametrize(("days", "warned"), [(3, False), (30, True), (-30, True)])
def test_elements_weeks_from_the_flight_get_a_warning(tmp_path, days, warned):
    warnings = orbit(tmp_path, after=EPOCH + timedelta(days=days)).check([PAPER])
    assert any("days away from the flight" in warning for warning in warnings) == warned


def test_a_georeferenced_site_places_the_observer(tmp_path):
    stated = orbit(tmp_path, latitude_deg=47.8275, longitude_deg=11.065).fly(PAPER)
    sited = read_satellite({"tle_file": "orbit.tle"}, tmp_path, load(tmp_path, CLEAN)).fly(PAPER)
    assert sited.range_m == pytest.approx(stated.range_m, abs=1)
    with pytest.raises(InputError, match="needs to know where the site is"):
        read_satellite({"tle_file": "orbit.tle"}, tmp_path)


@pytest.mark.parametrize(
    ("wanted", "number"),
    [(90001, "90001"), ("alpha 1", "90001"), ("Beta 2", "A0002"), (100002, "A0002")],
)
def test_a_satellite_is_chosen_by_name_or_number(tmp_path, wanted, number):
    resolved = orbit(tmp_path, FLEET, satellite=wanted).resolved()
    assert resolved["elements"][0][2:7] == number
    assert resolved == orbit(tmp_path, "\n".join(resolved["elements"])).resolved()


def test_of_several_sets_for_one_satellite_the_nearest_is_used(tmp_path):
    history = elements(day=100.5) + elements(day=130.5)
    assert orbit(tmp_path, history, start=EPOCH).elements.epoch == EPOCH
    assert orbit(tmp_path, history).elements.epoch == EPOCH + timedelta(days=30)


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        (FLEET, {}, r"2 satellites: ALPHA-1 \(TEST\) \(90001\), BETA 2"),
        (FLEET, {"satellite": "Gamma"}, "satellite is 'Gamma'; the file has ALPHA-1"),
        (elements(), {"satellite": "Gamma"}, "no names, only the numbers 90001"),
        (elements().replace("53.0", "54.0"), {}, "line 2 ends in the checksum"),
        (elements().replace("   ", " "), {}, "line 1 has 67 characters"),
        (elements().replace(".9000", ".9OOO"), {}, "line 2 does not have the fixed columns"),
        (elements()[:70], {}, "not followed by its second"),
        (elements()[:70] + elements("90002")[70:], {}, "different satellites"),
        ("No data", {}, "no two-line elements"),
        (elements(inclination=5), {}, "does not rise to 10° over the site in the 14 days"),
        (elements(drag=" 50000-0"), {"start": "2025-04-09"}, "give no orbit on 2025-04-09"),
        (elements(inclination=0, turns=1.0027), {"longitude_deg": 100}, "stays in view"),
        (None, {"start": "09/04/2024"}, 'it must be "next pass", or a time'),
        (None, {"start": EPOCH, "time_from_peak_s": 0}, 'goes with start = "next pass"'),
        (None, {"height_km": 600}, "for a circular orbit"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_bad_orbits_are_refused(tmp_path, content, keys, cause):
    with pytest.raises(InputError, match=cause):
        orbit(tmp_path, content, **keys).check([PAPER])


@pytest.mark.parametrize(
    ("table", "given", "cause"),
    [
        ({}, (), "give height_km"),
        ({"height_km": [500, 600]}, (), r"move it to \[sweep\]"),
        ({"height": 600}, (), "did you mean height_km"),
        ({"height_km": 600, "satellite": 5}, (), "satellite needs tle_file"),
        ({"height_km": 600}, ("satellite_range_km",), "satellite_range_km has no effect"),
    ],
)
def test_keys_that_do_not_go_together_are_refused(table, given, cause):
    with pytest.raises(InputError, match=cause):
        read_satellite(table, None, given=given)


def test_only_elements_need_skyfield(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "skyfield.api", None)
    assert circular().visible.all()
    with pytest.raises(InputError, match=r"needs skyfield.*pip install"):
        orbit(tmp_path, elements("90003")).check([PAPER])


@pytest.mark.parametrize("days", [30, 100, 400, 3000])
@pytest.mark.parametrize("key", ["after", "start"])
def test_a_satellite_that_has_fallen_stays_down(tmp_path, key, days):
    falling = elements(turns=15.8, drag=" 45000-2")  # in about 20 days
    with pytest.raises(InputError, match="give no orbit"):
        orbit(tmp_path, falling, **{key: EPOCH + timedelta(days=days)}).fly(PAPER)
    assert orbit(tmp_path, falling, start=EPOCH + timedelta(days=5)).fly(PAPER).range_m.max() < 14e6


@pytest.mark.parametrize(("lead_s", "same_pass"), [(10, False), (54, False), (57, True)])
def test_a_flight_never_starts_before_after(tmp_path, lead_s, same_pass):
    first = orbit(tmp_path).fly(PAPER).start
    after = first + timedelta(seconds=55 - lead_s)  # so long before the peak
    start = orbit(tmp_path, after=after).fly(PAPER).start
    assert start >= after and (abs(start - first) < timedelta(seconds=2)) == same_pass
