"""The digest of the source follows what can change a number, and nothing else."""

import ast
import subprocess
import sys
from pathlib import Path

import pytest

from ntnrobust.results import versions

SOURCE = '''"""A module."""
RATE = 2  # per second
def label(x):
    """Says (what it is."""
    return {
        "key":
            """value""",
        "colour": '#fff',
    }[f"{x}"]
'''


def digest(folder, solver, plot=""):
    for name, text in (("solvers/a.py", solver), ("analysis/b.py", plot)):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(text.encode())
    return versions.source_digest(folder)


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("\n", "\r\n", False),
        ('"""A module."""', "", False),
        ('"""Says (what it is."""', 'r"""Says "what" it isn\'t.\n\n    >>> 1 # \\\n    """', False),
        ("  # per second", '\n\n# It\'s "new" (', False),
        ("'#fff',", "'#fff',  # white\n        # or grey", False),
        ("RATE = 2", "RATE = 3", True),
        ("value", "other", True),
        ("#fff", "#000", True),
        ("    return", "return", True),
    ],
)
def test_only_a_change_of_the_code_changes_the_digest(old, new, counts, tmp_path):
    assert old in SOURCE
    assert (digest(tmp_path, SOURCE.replace(old, new)) != digest(tmp_path, SOURCE)) == counts


def test_the_digest_is_one_for_every_python_and_ignores_the_plots(tmp_path):
    assert digest(tmp_path, SOURCE) == digest(tmp_path, SOURCE, plot="y = 2") == "71d7b32d9774"


@pytest.mark.slow
def test_pythons_parser_agrees_on_what_is_left_out_of_this_package():
    class WithoutDocstrings(ast.NodeTransformer):
        def visit_Expr(self, node):
            return None if isinstance(getattr(node.value, "value", None), str) else node

    compared = 0
    for path in Path(versions.__file__).parents[1].rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        tree = WithoutDocstrings().visit(ast.parse(source))
        blocks = (node for node in ast.walk(tree) if hasattr(node, "decorator_list"))
        if all(block.body for block in blocks):  # else what is left is no valid Python
            assert ast.dump(ast.parse(versions.without_remarks(source))) == ast.dump(tree), path
            compared += 1
    assert compared > 100


@pytest.mark.parametrize("option", ["--version", "--help"])
def test_the_version_and_the_help_load_no_large_library(option):
    command = [sys.executable, "-X", "importtime", "-m", "ntnrobust.study", option]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "pydantic", "xarray", "zarr"}
