"""The examples in the manual, and the shipped configs and job script, work."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import hybridsim
from hybridsim.plan.sweep import plan_sweep

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(language):
    return [
        pytest.param(text, id=f"{page.stem}-{i}")
        for page in PAGES
        for i, text in enumerate(re.findall(f"```{language}\n(.*?)```", page.read_text(), re.S))
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_python_examples(code, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("text", blocks("yaml"))
def test_yaml_examples(text, tmp_path):
    (tmp_path / "c.yaml").write_text(text)
    config = hybridsim.read_config(tmp_path / "c.yaml", ["replicas=1"])
    assert len(hybridsim.run(config, tmp_path / "out.h5").visits()) > 0


def test_the_documented_defaults_are_the_defaults():
    text = re.search("```yaml\n(.*?)```", (ROOT / "docs/config.md").read_text(), re.S)[1]
    documented, empty = (hybridsim.read_config(data) for data in (yaml.safe_load(text), {}))
    assert plan_sweep(documented).description == plan_sweep(empty).description


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/*.yaml")), ids=lambda path: path.name)
def test_shipped_configs_plan_without_a_warning(path):
    assert plan_sweep(hybridsim.read_config(path)).points


def test_the_job_script(tmp_path):
    config, output = tmp_path / "a config.yaml", tmp_path / "a result.h5"
    config.write_text("{replicas: 2, time: {duration: 10}}")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        ["bash", ROOT / "jobs/one-node.slurm", config, output],
        env=os.environ | {"PATH": path, "SLURM_CPUS_PER_TASK": "3"},
        capture_output=True,
        text=True,
    )
    assert "threads: 3" in done.stderr
    assert len(hybridsim.load(output).replicas()) == 2
