"""The recipe of docs/architecture.md: a new source takes its own file and one line in the table."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ntnrobust

SOURCE = """
from ntnrobust.model.rules import Number
from ntnrobust.sources.source import Cause, Condition, Source


def _effect(plan, truth, draws):
    scores = draws.normal()

    def apply(flights):
        loss_db = truth["icing_db"] * (scores()[:, None] > 1)
        flights.satellite_fade = flights.satellite_fade * 10 ** (-loss_db / 10)

    return apply


ICING = Source(
    name="icing",
    phrase="ice on the antenna",
    cause=Cause.SATELLITE,
    keys={"icing_db": Condition("loss of an iced antenna", Number(0, 30), default=0.0)},
    stream=50,
    acts=lambda truth: truth["icing_db"] > 0,
    ties_slots=lambda truth: True,
    effect=_effect,
)
"""

STUDY = """
import json, numpy as np
from ntnrobust import analysis, run_study

study = {
    "scenario": {"slots": 12, "data_mbit": 50, "phase_std_deg": 8, "epsilon": 0.01},
    "topologies": {"count": 1, "nodes": 2},
    "sweep": {"scheme": ["sphere"]},
    "stress": {"icing_db": [0, 3], "rare_events": True},
}
cube = run_study(study, "cube.zarr", workers=0).squeeze()
table = analysis.outage(cube)
print(json.dumps({
    "units": cube.icing_db.units,
    "outage": table.outage.values.tolist(),
    "width": (table.outage_high - table.outage_low).values.tolist(),
    "independent": table.independent_slots.values.tolist(),
    "unknown": [np.isnan(cube[name]).values.tolist() for name in ("rare_outage", "breaking_point")],
    "summary": " ".join(analysis.summary_text(cube).split()),
}))
"""


@pytest.mark.slow
def test_a_made_up_source_reaches_the_cube_the_intervals_and_the_summary(tmp_path):
    package = shutil.copytree(Path(ntnrobust.__file__).parent, tmp_path / "ntnrobust")
    (package / "sources/icing.py").write_text(SOURCE)
    table = package / "sources/table.py"
    listed = table.read_text(encoding="utf-8").replace("    WIND,\n", "    WIND,\n    ICING,\n")
    table.write_text(f"from ntnrobust.sources.icing import ICING\n{listed}", encoding="utf-8")
    ended = subprocess.run(
        [sys.executable, "-c", STUDY], cwd=tmp_path, capture_output=True, text=True
    )
    assert ended.returncode == 0, ended.stderr
    found = json.loads(ended.stdout)
    assert found["units"] == "dB"
    assert found["outage"] == pytest.approx([0.003, 0.161], abs=0.025)
    # Twelve independent slots would give an interval of 0.009.
    assert found["independent"] == [True, False] and found["width"][1] > 0.025
    assert found["unknown"] == [[False, True], [False, True]]
    assert "phase error and ice on the antenna" in found["summary"]
