"""Files reach the disk in an order that outlasts a power cut, also where Windows holds them."""

import os
import sys
from pathlib import Path

import pytest

from ntnrobust.results.store.folder import durable
from tests.results.made_up import run, study_with
from tests.results.store.test_damage import last_chunk


@pytest.mark.skipif(os.name != "posix", reason="only there can a folder be synced")
def test_every_value_is_on_the_disk_before_the_status_that_vouches_for_it(worker, out, monkeypatch):
    events, replace = [], Path.replace

    def note_and_replace(path, target):
        assert ("synced", path.stat().st_ino) in events or path.is_dir()
        moved = replace(path, target)
        events.append(("placed", target))
        return moved

    monkeypatch.setattr(durable, "_sync", lambda fd: events.append(("synced", os.fstat(fd).st_ino)))
    monkeypatch.setattr(Path, "replace", note_and_replace)
    cube = run(study_with(), out)
    vouched = max(
        n for n, event in enumerate(events) if event == ("placed", out / "status/c.0.0.0")
    )
    for name in cube.data_vars.keys() - {"status", "node_position", "slot_time", "slot_count"}:
        if "topology" in cube[name].dims:
            placed = events.index(("placed", last_chunk(out, name)))
            assert ("synced", (out / name).stat().st_ino) in events[placed:vouched], name


@pytest.mark.skipif(os.name != "posix", reason="needs fcntl")
@pytest.mark.parametrize(
    ("system", "known", "calls"),
    [("linux", True, ["fsync"]), ("darwin", True, [51]), ("darwin", False, [51, "fsync"])],
)
def test_macos_is_told_to_empty_the_drives_cache(system, known, calls, tmp_path, monkeypatch):
    made = []

    def control(descriptor, command):
        made.append(command)
        if not known:
            raise OSError("not supported")

    with monkeypatch.context() as patch:
        patch.setattr("fcntl.F_FULLFSYNC", 51, raising=False)
        patch.setattr("fcntl.fcntl", control)
        patch.setattr(os, "fsync", lambda descriptor: made.append("fsync"))
        patch.setattr(sys, "platform", system)
        durable.write_synced(tmp_path / "file", b"content")
    assert made == calls


def test_a_file_that_another_program_holds_for_a_moment_is_still_replaced(worker, out, monkeypatch):
    tried, replace = set(), Path.replace

    def refuse_at_first(path, target):
        if (path, target) not in tried and "ntnrobust.switch" not in path.parts:
            tried.add((path, target))
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(durable, "_PAUSES_SECONDS", (0,))
    monkeypatch.setattr(Path, "replace", refuse_at_first)
    assert (run(study_with(), out).status == 1).all()
    monkeypatch.setattr(durable, "_PAUSES_SECONDS", ())
    with pytest.raises(OSError, match="cannot be written: Access is denied"):
        run(study_with(count=3), out)
