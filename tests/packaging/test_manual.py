"""The manual's links lead somewhere, its examples run, and the shipped studies load."""

import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from ntnrobust import analysis, run_study
from ntnrobust.study.spec import load_study

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for link in re.findall(r"\]\(([^)\s]+)\)", page.read_text(encoding="utf-8")):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_python_examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, {})
    assert "infeasible 160 s aloft" in capsys.readouterr().out
    assert (tmp_path / "small.zarr").is_dir()


def test_the_example_of_flights_in_time(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "flights.md").read_text(encoding="utf-8")
    exec(re.findall(r"```python\n(.*?)```", text, re.DOTALL)[0], {})
    assert "'battery': 0.0" in capsys.readouterr().out
    assert (tmp_path / "flights.png").is_file()


@pytest.mark.slow
def test_the_tutorial_from_an_empty_folder(tmp_path):
    def run(*arguments):
        done = subprocess.run([sys.executable, *arguments], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, done.stderr.decode()
        return " ".join(done.stdout.decode().split())

    text, said = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8"), []
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        if kind == "sh":
            commands = (line.split()[1:] for line in block.splitlines())
            said += [run("-m", "ntnrobust.study", *command) for command in commands]
        elif kind == "python":
            run("-c", textwrap.dedent(block))
        else:
            with (tmp_path / f"orchard.{kind.replace('text', 'csv')}").open("a") as file:
                file.write(block)
    checked, first, safe, *_ = said
    assert "lasts 9.6 min" in checked and "20 Mbit/s to a UAV overhead" in checked
    assert re.match(r"99\.\d+ % .* of missions fail. The main cause is the ground link", first)
    assert safe.startswith("The mission's target holds")
    assert {"orchard.plan", "safe.html", "tutorial-safe.png"} < {p.name for p in tmp_path.iterdir()}


@pytest.mark.parametrize("file", sorted(ROOT.glob("studies/**/*.toml")), ids=lambda file: file.stem)
def test_a_shipped_study_loads_under_its_files_name(file):
    assert load_study(file).name.endswith(file.parent.name if file.stem == "study" else file.stem)


def test_the_guide_to_own_methods_from_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "own-methods.md").read_text(encoding="utf-8")
    Path("mine.py").write_text("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)))
    [study] = re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
    further = """
        solver = ["joint", "straight"]
        [solvers.straight]
        use = "mine.py:straight"
        [error_laws.measured]
        use = "mine.py:measured"
        options = { counts = [1, 8, 3], edges = [-2, -1, 1, 2] }
        [stress]
        error_law = ["normal", "measured"]
        breaking_point = false
        [topologies]
        count = 1
        nodes = 3
    """
    Path("mine.toml").write_text(study + further)
    cube = run_study("mine.toml", "mine.zarr", workers=0, progress=False)
    assert (cube.status == 1).all()
    mine = analysis.compare_schemes(cube.sel(solver="joint", error_law="normal"))
    assert mine.verdict.sel(scheme="backoff").values.tolist() == ["violated", "holds"]


def test_the_readmes_method(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    [example] = re.findall(r"```python\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL)
    exec(example.replace('.zarr")', '.zarr", workers=0)'), {"__name__": "__main__"})
    assert re.search(r"backoff .* holds", capsys.readouterr().out)
