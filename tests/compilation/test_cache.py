"""No state of the cache of machine code stops a run or changes a result."""

import errno
import gc
import importlib.util
import os
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import pytest
from filelock import FileLock
from numba.core import caching, config

from ntnrobust.compilation import cache, events
from tests.study.builders import ROOT
from tests.study.pool.processes import wait_until

KERNELS = """
from pathlib import Path
from ntnrobust.compilation.decorator import Compiler

compiled = Compiler(Path(__file__).parent.glob("*.py"))

@compiled(inline="never")
def double(x):
    return 2 * x

@compiled(inner=True)
def following(x):
    return x + 1

@compiled
def odd(x):
    return following(double(x))
"""


@pytest.fixture
def source(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(events, "_told", set())
    (tmp_path / "kernels.py").write_text(KERNELS)
    return tmp_path / "kernels.py"


def as_a_new_process(source, argument=20):
    """Checks the result. Returns whether it compiled, and its warnings."""
    spec = importlib.util.spec_from_file_location("kernels", source)
    module, compiles, troubles = importlib.util.module_from_spec(spec), [], []
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "kernels", module)
        spec.loader.exec_module(module)
        with events.listening(lambda: compiles.append(1), troubles.append):
            assert module.odd(argument) == 2 * argument + 1
    return bool(compiles), troubles


def test_code_is_kept_until_any_of_its_sources_changes(source):
    assert as_a_new_process(source) == (True, [])
    assert as_a_new_process(source) == (False, [])
    source.with_name("neighbour.py").write_text("x = 1")
    assert as_a_new_process(source) == (True, [])


def test_an_inner_kernel_is_kept_only_inside_its_caller(source):
    assert as_a_new_process(source) == (True, [])
    kept = {file.name.split("_")[0] for file in source.parent.rglob("*.nbc")}
    assert kept == {"kernels.double", "kernels.odd"}
    assert gc.isenabled()


def test_the_lock_lasts_for_a_whole_block_of_kernels(source):
    with cache.holding_the_lock():
        as_a_new_process(source)
        (lock,) = map(FileLock, source.parent.rglob("*.lock"))
        with pytest.raises(TimeoutError):
            lock.acquire(timeout=0)
    with lock.acquire(timeout=0):
        assert lock.is_locked


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "harm",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[:200] + bytes(8) + content[208:],
    ],
    ids=["emptied", "cut", "holed"],
)
def test_a_damaged_file_is_replaced(suffix, harm, source):
    as_a_new_process(source)
    for file in source.parent.rglob(f"*.{suffix}"):
        file.write_bytes(harm(file.read_bytes()))
    assert as_a_new_process(source) == (True, [])
    assert as_a_new_process(source) == (False, [])


def test_the_code_of_another_signature_is_never_run(source):
    as_a_new_process(source), as_a_new_process(source, 0.25)
    for first in source.parent.rglob("*.1.nbc"):
        Path(str(first).replace(".1.nbc", ".2.nbc")).write_bytes(first.read_bytes())
    assert as_a_new_process(source, 0.25) == (True, [])


def test_a_full_folder_gives_one_warning_with_its_path(source, monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", refuse)
    (trouble,) = as_a_new_process(source)[1]
    assert str(source.parent / "cache") in trouble
    assert "No space left on device" in trouble and "NUMBA_CACHE_DIR" in trouble


def test_with_no_writable_folder_it_compiles_and_says_so(source, monkeypatch):
    # Permissions do not bind the administrator, but a file in the folder's place does.
    for name in ("cache", "__pycache__"):
        source.with_name(name).touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(source))
    compiled, (trouble,) = as_a_new_process(source)
    assert compiled and "is writable" in trouble


WAITER = """
from pathlib import Path
from ntnrobust.compilation.events import listening
import kernels
with listening(Path("waiting").touch, print):
    print(kernels.odd(20), sum(kernels.odd.stats.cache_misses.values()))
"""


def test_a_process_waits_for_the_one_that_compiles_and_loads_its_code(source, monkeypatch):
    folder, save, waiters = source.parent, cache._SafeCache.save_overload, []
    environment = os.environ | {"NUMBA_CACHE_DIR": config.CACHE_DIR, "PYTHONPATH": str(ROOT)}

    def save_once_another_has_missed_it(kept, *arguments):
        if not waiters:
            command = [sys.executable, "-c", WAITER]
            waiters.append(subprocess.Popen(command, cwd=folder, env=environment, stdout=PIPE))
            wait_until((folder / "waiting").exists)
        save(kept, *arguments)

    monkeypatch.setattr(cache._SafeCache, "save_overload", save_once_another_has_missed_it)
    as_a_new_process(source)
    assert waiters[0].communicate()[0].split() == [b"41", b"0"]


def test_a_lock_that_is_never_given_back_only_delays(source, monkeypatch):
    as_a_new_process(source)
    (folder,) = (source.parent / "cache").iterdir()
    monkeypatch.setattr(cache, "PATIENCE_SECONDS", 0.05)
    with cache._FolderLock(str(folder)).taken():
        assert as_a_new_process(source, 0.5) == (True, [])


def test_a_step_that_would_wait_for_another_compiler_comes_last(source):
    as_a_new_process(source)
    (lock,) = map(FileLock, source.parent.rglob("*.lock"))
    done = []
    lock.acquire()
    cache.in_any_order(
        [lambda: done.append(as_a_new_process(source, 0.5)), lambda: done.append(lock.release())]
    )
    assert done == [None, (True, [])]
