"""The files that repeat a version agree with its source."""

import re
from pathlib import Path

import ntnrobust


def text_of(name):
    return (Path(__file__).parents[2] / name).read_text(encoding="utf-8")


def test_the_citation_has_this_version():
    assert f"\nversion: {ntnrobust.__version__}\n" in text_of("CITATION.cff")


def test_pre_commit_runs_the_tested_ruff():
    pins = [
        re.findall(r"ruff==[\d.]+", text_of(n))
        for n in (".pre-commit-config.yaml", "constraints.txt")
    ]
    assert pins[0] == pins[1] != []
