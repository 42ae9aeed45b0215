"""Which edits change a method's digest, and that its code runs where its files are not."""

import pickle
import subprocess
import sys
from functools import partial

import numpy as np
import pytest
from scipy import stats

from ntnrobust import InputError, run_study
from ntnrobust.methods.definitions import defined_method, stored_method
from ntnrobust.methods.digest import difference
from ntnrobust.methods.table import Kind
from tests.study.builders import small

MINE = """
import math
import helper
from pack.deep import triple

TABLE = {"a": 1}
TABLE["b"] = 2
OTHER = 5

def inner(x):
    return helper.double(triple(x)) + TABLE["a"] + math.floor(0.5)

def method(x, more=0):
    return inner(x) + more

def unrelated(x):
    return OTHER
"""
FILES = {
    "mine.py": MINE,
    "helper.py": "def double(x):\n    return 2 * x\n",
    "pack/__init__.py": "",
    "pack/deep.py": "from .base import THREE\n\ndef triple(x):\n    return THREE * x\n",
    "pack/base.py": "THREE = 3\n",
}


def method(folder, edit=("", ""), use="mine.py:method", **table):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text.replace(*edit) if edit[0] else text)
    return defined_method(Kind.SCHEME, "mine", {"use": use, **table}, folder, 5.0)


def digest(function):
    return defined_method(Kind.SCHEME, "mine", {"use": function}, None, 5.0).record["digest"]


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("+ more", "- more", True),
        ("more=0", "more=1", True),
        ('"a": 1', '"a": 2', True),
        ('["b"] = 2', '["a"] = 2', True),
        ("OTHER = 5", "OTHER = TABLE.pop('b')", True),
        ("2 * x", "x + x", True),
        ("THREE = 3", "THREE = 4", True),
        ("import math", "import cmath as math", True),
        ("OTHER = 5", "OTHER = 6  # a comment", False),
        ("import math", "import math, json", False),
        ("    return inner", '    """A docstring."""\n\n    return inner', False),
        ("def unrelated", "def added(x):\n    return inner(x)\n\ndef unrelated", False),
        ("return OTHER", "return OTHER\nif __name__ == '__main__':\n    print(TABLE)", False),
    ],
)
def test_only_an_edit_that_can_reach_the_function_counts(tmp_path, old, new, counts):
    before, after = method(tmp_path), method(tmp_path, (old, new))
    assert (before.record["digest"] != after.record["digest"]) == counts


def test_options_count_and_an_edit_takes_effect_in_the_same_process(tmp_path):
    plain, given = method(tmp_path), method(tmp_path, options={"more": np.int64(10)})
    edited = method(tmp_path, ("THREE = 3", "THREE = 4"))
    assert (plain(1), given(1), edited(1)) == (7, 17, 9)
    assert plain.record["digest"] != given.record["digest"]
    assert "helper" not in sys.modules


@pytest.mark.parametrize(
    ("use", "value"),
    [("mine.py:method", 7), ("pack.deep:triple", 3), ("statistics:NormalDist", None)],
)
def test_it_runs_in_a_process_that_lacks_the_files(tmp_path, use, value):
    (tmp_path / "there").mkdir()
    sent = pickle.dumps(method(tmp_path / "there", use=use))
    (tmp_path / "there").rename(tmp_path / "gone")
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer)(1))"
    printed = subprocess.run([sys.executable, "-c", script], input=sent, capture_output=True).stdout
    assert printed.decode().strip() == str(value or "NormalDist(mu=1.0, sigma=1.0)")


def make(offset, table=None):
    def helper(x):
        return np.sqrt(x) + offset

    def method(x):
        return helper(x) if table is None else table[0]

    return method


def test_a_function_is_known_by_its_code_and_by_what_it_refers_to():
    assert digest(make(1)) == digest(make(1)) != digest(make(2))
    assert digest(make(1, np.ones(3))) == digest(make(1, np.ones(3))) != digest(make(1, np.ones(4)))
    assert digest(lambda x: x + 1) != digest(lambda x: x + 2)
    assert digest(partial(make, 1)) == digest(partial(make, 1)) != digest(partial(make, 2))
    first = digest(make(1, stats.norm(0, 1)))
    stats.norm.rvs()
    assert first == digest(make(1, stats.norm(0, 1))) != digest(make(1, stats.norm(0, 2)))


