"""Long work shows how far it has come."""

import io
import logging
import re
import sys

import pytest

import hybridsim
from hybridsim import progress

CONFIG = {"replicas": 16, "time": {"duration": 300}, "sweep": {"K_x": [3.2, 3.25]}}


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def at_once(monkeypatch, caplog):
    """Show every step of any work."""
    for name in ("BAR_SECONDS", "LOG_SECONDS", "_GAP_SHARE"):
        monkeypatch.setattr(progress, name, 0)
    caplog.set_level(logging.INFO, "hybridsim")


def test_the_log_of_a_run_names_the_points_under_way_and_the_time_left(at_once, caplog, out):
    hybridsim.run(CONFIG, out, threads=1)
    line = r"Running: \d+ % done, [\d:]+ elapsed, [\d:]+ left\. Under way: point 1 \(K_x = 3\.25\)"
    assert re.search(line, caplog.text)


def test_a_run_without_progress_shows_none_at_any_stage(at_once, caplog, out):
    hybridsim.run(CONFIG, out, threads=1, progress=False)
    assert "% done" not in caplog.text
    hybridsim.load(out).lifetimes()
    assert "Finding lifetimes: 100 % done" in caplog.text


def test_a_terminal_gets_a_bar_and_no_lines(at_once, caplog, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    assert list(progress.tracked("abc", "Spelling")) == ["a", "b", "c"]
    assert ("\rSpelling:  33%|" in terminal.getvalue(), caplog.text) == (True, "")


def test_brief_work_shows_nothing(caplog, capsys):
    caplog.set_level(logging.INFO, "hybridsim")
    assert list(progress.tracked("abc", "Spelling")) == ["a", "b", "c"]
    assert (caplog.text, capsys.readouterr().err) == ("", "")
