"""The wheel stands without the repository."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(folder / "site")
    return folder / "site"


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder) for path in found if "__pycache__" not in path.parts}


def test_it_holds_the_whole_package_and_nothing_else(unpacked):
    assert files(unpacked / "ntnrobust") == files(ROOT / "ntnrobust")
    assert {path.name.partition("-")[0] for path in unpacked.iterdir()} == {"ntnrobust"}


def test_its_command_works_in_an_empty_folder(unpacked, tmp_path):
    script = f"""
import importlib.metadata, ntnrobust
assert ntnrobust.__file__.startswith({str(unpacked)!r})
importlib.metadata.distribution("ntnrobust").entry_points["ntnrobust"].load()()
"""

    def ntnrobust(*arguments):
        command = [sys.executable, "-c", script, *arguments]
        environment = {**os.environ, "PYTHONPATH": str(unpacked)}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    ntnrobust("init")
    assert "topology" in ntnrobust("check", "study.toml")