def test_stored_source_runs_only_when_allowed_and_whole():
    whole, partly = (
        defined_method(Kind.SCHEME, "mine", {"use": each}, None, 5.0).record
        for each in (make(1), make(1, np.ones(3)))
    )
    assert stored_method(Kind.SCHEME, "mine", whole, run_code=True)(4) == 3
    with pytest.raises(InputError, match="--run-code"):
        stored_method(Kind.SCHEME, "mine", whole, run_code=False)(4)
    with pytest.raises(InputError, match="cannot store"):
        stored_method(Kind.SCHEME, "mine", partly, run_code=True)(4)


def test_closures_that_differ_about_a_name_are_not_replayed_as_one():
    def sum_of(first, second):
        def total(x):
            return first(x) + second(x)

        record = defined_method(Kind.SCHEME, "mine", {"use": total}, None, 5.0).record
        return stored_method(Kind.SCHEME, "mine", record, run_code=True)(4)

    assert sum_of(make(1), make(1)) == 6
    with pytest.raises(InputError, match="cannot store"):
        sum_of(make(1), make(2))


def test_the_order_of_a_frozenset_does_not_count():
    """These collide, so they keep the order in which they were added; text varies by process."""
    first, second = frozenset([0, 8]), frozenset([8, 0])
    assert list(first) != list(second)
    assert digest(make(1, first)) == digest(make(1, second)) != digest(make(1, frozenset([0])))
    assert digest(eval("lambda x: x in {0, 8}")) == digest(eval("lambda x: x in {8, 0}"))


def identity(folder, text, **table):
    (folder / "mine.py").write_text(text)
    return defined_method(Kind.SCHEME, "mine", {"use": "mine.py:f", **table}, folder, 5.0).record


@pytest.mark.parametrize(
    "use",
    [
        'table.query("x <= @LIMIT_A")',
        'table.query("x <= @" + "LIMIT_" + "A")',
        'numexpr.evaluate("2 * LIMIT_A")',
        'numexpr.evaluate(f"2 * LIMIT_{table}")',
    ],
)
def test_a_constant_that_only_a_string_names_counts(tmp_path, use):
    before, after = (
        identity(tmp_path, f"LIMIT_A = {value}\ndef f(table):\n    return {use}")
        for value in (1, 2)
    )
    assert difference(before, after, ()) == "other code"


def test_the_same_text_under_an_older_rule_is_the_same_code(tmp_path):
    record = identity(tmp_path, "A = 1\ndef f():\n    return 'A'")
    assert difference(record | {"code": "older"}, record, ()) == ""


@pytest.mark.parametrize("name", ["'tools/helper.py'", "'tools' / Path('helper' + '.py')", "NAME"])
def test_a_helper_that_is_loaded_by_its_path_counts(tmp_path, name):
    text = (
        "import runpy\nfrom pathlib import Path\nNAME = 'tools/helper.p' + 'y'\n"
        f"def f():\n    return runpy.run_path(str(Path(__file__).parent / ({name})))['X']"
    )
    (tmp_path / "tools").mkdir()
    records = []
    for value in (1, 1, 2):
        (tmp_path / "tools/helper.py").write_text(f"X = {value}")
        records.append(identity(tmp_path, text))
    assert [difference(records[0], each, ()) for each in records[1:]] == [
        "",
        "other files (tools/helper.py)",
    ]
    assert defined_method(Kind.SCHEME, "mine", {"use": "mine.py:f"}, tmp_path, 5.0)() == 2


def test_a_folder_counts_with_its_links_but_without_result_cubes(tmp_path):
    home, store = tmp_path / "home", tmp_path / "store"
    for folder in (home / "weights.zarr", store):
        folder.mkdir(parents=True)
    (home / "weights.zarr/zarr.json").write_text("{}")
    (store / "table.csv").write_text("1")
    (home / "linked").symlink_to(store)
    (store / "back").symlink_to(home)
    run_study(small(), home / "cube.zarr", workers=0)
    files = identity(home, "def f(): pass", files=["."])["files"]
    assert set(files) == {"mine.py", "linked/table.csv", "weights.zarr/zarr.json"}
