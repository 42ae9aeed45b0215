import re
import tomllib

import pytest

from ntnrobust import open_results
from tests.study.builders import on_site, small, write_study


def blocks(text):
    """The pasted lines of each change, by its title."""
    _, *changes = text.strip().split("\n\n")
    tables = (re.sub(r"# in (\[\w+\]):", r"\1", each) for each in changes)
    return {each.splitlines()[0][2:]: tomllib.loads(each) for each in tables}


@pytest.mark.parametrize(
    "changes",
    [
        {"scenario": {"data_mbit": 1500}},
        {"sweep": {"data_mbit": [100, 1500]}, "satellite": {"height_km": 600}},
    ],
)
@pytest.mark.slow
def test_each_change_that_is_pasted_gives_every_cell_a_design(command, changes):
    document = small(**changes)
    document["sweep"] = document["sweep"] | {"scheme": ["robust"], "epsilon": [0.1]}
    assert "ntnrobust advise" in command("run", write_study(document), "--workers", 0).out
    advised = command("advise", "study.toml")
    assert "cells in small.zarr: 2 without a design" in advised.out
    found = blocks(advised.out)
    assert {"Less data", "More power"} <= found.keys()
    for number, tables in enumerate(found.values()):
        changed = document | {name: document[name] | keys for name, keys in tables.items()}
        command("run", write_study(changed), "--workers", 0, "--out", f"{number}.zarr")
        assert (open_results(f"{number}.zarr").status == 1).all()


def test_data_from_a_site_file_gets_a_factor(command, tmp_path):
    document = on_site(tmp_path, scenario={"data_mbit": 9000}, sweep={"epsilon": [0.1]})
    advised = command("advise", write_study(document)).out
    assert "Of the study's 4 cells: 4 without" in advised
    assert re.search(r"Multiply every node's data, in the site file too, by 0\.\d+", advised)


def test_a_study_with_all_designs_needs_no_change(command):
    assert "nothing needs to change" in command("advise", write_study(small())).out
