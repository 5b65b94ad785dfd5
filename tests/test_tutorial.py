"""The tutorial, the recipes and the notebooks run, and still give what their pages show."""

import json
import re
import runpy

import pytest
from support import ROOT

_TABLE = re.compile(r"^ *(.*\bci_low .*)\n((?: *\d.*\n)+)", re.M)


def intervals(page):
    """The method and the interval of every row of the page's tables that has one."""
    for header, lines in _TABLE.findall(page):
        for line in lines.splitlines():
            row = dict(zip(header.split(), line.split(), strict=False))
            yield row.get("method"), float(row["ci_low"]), float(row["ci_high"])


@pytest.mark.slow
@pytest.mark.parametrize(("name", "rows"), [("tutorial", 8), ("recipes", 15)])
def test_a_page_with_real_output(name, rows, tmp_path):
    page = (ROOT / f"docs/{name}.md").read_text()
    today = runpy.run_path(ROOT / "docs/refresh.py")["rerun"](page, tmp_path)
    shown = list(intervals(page))
    assert len(shown) == rows
    for (method, low, high), (same, *new) in zip(shown, intervals(today), strict=True):
        assert same == method
        assert max(low, new[0]) < min(high, new[1])
    drawn = {path.name for path in tmp_path.glob("*.png")}
    assert drawn == set(re.findall(rf"{name}-(\w+\.png)", page))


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
