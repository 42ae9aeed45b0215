import numpy as np
import pytest

from ntnrobust import InputError, Scenario, solve
from ntnrobust.model.topology import uniform_positions


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"batery_j": 1}, "battery_j"),
        ({"epsilon": 0}, "epsilon"),
        ({"epsilon": 1}, "epsilon"),
        ({"duration_s": float("nan")}, "duration_s"),
        ({"battery_j": float("inf")}, "battery_j"),
        ({"slots": 10.5}, "slots"),
        ({"slots": True}, "slots"),
        ({"slots": 10_001}, "10,000"),
        ({"altitude_m": "100"}, "altitude_m"),
        ({"start_m": [1, 2, 3]}, "start_m"),
        ({"data_mbit": [0, 0]}, "at least one node"),
        ({"satellite_range_km": [600, 700]}, "2 entries for 110 slots"),
        ({"off_boresight_deg": 1}, "half_power_angle_deg"),
    ],
)
def test_a_bad_key_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        Scenario(**keys)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"positions": []}, "positions"),
        ({"positions": [[0, np.nan], [0, 0]]}, "positions"),
        ({"positions": [[0, 0]]}, "data_mbit has 2 entries for 1 node"),
        ({"scenario": {"slots": 3}}, "Scenario"),
        ({"scheme": "robustt"}, "nonrobust"),
        ({"route": "shortest"}, "tour"),
        ({"solver": "ipopt"}, "bcd"),
    ],
)
def test_a_bad_argument_of_solve_is_named(arguments, words):
    good = {"scenario": Scenario(data_mbit=[1, 2]), "positions": [[0, 0], [1, 1]]}
    with pytest.raises(InputError, match=words):
        solve(**good | arguments)


def test_numpy_values_are_taken_like_plain_ones():
    given = Scenario(slots=np.int64(2), epsilon=np.array([0.1, 0.2]), battery_j=np.float32(8))
    assert given == Scenario(slots=2, epsilon=[0.1, 0.2], battery_j=8)


def test_replace_checks_the_copy_and_leaves_the_original():
    scenario = Scenario(slots=2, epsilon=[0.1, 0.2])
    assert scenario.replace(battery_j=5).battery_j == 5
    assert scenario.battery_j == 20_000
    with pytest.raises(InputError, match="2 entries for 3 slots"):
        scenario.replace(slots=3)


def test_a_topology_depends_on_its_seed_and_number_alone():
    positions = uniform_positions(7, 3, 500, (1000, 10))
    assert np.array_equal(positions[:10], uniform_positions(7, 3, 10, (1000, 10)))
    assert positions.max(axis=0) == pytest.approx([1000, 10], rel=0.02)
    for seed, topology in [(7, 4), (8, 3), (3, 7)]:
        assert not np.isin(uniform_positions(seed, topology, 500, (1000, 10)), positions).any()
