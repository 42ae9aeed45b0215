from ntnrobust.study.cli.description import describe
from ntnrobust.study.spec import load_study
from tests.study.builders import small


def lines(**changes):
    return describe(load_study(small(**changes)), "out").splitlines()


def test_the_ends_and_the_papers_world_are_stated():
    assert {
        "  start: 0.0 m east, 500.0 m north",
        "  finish: 10.0 m east, 20.0 m north",
        "Designed for: a ground link in free space, and still air",
        "  phase error: as designed for",
    } <= set(lines(scenario={"finish_m": [10, 20]}))


def test_what_is_assumed_is_told_from_what_is_met():
    found = lines(
        scenario={"rician_k_db": 10, "ground_epsilon": 0.01},
        sweep={"wind_mps": [0, 4]},
        stress={"true_shadowing_db": 3, "true_rate_control": "adaptive"},
    )
    assert {"  rician_k_db = 10", "  ground_epsilon = 0.01", "  wind_mps = 0, 4"} <= set(found)
    assert found[found.index("Flights meet:") + 2 :][:5] == [
        "  shadowing: true_shadowing_db = 3",
        "  fading: as designed for",
        "  wind, in some cases: as designed for",
        "  true_rate_control = adaptive",
        "Not drawn: rain, node position error, excess path loss, blockage, "
        "an antenna pattern, scatter of the power",
    ]


def test_names_keep_their_letter_case_and_flags_are_spelt_as_in_the_file():
    sweep = {"scheme": ["myDNN"], "myDNN.kind": ["Adam", "adam"], "satellite_visible": [True]}
    found = lines(schemes={"myDNN": {"use": lambda scenario, epsilon, kind: None}}, sweep=sweep)
    listed = {line.split()[0]: line.split("  ")[-1] for line in found}
    assert [listed[key] for key in sweep] == ["myDNN", "Adam, adam", "true"]
