import sys

import numpy as np
import pytest

from ntnrobust import InputError
from ntnrobust.inputs import rain_year

LONDON, SINGAPORE = (51.5, -0.14), (1.35, 103.8)


# From the ITU's validation examples for Recommendation ITU-R P.618-13.
@pytest.mark.parametrize(
    ("place", "height_m", "ghz", "elevation", "tilt", "share", "loss"),
    [
        (LONDON, 31.383, 14.25, 31.076991, 0, 0.01, 0.495317),
        (LONDON, 31.383, 29, 31.076991, 0, 1e-4, 23.444445),
        ((41.9, 12.49), 46.123, 29, 40.232036, 0, 0.001, 10.731008),
        ((3.133, 101.7), 51.251, 29, 85.804596, 90, 0.01, 10.213148),
    ],
)
@pytest.mark.parametrize("height_from_map", [False, True])
def test_the_check_values(place, height_m, ghz, elevation, tilt, share, loss, height_from_map):
    height = None if height_from_map else height_m
    year = rain_year(*place, ghz, elevation, polarisation_tilt_deg=tilt, site_height_m=height)
    assert year.loss_db(share) == pytest.approx([loss], abs=0.015)


def test_the_polarisation_is_circular_by_default():
    losses = rain_year(*LONDON, 20, 45).loss_db([0.05, 0.01, 0.001]).ravel()
    assert losses == pytest.approx([0.25, 0.84, 3.53], abs=0.005)


@pytest.mark.parametrize("place", [LONDON, SINGAPORE, (-33.9, 18.4), (-17.7, 179.9)])
def test_every_share_and_elevation_agrees_with_itur(place):
    elevations = np.array([2, 10, 24, 26, 60, 90.0])
    year = rain_year(*place, 20, elevations)
    predict = sys.modules["itur"].models.itu618.rain_attenuation
    for share in (1e-5, 3e-4, 0.004, 0.01, 0.02, 0.05):
        expected = predict(*place, 20, elevations, p=100 * share).value
        assert year.loss_db(share) == pytest.approx(expected, rel=1e-9)


def test_beyond_the_range_of_the_recommendation():
    year = rain_year(*LONDON, 20, [-30, 0, 45])
    assert year.loss_db(0.0501).tolist() == [0, 0, 0]
    assert year.loss_db(1e-9).tolist() == year.loss_db(1e-5).tolist()
    below, on_horizon, high = year.loss_db(0.01)
    assert below == on_horizon > 5 * high


def test_no_loss_above_the_rain_or_where_none_falls():
    for year in (rain_year(*LONDON, 20, [0, 45], site_height_m=4000), rain_year(24, 32.8, 20, 45)):
        assert not year.loss_db([1e-5, 0.05]).any()


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "itur", None)
    with pytest.raises(InputError, match="rain extra; install it with: pip install itur"):
        rain_year(*LONDON, 20, 45)


@pytest.mark.parametrize(
    ("place", "losses"),
    [(LONDON, [0.411, 1.240, 2.232, 4.927]), (SINGAPORE, [1.434, 4.114, 7.667, 24.357])],
)
def test_the_check_values_of_the_whole_atmosphere(place, losses):
    year = rain_year(*place, 20, 45, atmosphere="total")
    assert year.loss_db([0.5, 0.05, 0.01, 0.001]).ravel() == pytest.approx(losses, abs=0.001)
    assert year.loss_db(0.9) == year.loss_db(0.5) == year.fair_loss_db


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    ("place", "ghz", "diameter"), [((30, 31.2), 40, 0.1), ((-16.5, -68.1), 8, 2)]
)
def test_the_whole_atmosphere_agrees_with_itur_between_the_mapped_shares(place, ghz, diameter):
    elevations = [6, 33, 88]
    year = rain_year(*place, ghz, elevations, atmosphere="total", antenna_diameter_m=diameter)
    from itur import atmospheric_attenuation_slant_path as total

    for share in (2e-5, 0.004, 0.014, 0.07, 0.41):
        expected = total(*place, ghz, np.array(elevations), 100 * share, diameter).value
        assert year.loss_db(share) == pytest.approx(expected, rel=0.003)
