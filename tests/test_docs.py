"""The examples in the manual, and the shipped configs and job script, work."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from support import ROOT

import hybridsim
from hybridsim.cli import main
from hybridsim.figures.figure import KINDS
from hybridsim.sweeps.sweep import plan_sweep, plan_with_warnings

PATH = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language, *only):
    return [
        pytest.param(text, id=f"{page.stem}-{i}")
        for page in PAGES
        if not only or page.stem in only
        for i, text in enumerate(re.findall(f"```{language}\n(.*?)```", page.read_text(), re.S))
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize(
    "text", [each for each in blocks("yaml") if not each.id.startswith(("tutorial", "recipes"))]
)
def test_yaml_examples(text, tmp_path):
    (tmp_path / "c.yaml").write_text(text)
    small = ["sweep.N=[400]"] * ("method: auto" in text)  # A pilot costs more than one replica.
    config = hybridsim.read_config(tmp_path / "c.yaml", ["replicas=1", *small])
    assert len(hybridsim.run(config, tmp_path / "out.h5").visits()) > 0


@pytest.mark.parametrize("script", blocks("sh", "commands"))
def test_shell_examples(script, tmp_path):
    subprocess.run(["bash", "-ec", script], cwd=tmp_path, env=os.environ | PATH, check=True)
    assert hybridsim.load(tmp_path / "out.h5").complete == 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", path.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_command_and_public_name_is_in_the_manual():
    commands = (ROOT / "docs/commands.md").read_text()
    assert [name for name in main.commands if f"`{name}" not in commands] == []
    assert [kind for kind in KINDS if f"`{kind}`" not in commands] == []
    python = (ROOT / "docs/python.md").read_text()
    names = [*hybridsim.__all__, *(name for name in dir(hybridsim.Results) if name[0] != "_")]
    assert [name for name in names if f"`{name}" not in python] == []


def test_every_public_name_is_in_the_api_reference():
    page = (ROOT / "docs/api.md").read_text()
    assert set(re.findall(r":: hybridsim\.(\w+)", page)) == set(hybridsim.__all__)


def test_the_documented_defaults_are_the_defaults():
    text = re.search("```yaml\n(.*?)```", (ROOT / "docs/config.md").read_text(), re.S)[1]
    documented, empty = (hybridsim.read_config(data) for data in (yaml.safe_load(text), {}))
    assert plan_sweep(documented).description == plan_sweep(empty).description


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/*.yaml")), ids=lambda path: path.name)
def test_shipped_configs_plan_without_a_warning(path):
    assert plan_with_warnings(path).points


def test_the_job_script(tmp_path):
    config, output = tmp_path / "a config.yaml", tmp_path / "a result.h5"
    config.write_text("{replicas: 2, time: {duration: 10}}")
    done = subprocess.run(
        ["bash", ROOT / "jobs/one-node.slurm", config, output],
        env=os.environ | PATH | {"SLURM_CPUS_PER_TASK": "3"},
        capture_output=True,
        text=True,
    )
    assert "threads: 3" in done.stderr
    assert len(hybridsim.load(output).replicas()) == 2


@pytest.mark.slow
def test_the_study_is_redrawn_from_its_tables(tmp_path):
    script = [sys.executable, ROOT / "configs/study_figures.py", ROOT / "docs/tables", tmp_path]
    subprocess.run(script, check=True, capture_output=True)
    shown = re.findall(r"figures/(study-\w+\.png)", (ROOT / "docs/study.md").read_text())
    assert {path.name for path in tmp_path.iterdir()} == set(shown)
