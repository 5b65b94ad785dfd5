"""The command line, run in a folder with a small config."""

import pytest
from click.testing import CliRunner

from hybridsim.cli import main


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "c.yaml").write_text("replicas: 4\ntime: {duration: 100}\nsweep: {N: [10, 20]}\n")
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
