"""Bad input ends with status 2 and one message, before anything is started or written."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from ntnrobust import InputError
from ntnrobust.model.rules import Number
from ntnrobust.model.scenario import KEYS
from ntnrobust.study.spec import load_study
from tests.study.builders import small, write_study

MANY = str([place / 2000 for place in range(1, 1001)])
NUMERIC_KEYS = [
    name
    for name, key in KEYS.items()
    if isinstance(key.rule, Number) and key.rule.low <= 1 <= key.rule.high
]

BAD_STUDIES = [
    ("", "sets no key"),
    ("seed = ", "not valid TOML|line 1"),
    ("[sweep]\nscheme = [robust]", "line 2|text needs quotes"),
    ("name = “a”", "quotes must be straight"),
    ("[scenario]\nepsilon = 0,1", "decimal point"),
    ("[scenario]\nslots = 1\nslots = 2", "only once|slots"),
    ('[topologies]\nfile = "C:\\sites\\a.csv"', "single quotes"),
    ("seed = " + "9" * 5000, "too long"),
    ("seed = " + "[" * 5000, "nested too deeply"),
    ("sed = 1", "'sed'|did you mean seed?"),
    ("[scenarios]\nslots = 1", "did you mean scenario?"),
    ("[scenario]\nbatery_j = 1", "[scenario]|batery_j|did you mean battery_j?"),
    ("[scenario]\nbattery = 1", "did you mean battery_j?"),
    ("[sweep]\nepsilons = [0.1]", "[sweep]|did you mean epsilon?"),
    ("[stress]\nbatery_j = 1", "did you mean battery_j?|[scenario]"),
    ("[scenario]\nsamples = 10", "samples|put it in [stress]"),
    ("[scenario]\nsolver = 'bcd'", "put it in [sweep]"),
    ("[scenario]\nseed = 1", "top of the file"),
    ("slots = 10", "put it in [scenario]"),
    ("[sweep]\nrain = ['median']", "put it in [stress]"),
    ("scenario = 3", "scenario is 3|one table"),
    ("[[sweep]]\nepsilon = [0.1]", "one table"),
    ("seed = -1", "seed is -1|from 0"),
    ("seed = 1.5", "whole number"),
    ("seed = 2024-01-01", "seed is"),
    ("name = 3", "name is 3|text"),
    ("name = ''", "name is ''"),
    ('name = "a\\u0000b"', "name is"),
    ("name = '../up'", "name is '../up'|plain file name|--out"),
    ("name = 'C:x'", "plain file name"),
    ("name = 'nul'", "plain file name"),
    (f"name = '{'ü' * 150}'", "200 bytes"),
    ("deadline_s = 0", "deadline_s is 0"),
    ("[scenario]\nbattery_j = true", "battery_j is True|a number from"),
    ("[scenario]\nbattery_j = '5'", "battery_j is '5'"),
    ("[scenario]\nbattery_j = nan", "battery_j is nan"),
    ("[scenario]\nslots = inf", "slots is inf"),
    ("[scenario]\nslots = 10001", "10,000"),
    ("[scenario]\nantennas = 1000000", "256"),
    ("[scenario]\nepsilon = 1", "below 1"),
    ("[scenario]\nepsilon = [0.1, 0.2]", "2 entries for 110 slots"),
    ("[scenario]\ndata_mbit = [1, 2]", "2 entries for 10 nodes"),
    ("[scenario]\nslots = 5\n[sweep]\nslots = [5]", "slots is also set in [scenario]"),
    ("[topologies]\nnodes = 5\n[sweep]\nnodes = [5]", "also set in [topologies]"),
    ("[satellite]\nheight_km = 500\n[sweep]\nheight_km = [600]", "also set in [satellite]"),
    ("[sweep]\nepsilon = []", "[sweep] epsilon is []|one or more"),
    ("[sweep]\nepsilon = 0.1", "[brackets]"),
    ("[sweep]\nsolver = 'bcd'", "[brackets]"),
    ("[sweep]\nepsilon = [0.1, [0.2]]", "entry 2"),
    ("[sweep]\nepsilon = [0.1, -inf]", "entry 2 is -inf"),
    ("[sweep]\nepsilon = [0.1, 1e-1]", "repeats the value 0.1"),
    ("[sweep]\nepsilon = [0.3, 0.30000000000000004]", "repeats"),
    ("[sweep]\nslots = [20, 20.0]", "repeats the value 20"),
    ("[sweep]\nphase_std_deg = [0.0, -0.0]", "repeats"),
    ("[sweep]\nscheme = ['robust', 'Robust ']", "repeats the value 'robust'"),
    ("[sweep]\nscheme = ['best']", '"calibrated"'),
    ("[sweep]\nstart_m = [[0, 0], [1, 1]]", "start_m is not a scalar"),
    (f"[sweep]\nbattery_j = {list(range(1, 10_002))}", "10,001 values|10,000"),
    ("[scenario]\nepsilon = [0.1, 0.2]\n[sweep]\nslots = [2, 3]", "for 3 slots|slots = 3"),
    ("[scenario]\ndata_mbit = [1, 2]\n[sweep]\nnodes = [2, 3]", "for 3 nodes|[sweep] has nodes"),
    ("[scenario]\nantenna_offset_db = [0, 1]\n[sweep]\nantennas = [2, 1]", "antennas = 1"),
    (
        "[sweep]\nsolver = ['joint', 'bcd']\nwind_mps = [0, 4]",
        "[sweep] the solver bcd|([sweep] has wind_mps = 4.0, solver = 'bcd')",
    ),
    (
        "[scenario]\nwind_mps = 4\n[sweep]\nsolver = ['joint', 'bcd']",
        "[scenario] the solver bcd|([sweep] has solver = 'bcd')",
    ),
    ("[sweep]\noff_boresight_deg = [0, 1]", "needs half_power_angle_deg"),
    ("[sweep]\ndata_mbit = [10, 0, 5]", "[sweep] data_mbit must be above 0"),
    ("[sweep]\nscheme = ['calibrated']\nepsilon = [0.1, 1e-13]", "1e-13|calibrated"),
    (
        "[sweep]\nscheme = ['robust', 'calibrated']\nepsilon = [0.1, 1e-9]\n"
        "slots = [10, 5000]\nepsilon_scope = ['slot', 'flight']",
        "for the flight|calibrated",
    ),
    ("[sweep]\n" + "\n".join(f"{key} = [1]" for key in NUMERIC_KEYS), "keys|the limit is 24"),
    ("[topologies]\ncount = 0", "[topologies] count is 0"),
    ("[topologies]\ncount = 1e12", "1,000,000"),
    ("[topologies]\nnodes = 501", "500"),
    ("[topologies]\narea_m = [100, -1]", "area_m|entry 2"),
    ("[topologies]\njitter_m = 5", "needs file"),
    ("[topologies]\npositions_m = [[1, 2], [3, 4]]", "one list of points per topology"),
    ("[topologies]\npositions_m = []", "one list of points per topology"),
    ("[topologies]\npositions_m = [[[1, 2]], []]", "positions_m[1]"),
    ("[topologies]\npositions_m = [[[1, nan]]]", "positions_m[0]|nan"),
    ("[topologies]\npositions_m = [[[1, 2]]]\ncount = 5", "count is 5, but positions_m has 1"),
    ("[topologies]\npositions_m = [[[1, 2]]]\narea_m = [1, 1]", "area_m does not go"),
    ("[topologies]\npositions_m = [[[1, 2]]]\n[sweep]\nnodes = [1]", "cannot be swept"),
    ("[topologies]\nfile = 'gone.csv'", "[topologies]|gone.csv|no such file"),
    ("[stress]\nsamples = 0", "[stress] samples is 0"),
    ("[stress]\nsamples = 1e15", "100,000,000"),
    ("[stress]\nbreaking_point = 1", "true or false"),
    ("[stress]\nerror_law = 'cauchy'", '"student_t"'),
    ("[stress]\nrain = []", "one or more"),
    ("[stress]\ntrue_phase_std_deg = [8, 8.0]", "repeats"),
    (f"[stress]\nslot_correlation = {MANY}\nrain = ['median', 'lognormal']", "2,000 true"),
    ("[satellite]\npeak_elevation_deg = 50", "[satellite]|height_km"),
    ("[sweep]\ndesign_for = ['pass']", "[satellite]|height_km"),
    (f"[topologies]\ncount = 100000\n[sweep]\nepsilon = {MANY}", "200,000,000 cells|10,000,000"),
    ("[topologies]\ncount = 1000000\n[scenario]\nslots = 10000", "bytes|the limit is"),
    ("[topologies]\ncount = 1000000\nnodes = 500", "node positions"),
    (f"[sweep]\nheight_km = {list(range(500, 600))}\ntime_from_peak_s = {MANY}", "passes"),
]


def assert_refused(ended, *words):
    assert ended.status == 2
    assert ended.out == ""
    assert len(ended.err.splitlines()) == 1
    assert len(ended.err) < 700
    assert [word for word in words if word not in ended.err] == []


@pytest.mark.parametrize(("text", "words"), BAD_STUDIES, ids=[t[:60] for t, _ in BAD_STUDIES])
@pytest.mark.parametrize("name", ["check", "run"])
def test_a_bad_study_is_refused_with_file_key_and_what_is_allowed(command, name, text, words):
    Path("bad.toml").write_text(text + "\n", encoding="utf-8")
    assert_refused(command(name, "bad.toml"), "bad.toml: ", *words.split("|"))
    assert [path.name for path in Path().iterdir()] == ["bad.toml"]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda path: None, "no such file"),
        (Path.mkdir, "a folder"),
        (os.mkfifo, "not a regular file"),
        (lambda path: path.write_bytes(bytes(range(256)) * 9), "not a text file"),
        (lambda path: path.write_bytes(b"#" * 5_000_000), "larger than the limit of 4 MB"),
    ],
)
def test_what_is_no_study_file_is_refused(command, make, words):
    make(Path("bad.toml"))
    assert_refused(command("run", "bad.toml"), "bad.toml: ", words)


@pytest.mark.parametrize(
    "flags",
    [
        ["--workers", "-1"],
        ["--workers", "two"],
        ["--workers", "0", "--address", "127.0.0.1:1"],
        ["--worker", "0"],
        ["--out"],
        ["--workers", "0", "--out", ""],
        ["--workers", "0", "--out", "study.toml"],
        ["--workers", "0", "--out", "."],
        ["other.toml"],
    ],
)
def test_bad_flags_are_refused(command, flags):
    text = Path(write_study(small())).read_text()
    ended = command("run", "study.toml", *flags)
    assert (ended.status, ended.out) == (2, "")
    assert "Error: " in ended.err
    assert [path.read_text() for path in Path().iterdir()] == [text]


@pytest.mark.parametrize("name", ["summary", "report", "replay", "export"])
@pytest.mark.parametrize("cube", ["gone.zarr", "study.toml", "."])
def test_what_is_no_cube_is_refused(command, name, cube):
    write_study(small())
    assert_refused(command(name, cube), cube)
    assert [path.name for path in Path().iterdir()] == ["study.toml"]


@pytest.mark.parametrize("source", [3, [], {1: 2}, {"sweep": {"epsilon": {0.1}}}, {"stress": None}])
def test_python_callers_get_an_input_error(source):
    with pytest.raises(InputError, match="study"):
        load_study(source)


def test_checks_and_refusals_load_no_heavy_library(tmp_path):
    write_study(small(sweep={"scheme": ["calibrated"], "height_km": [600]}), tmp_path / "good.toml")
    write_study(small(seed=-1), tmp_path / "bad.toml")
    script = """
import sys
from ntnrobust.study.cli import main
for arguments in (["check", "good.toml"], ["run", "bad.toml"], ["init"], ["--help"]):
    try:
        main(arguments)
    except SystemExit as ended:
        print("status", ended.code)
print(sorted({"ray", "cvxpy", "numba", "matplotlib", "xarray"} & sys.modules.keys()))
"""
    ended = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    lines = ended.stdout.decode().splitlines()
    assert [line[-1] for line in lines if line.startswith("status")] == ["0", "2", "0", "0"]
    assert lines[-1] == "[]"
