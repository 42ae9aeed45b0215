"""A study's method runs as it would in plain Python, and its digest is of the code that ran."""

import importlib
import pickle
import random
import shutil
import signal
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from ntnrobust import InputError
from ntnrobust.methods import alarm, files
from ntnrobust.methods.definitions import defined_method, stored_method
from ntnrobust.methods.digest import difference
from ntnrobust.methods.output import MOST_PRINTED, showing_output
from ntnrobust.methods.table import Kind
from ntnrobust.study.runner.driver import Interrupts


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "study").mkdir()
    monkeypatch.chdir(tmp_path / "study")
    monkeypatch.setattr(files, "_private_folder", lambda: tmp_path / "copies")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path / "study"
    for name in ("m", "helper", "deeper"):
        sys.modules.pop(name, None)


def write(**texts):
    for name, text in texts.items():
        path = Path(name.replace("__", "/") + ".py")
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    importlib.invalidate_caches()


def defined(use="m.py:f", seconds=5.0, **table):
    return defined_method(Kind.SOLVER, "a", {"use": use, **table}, Path(), seconds)


def tried(use="m.py:f", **table):
    method = defined(use, **table)
    value = method()
    method.load.settle()
    return value, method


def elsewhere(method, folder, monkeypatch):
    """As a worker gets it on a machine without the user's files."""
    sent = pickle.dumps(method)
    monkeypatch.chdir(folder.parent)
    shutil.rmtree(folder)
    return pickle.loads(sent)


ON_PATH = "import sys, pathlib\nLIB = str(pathlib.Path(__file__).parent / 'lib')\n"


@pytest.mark.parametrize(
    "text",
    [
        "sys.path.append(LIB)\nimport helper\ndef f(): return helper.FAR",
        "def f():\n sys.path.insert(0, LIB)\n from helper import FAR\n return FAR",
        "sys.path.append(LIB)\ndef f(): return __import__('hel' + 'per').FAR",
    ],
)
def test_a_helper_on_the_path_counts_travels_and_is_stored(text, folder, monkeypatch):
    write(m=ON_PATH + text, lib__helper="FAR = 600")
    path, (before, old) = sys.path[:], tried()
    write(lib__helper="FAR = 700")
    after, new = tried()
    assert (before, after) == (600, 700) and difference(old.record, new.record, ()) == "other code"
    assert sys.path == path and "helper" not in sys.modules
    assert stored_method(Kind.SOLVER, "a", old.record, run_code=True)() == 600
    assert elsewhere(old, folder, monkeypatch)() == 600


def test_a_folder_put_first_on_the_path_goes_before_a_neighbour():
    write(m=f"{ON_PATH}sys.path.insert(0, LIB)\nimport helper\ndef f(): return helper.FAR")
    write(helper="FAR = 600", lib__helper="FAR = 700")
    value, method = tried()
    assert (value, method.record["source"]["helper.py"]) == (700, "FAR = 700")


def test_an_import_that_the_trial_misses_counts_by_name_or_is_refused():
    late = "def f(name=''):\n if name == 'helper':\n  import helper\n if name: __import__(name)"
    write(m=f"{ON_PATH}sys.path.append(LIB)\n{late}", lib__helper="", lib__deeper="")
    _, method = tried()
    method("helper")
    assert method.record["source"].keys() == {"m.py", "helper.py"}
    with pytest.raises(InputError, match=r"imports deeper\.py .* at the top of m\.py"):
        method("deeper")


def test_files_are_run_afresh_whatever_python_has_imported(monkeypatch):
    write(m="import helper\nW = float(open('w').read())\ndef f(): return W + helper.FAR")
    write(helper="FAR = 1")
    monkeypatch.syspath_prepend(Path.cwd())
    older = importlib.import_module("helper")
    Path("w").write_text("600")
    assert tried()[0] == 601
    Path("w").write_text("700")
    write(helper="FAR = 2")
    assert tried()[0] == 702 and sys.modules["helper"] is older


