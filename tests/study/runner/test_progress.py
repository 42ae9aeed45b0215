import io
import sys
from types import SimpleNamespace

import pytest

from ntnrobust.compilation.events import announce_compiling
from ntnrobust.study.runner import progress
from tests.results.made_up import run, study_with


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def test_rate_and_time_left_ignore_the_start_up_and_follow_a_change(clock):
    display = progress.Progress()
    with display.counting(10_000):
        clock.now = 30
        assert display.line() == "0/10,000 cells (0%), starting, 30 s so far"
        for _ in range(100):
            clock.now += 1
            display.advance(2, 0, 1)
        assert display.line() == "200/10,000 cells (2%), 2 cells/s, 1 h 21 min left"
        for _ in range(100):
            clock.now += 1
            display.advance(50, 3, 25)
        expected = "5,200/10,000 cells (52%), 3 failed, 50 cells/s, 1 min 36 s left, 25 workers"
        assert display.line() == expected


def test_a_log_gets_about_a_line_a_minute(clock, capsys):
    display = progress.PlainLines()
    with display.counting(7200):
        for _ in range(7200):
            clock.now += 1
            display.advance(1, 0, 1)
    lines = capsys.readouterr().err.splitlines()
    assert 120 <= len(lines) <= 160
    assert lines[-1] == "7,200/7,200 cells (100%), 1 cells/s, done in 2 h 00 min"


def test_without_a_terminal_progress_is_plain_lines_on_standard_error(worker, out, capsys):
    run(study_with(), out, progress=True)
    printed = capsys.readouterr()
    assert printed.out == ""
    lines = printed.err.split("\n")
    assert lines[0] == f"Computing 4 cells into {out}."
    assert lines[1].startswith("2/4 cells (50%)")
    assert lines[1].endswith(" left")
    assert lines[-2].startswith("4/4 cells (100%)")
    assert not {"\r", "\x1b"} & set(printed.err)


def test_hidden_progress_prints_nothing(worker, out, capsys):
    run(study_with(), out, progress=False)
    assert capsys.readouterr() == ("", "")


def test_a_terminal_gets_a_bar_and_names_stay_text(worker, tmp_path, monkeypatch):
    terminal = type("Terminal", (io.StringIO,), {"isatty": lambda self: True})()
    monkeypatch.setattr(sys, "stderr", terminal)
    monkeypatch.setenv("TERM", "xterm")
    run(study_with(), tmp_path / "[bold]\x1b[2J.zarr", progress=True)
    assert "━" in terminal.getvalue()
    assert "4/4 cells (100%)" in terminal.getvalue()
    assert "[bold]?[2J.zarr" in terminal.getvalue()


def test_a_notebook_gets_one_line_that_is_redrawn(worker, out, monkeypatch):
    stream = type("OutStream", (io.StringIO,), {"__module__": "ipykernel.iostream"})()
    monkeypatch.setattr(sys, "stderr", stream)
    run(study_with(), out, progress=True)
    _, bar, rest = stream.getvalue().split("\n")
    assert bar.rpartition("\r")[2].startswith("█" * 20 + " 4/4 cells")
    assert rest == ""


def test_a_closed_stream_does_not_end_a_study(worker, out, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    stream.close()
    assert (run(study_with(), out, progress=True).status == 1).all()


def test_compiling_is_announced_and_kept_out_of_the_first_estimate(clock, worker, out, capsys):
    def compile_for_long(self):
        announce_compiling(), announce_compiling()
        clock.now += 25

    def take_a_second(cell):
        clock.now += 1

    worker.warm_up, worker.fails = compile_for_long, staticmethod(take_a_second)
    run(study_with(count=3), out, progress=True)
    lines = capsys.readouterr().err.splitlines()
    assert [line.startswith("Compiling") for line in lines].count(True) == 1
    assert "2/6 cells (33%), 1 cells/s, 4 s left" in lines
