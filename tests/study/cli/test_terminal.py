"""Real processes, with the streams that users really have."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from ntnrobust import open_results
from tests.study.builders import small, write_study


def start(folder, *arguments, variables=None, **streams):
    return subprocess.run(
        [sys.executable, "-m", "ntnrobust.study", *arguments],
        cwd=folder,
        env=os.environ | (variables or {}),
        timeout=600,
        **streams or {"capture_output": True},
    )


@pytest.mark.slow
def test_a_run_outlives_a_closed_pipe(tmp_path):
    write_study(small(sweep={"scheme": ["nonrobust"]}), tmp_path / "study.toml")
    reading, writing = os.pipe()
    os.close(reading)
    ended = start(tmp_path, "run", "study.toml", "--workers", "0", stdout=writing, stderr=writing)
    os.close(writing)
    assert ended.returncode == 0
    assert (open_results(tmp_path / "small.zarr")["status"] == 1).all()


def test_a_narrow_ascii_terminal_loses_no_number(tmp_path):
    sweep = {"epsilon": [0.000123456789, 0.2], "height_km": [600]}
    write_study(small(name="Köln ε 東", sweep=sweep), tmp_path / "study.toml")
    variables = {"PYTHONIOENCODING": "ascii", "COLUMNS": "12"}
    ended = start(tmp_path, "check", "study.toml", variables=variables)
    assert (ended.returncode, ended.stderr) == (0, b"")
    for words in (b"Koln eps \\u6771", b"0.000123456789, 0.2", b"90.0 deg"):
        assert words in ended.stdout


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_is_an_error_for_results_but_not_for_messages(tmp_path):
    write_study(small(), tmp_path / "study.toml")
    with Path("/dev/full").open("w") as full:
        lost = start(tmp_path, "check", "study.toml", stdout=full, stderr=subprocess.PIPE)
        unheard = start(tmp_path, "check", "gone.toml", stderr=full)
    assert (lost.returncode, len(lost.stderr.splitlines()), unheard.returncode) == (1, 1, 2)
    assert b"standard output cannot be written" in lost.stderr


def test_a_path_cannot_drive_the_terminal(command):
    ended = command("check", "\x1b[2J.toml")
    assert ended.status == 2
    assert "\x1b" not in ended.err and "\\x1b[2J.toml" in ended.err


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere file names are always Unicode")
def test_a_name_that_the_file_system_cannot_encode_is_bad_input(tmp_path):
    (tmp_path / "study.toml").write_text('name = "Mühle"\n', encoding="utf-8")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    ended = subprocess.run(
        [sys.executable, "-m", "ntnrobust.study", "run", "study.toml", "--workers", "0"],
        cwd=tmp_path,
        env=os.environ | ascii_only,
        capture_output=True,
        text=True,
    )
    (message,) = ended.stderr.splitlines()
    assert ended.returncode == 2 and "encoding is ascii" in message