@pytest.mark.parametrize(
    "text",
    [
        "T = {}\ndef fill(): T['a'] = 6\n_ = fill()\ndef f(): return T['a']",
        "class A: pass\nclass B(A): x = 6\ndef f(): return A.__subclasses__()[0].x",
        "import sys\ndef g(): return 6\ndef f(): return sys.modules[__name__].g()",
        "X = 1\nif __name__ == '__main__': pass\nelse: X = 6\ndef f(): return X",
        "T = []\n@T.append\ndef g(): return 6\ndef f(): return T[0]()",
        "import helper\ndef g(): return 6\ndef f(): return helper.back()",
    ],
)
def test_code_that_is_reached_indirectly_counts(text):
    write(m=text, helper="import m\ndef back(): return m.g()")
    before, first = tried()
    write(m=text.replace("6", "7"))
    after, second = tried()
    assert (before, after) == (6, 7) and first.record["digest"] != second.record["digest"]


@pytest.mark.parametrize("edit", ["def far(): return 700\nX = 1", "def far(): return 600\nX = 2"])
def test_an_edited_helper_of_a_function_must_be_reloaded(monkeypatch, edit):
    write(m="import helper\ndef f(): return helper.deeper.far() + helper.deeper.X")
    write(helper="import deeper", deeper="def far(): return 600\nX = 1")
    monkeypatch.syspath_prepend(Path.cwd())
    function = importlib.import_module("m").f
    before = defined(function).record["digest"]
    write(deeper=edit)
    with pytest.raises(InputError, match=r"importlib\.reload\(deeper\)"):
        defined(function)
    importlib.reload(sys.modules["deeper"])
    reloaded = defined(function).record["digest"]
    sys.modules["deeper"].X = 9
    assert len({before, reloaded, defined(function).record["digest"]}) == 3


def test_an_edit_before_the_first_study_is_noticed_too(monkeypatch):
    write(m="def f(): return 600")
    monkeypatch.syspath_prepend(Path.cwd())
    function = importlib.import_module("m").f
    write(m="def f(): return 700")
    with pytest.raises(InputError, match=r"m\.py has been edited"):
        defined(function)


def test_a_functions_subclasses_count_and_travel():
    def make(value):
        class Base:
            pass

        class Rule(Base):
            x = value

        return (lambda: Base.__subclasses__()[0].x), Rule

    (six, _), (seven, __) = make(6), make(7)
    assert defined(six).record["digest"] != defined(seven).record["digest"]
    assert pickle.loads(pickle.dumps(defined(seven)))() == 7


@pytest.mark.parametrize("reading", ["Path(__file__).with_name('w')", "Path('w')"])
def test_data_files_count_and_travel(reading, folder, monkeypatch):
    write(m=f"from pathlib import Path\ndef f(): return {reading}.read_text()")
    Path("w").write_text("600")
    _, old = tried(files=["w"])
    assert stored_method(Kind.SOLVER, "a", old.record, run_code=True)() == "600"
    Path("w").write_text("700")
    _, new = tried(files=["w"])
    assert difference(old.record, new.record, ()) == "other files (w)"
    for stale in (old, stored_method(Kind.SOLVER, "a", old.record, run_code=True)):
        with pytest.raises(InputError, match="w has changed since the run"):
            stale()
    assert pickle.loads(pickle.dumps(old))() == "600"
    assert elsewhere(new, folder, monkeypatch)() == "700" and Path.cwd() == folder.parent


def test_a_large_data_file_counts_but_must_be_in_place(folder, monkeypatch):
    monkeypatch.setattr(files, "MAX_SENT_BYTES", 2)
    write(m="def f(): return open('model/w').read()", model__w="")
    Path("model/w").write_text("600")
    value, method = tried(files=["model"])
    assert value == "600" and method.record["files"].keys() == {"model/w", "model/w.py"}
    with pytest.raises(InputError, match="same path on every machine"):
        elsewhere(method, folder, monkeypatch)()


