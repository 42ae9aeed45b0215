"""The recipe of docs/architecture.md: a new source takes its own file and one line in the table."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ntnrobust

PAGE = (Path(__file__).parents[2] / "docs/architecture.md").read_text(encoding="utf-8")
SOURCE = """
from ntnrobust.model.rules import Number
from ntnrobust.sources.source import Cause, Condition, Source
""" + PAGE.split("```python")[1].split("```")[0]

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
study["stress"] = {"icing_db": [0, 3], "true_policy": "greedy", "samples": 600}
flown = run_study(study, "flown.zarr", workers=0).squeeze()
print(json.dumps({
    "spread": flown.spent_energy_std.values.tolist(),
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
    assert found["spread"][1] > 20 * found["spread"][0]
    assert found["units"] == "dB"
    assert found["outage"] == pytest.approx([0.003, 0.161], abs=0.025)
    # Twelve independent slots would give an interval of 0.009.
    assert found["independent"] == [True, False] and found["width"][1] > 0.025
    assert found["unknown"] == [[False, True], [False, True]]
    assert "phase error and ice on the antenna" in found["summary"]
