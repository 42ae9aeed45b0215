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
    document = on_site(
        tmp_path, scenario={"data_mbit": 9000}, sweep={"epsilon": [0.1], "scheme": ["robust"]}
    )
    document["topologies"]["count"] = 1
    advised = command("advise", write_study(document)).out
    assert "Of the study's 1 cell: 1 without" in advised
    assert re.search(r"Multiply every node's data, in the site file too, by 0\.\d+", advised)


def test_a_study_with_all_designs_needs_no_change(command, monkeypatch):
    monkeypatch.setattr("ntnrobust.study.cli.advice.PROGRESS_EVERY_S", 0.001)
    advised = command("advise", write_study(small()))
    assert "nothing needs to change" in advised.out
    assert re.search(r"Solving 8 cells .*: \d cells? tried", advised.err)


def test_a_site_that_is_refused_as_too_wide_gets_a_longer_flight(command, tmp_path):
    document = on_site(tmp_path, sweep={"scheme": ["robust"], "epsilon": [0.1]})
    document["topologies"] = {"file": "site.csv", "start": "A", "finish": "C"}
    (tmp_path / "site.csv").write_text("name,x,y\nA,0,0\nB,9000,3000\nC,20000,4000")
    assert "ntnrobust advise" in command("check", write_study(document)).err
    _, paragraphs = command("advise", "study.toml").out.split("\n\n", 1)
    (changes,) = blocks(paragraphs).values()
    assert changes["scenario"]["duration_s"] >= 20_400 / 30
    document["scenario"] |= changes["scenario"]
    command("run", write_study(document), "--workers", 0)
    assert (open_results("small.zarr").status == 1).all()
