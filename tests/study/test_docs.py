"""The reference pages say what the code does."""

import re
import tomllib

import pytest

from ntnrobust.study.spec import limits, load_study
from ntnrobust.study.spec.keys import METHOD_KEYS, STUDY_KEYS, TABLES
from tests.study.builders import ROOT

STUDY_PAGE, COMMAND_PAGE = (
    (ROOT / "docs" / name).read_text("utf-8") for name in ("study-file.md", "commands.md")
)
SECTIONS = {"Top level": STUDY_KEYS} | {
    f"[{name}]": keys for name, keys in (TABLES | {"sweep": METHOD_KEYS}).items()
}


def section(page, title):
    return page.split(f"\n## {title}\n")[1].split("\n## ")[0]


def key_rows(title):
    """For each key in the section's tables, its default and what is allowed."""
    row = r"(?m)^\| `(\w+)` \| (.*?) \|.*?\| (.*?) \|"
    return {key: rest for key, *rest in re.findall(row, section(STUDY_PAGE, title))}


@pytest.mark.parametrize("title", SECTIONS)
def test_every_key_is_listed_with_its_range(title):
    def brief(rule):
        return str(rule).replace("a number from ", "").replace("a number above", "above")

    listed = {name: allowed for name, (_, allowed) in key_rows(title).items()}
    assert listed == {name: brief(key.rule) for name, key in SECTIONS[title].items()}


@pytest.mark.parametrize("table", [name for name in TABLES if name != "precision"])
def test_the_listed_defaults_are_the_real_ones(table):
    resolved = load_study({"satellite": {"height_km": 600}}).resolved()[table]
    literal = {
        name: tomllib.loads(f"value = {default.strip('`')}")["value"]
        for name, (default, _) in key_rows(f"[{table}]").items()
        if name in resolved and re.fullmatch("`[^`]*`", default)
    }
    assert len(literal) >= 3
    for name, value in literal.items():
        real = [resolved[name]] if name in ("route", "solver", "effort") else resolved[name]
        assert value == (float(f"{real:g}") if isinstance(real, float) else real), name


def test_every_limit_is_stated():
    stated = re.findall(r"(?m)\| ([\d,]+) \|$", section(STUDY_PAGE, "Limits"))
    assert stated == [f"{v:,}" for name, v in vars(limits).items() if name.startswith("MAX_")]


def test_the_examples_are_valid():
    examples = re.findall(r"(?s)```toml\n(.*?)```", STUDY_PAGE)
    assert [load_study(tomllib.loads(text)).size for text in examples] == [800, 4, 640, 32]


def test_every_command_and_option_is_listed(command):
    names = re.findall(r"(?m)^  (\w+)  ", command("--help").out.split("Commands:")[1])
    assert names == re.findall(r"(?m)^## (\w+)", COMMAND_PAGE)
    for name in names:
        text = command(name, "--help").out
        for part in re.findall(r"(?m)^  (\w+)  ", text.partition("Commands:")[2]):
            text += command(name, part, "--help").out
        options = list(dict.fromkeys(re.findall(r"(?m)^  (--[\w-]+)", text)))
        assert options == re.findall(r"(?m)^\| `(--[\w-]+)", section(COMMAND_PAGE, name))
