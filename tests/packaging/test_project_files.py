"""The files that repeat a version or a dependency agree with its source."""

import re
import tomllib
from pathlib import Path

import ntnrobust
from ntnrobust.model.extras import PACKAGES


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


def test_the_advice_to_install_an_extra_names_all_its_packages():
    extras = tomllib.loads(text_of("pyproject.toml"))["project"]["optional-dependencies"]
    for extra, advised in PACKAGES.items():
        assert advised.split() == [each.partition(">")[0] for each in extras[extra]]
