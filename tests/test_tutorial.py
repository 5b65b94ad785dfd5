"""The tutorial and the notebooks run, and the tutorial's output still tells its story."""

import json
import re
import runpy

import pytest
from support import ROOT

_RATE = re.compile(r"^ *(\d+) +(?:direct|rare) +S-On +S-P +\S+ +(\S+) +(\S+)", re.M)


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    page = (ROOT / "docs/tutorial.md").read_text()
    today = runpy.run_path(ROOT / "docs/refresh.py")["rerun"](page, tmp_path)
    before, after = today.split("## 5.")
    assert "need care: few events" in before
    assert "need care" not in after.partition("## 6.")[0]
    assert "Use `method: rare`" in after
    shown, found = _RATE.findall(page), _RATE.findall(today)
    assert len(shown) == 5
    for (N, *old), (same_N, *new) in zip(shown, found, strict=True):
        assert same_N == N
        assert max(float(old[0]), float(new[0])) < min(float(old[1]), float(new[1]))
    assert {path.name for path in tmp_path.glob("*.png")} == set(
        re.findall(r"tutorial-(\w+\.png)", page)
    )


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("docs/notebooks/*.ipynb")), ids=lambda path: path.stem
)
def test_a_notebook(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = [cell for cell in json.loads(path.read_text())["cells"] if cell["cell_type"] == "code"]
    assert any(cell["outputs"] for cell in cells), "python docs/refresh.py"
    names = {}
    for cell in cells:
        exec("".join(cell["source"]), names)
    assert names["results"].complete == 1