def test_a_pickled_class_is_the_neighbours_own():
    write(helper="class Net: pass")
    loaded = "pickle.loads(b'chelper\\nNet\\n)R.')"
    write(m=f"import pickle, helper\ndef f(): return type({loaded}) is helper.Net")
    assert tried()[0]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("statistics", "import statistics\ndef f(): return statistics.mean([6, 8])"),
        ("m", "from . import helper\ndef f(): return helper.X"),
        ("my-solver.v2", "import helper\ndef f(): return helper.X"),
    ],
)
def test_a_file_of_any_name_runs(name, text, folder, monkeypatch):
    write(**{name: text}, helper="X = 7")
    value, method = tried(f"{name}.py:f")
    assert value == elsewhere(method, folder, monkeypatch)() == 7


def test_the_global_generators_follow_the_seed_and_are_given_back():
    draws = "def f(): return np.random.rand(), random.random()"
    write(m=f"import random, numpy as np\nnp.random.seed(0)\n{draws}")
    state, method = (random.getstate(), np.random.get_state()[1].tolist()), defined()  # noqa: NPY002
    first, other, again = (method(seed=np.random.SeedSequence(n)) for n in (1, 2, 1))
    assert first == again and len({*first, *other}) == 4
    assert state == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


def test_prints_and_warnings_are_passed_on_up_to_a_limit(capsys):
    loop = "for n in range(99):\n  print('step', n)\n  warnings.warn(f'slow at {n}')"
    write(m=f"import warnings\ndef f():\n {loop}\n warnings.warn('another')")
    lines, method = [], defined()
    with showing_output(lines.append):
        method(), method()
    printed = [line for line in lines if not line.startswith("Warning")]
    assert printed[0] == 'solver "a": step 0' and "is hidden" in printed[MOST_PRINTED]
    assert [line for line in lines if line not in printed[: MOST_PRINTED + 1]] == [
        'Warning: solver "a": UserWarning at m.py, line 5: slow at 0',
        'Warning: solver "a": UserWarning at m.py, line 6: another',
    ]
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize("then", ["break", "continue", "raise ValueError"])
def test_a_swallowed_deadline_is_an_error(then, monkeypatch):
    monkeypatch.setattr(alarm, "_REPEAT_SECONDS", 0.05)
    loop = f"for _ in range(20):\n  try: rounds.append(1), time.sleep(1)\n  except:\n   {then}"
    write(m=f"import time\ndef f(rounds):\n {loop}")
    method = defined(seconds=0.05)
    method.prepare()
    with pytest.raises(InputError, match=r"was stopped after 0\.05 s at m\.py, line 4"):
        method(rounds := [])
    assert len(rounds) < 20


def test_without_an_alarm_an_overrun_is_an_error_afterwards():
    write(m="import time\ndef f(): time.sleep(0.1)")
    said = []

    def call():
        with pytest.raises(InputError) as caught:
            defined(seconds=0.05)()
        said.extend([alarm.alarm_obstacle(), str(caught.value)])

    thread = threading.Thread(target=call)
    thread.start(), thread.join()
    assert said == ["this is not the main thread", 'solver "a" took more than 0.05 s']


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
def test_a_forked_child_does_not_inherit_the_drivers_handler():
    child = "multiprocessing.get_context('fork').Process(target=time.sleep, args=[3])"
    steps = "p.start(); p.terminate(); p.join(); return p.exitcode"
    write(m=f"import multiprocessing, time\ndef f(): p = {child}; {steps}")
    with Interrupts():
        assert tried()[0] == -signal.SIGTERM


def test_a_whole_number_is_one_option_however_it_is_written():
    write(m="def f(x): pass")
    six, also, seven = (defined(options={"x": [x]}).record for x in (600, 600.0, 600.5))
    assert six["digest"] == also["digest"] != seven["digest"]
    assert (difference(six, also, ()), difference(six, seven, ())) == ("", "other options")
