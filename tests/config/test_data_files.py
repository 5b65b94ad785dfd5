"""Where a config may name files of values, and that its result needs them no more."""

import pytest
from support import datasets

import hybridsim
from hybridsim import InputError, read_config
from hybridsim.config import data_files
from hybridsim.config.grid import Grid
from hybridsim.sweeps.description import config_text


@pytest.fixture
def config(tmp_path, monkeypatch):
    """Write a config beside a.txt and b.txt, in a folder that is not the working one."""
    (folder := tmp_path / "study").mkdir()
    (folder / "a.txt").write_text("4\n5\n6\n30")
    (folder / "b.txt").write_text("4.5\n5.5\n6\n-20")
    monkeypatch.chdir(tmp_path)

    def write(text):
        (folder / "config.yaml").write_text(text)
        return "study/config.yaml"

    return write


def first_values(*arguments):
    return [case.model.frequencies.values[0] for case in Grid(read_config(*arguments))]


@pytest.mark.parametrize(
    "axis",
    [
        "frequencies: [{file: a.txt}, {File: b.txt}]",
        "frequencies.file: [a.txt, b.txt]",
        "omega: {file: [a.txt, b.txt]}",
        "model: {frequencies.file: [a.txt, b.txt]}",
        "model: [{frequencies: {file: a.txt}}, {frequencies: {file: b.txt}}]",
        "paired: [{frequencies.file: [a.txt, b.txt], K: [6, 7]}]",
    ],
)
def test_files_can_be_an_axis(config, axis):
    path = config(f"model: {{frequencies: {{center: 4, width: 2}}}}\nsweep:\n  {axis}")
    assert first_values(path) == [4, 4.5]


def test_an_override_looks_beside_the_config_and_in_the_working_folder(
    config, tmp_path, monkeypatch
):
    path = config("model: {frequencies: {distribution: normal, width: 2}}")
    monkeypatch.setenv("HOME", str(tmp_path / "study"))
    (tmp_path / "b.txt").write_text("7")
    (tmp_path / "c.txt").write_text("8")
    assert first_values(path, ["frequencies.file=a.txt"]) == [4]
    assert first_values(path, ["frequencies={file: c.txt}"]) == [8]
    assert first_values(path, ["sweep.frequencies.file=[c.txt, ~/b.txt]"]) == [8, 4.5]
    assert first_values(read_config(path, "omega.file=a.txt"), ["omega.file=c.txt"]) == [8]
    with pytest.raises(InputError, match=r"b.txt could be .* or .*study"):
        read_config(path, ["frequencies.file=b.txt"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seed: 2\ninitial: {x: {file: c.txt}}", r"yaml:2: initial.x.file: there is no .*study"),
        ("model: {lags: {file: a.txt, values: [1]}}", "beside `values`"),
        ("model: {lags: {file: a.txt, distribution: normal}}", "unused by normal"),
        ("model: {N: 5, frequencies: {file: a.txt}}", "4 values, but N is 5"),
        ("model: {lags: {file: 7}}", "should be one path"),
        ("sweep: {lags: {file: [a.txt], width: [1]}}", "not all that sweeps"),
        ("sweep: {lags.file: [a.txt, b.txt], omega.file: [a.txt]}", "values from files"),
    ],
)
def test_a_faulty_reference_is_placed(config, monkeypatch, text, message):
    monkeypatch.setattr(data_files, "MOST_VALUES", 10)
    with pytest.raises(InputError, match=message):
        read_config(config(text))


def test_a_result_needs_its_files_no_more(config, tmp_path, out, sweep):
    path = config(
        "replicas: 2\ntime: {duration: 50}\nmodel: {lags: {file: a.txt}}\n"
        "sweep: {frequencies.file: [a.txt, b.txt]}"
    )
    hybridsim.run(path, out)
    for name in ("a.txt", "b.txt"):
        (tmp_path / "study" / name).unlink()
    results = hybridsim.load(out)
    assert [label["frequencies.read_from"] for label in results.labels()] == ["a.txt", "b.txt"]
    assert "frequencies.values" not in results.labels()[0]
    assert hybridsim.replay(results, 1, 0).omega.tolist() == [4.5, 5.5, 6, -20]
    copy = config(config_text(results.config.model_dump()))  # As `submit` gives it to its jobs.
    extended = hybridsim.run(read_config(copy, ["replicas=3"]), out)
    typed = sweep(
        replicas=3,
        time={"duration": 50},
        model={"phase_lags": [4, 5, 6, 30]},
        sweep={"frequencies": [[4, 5, 6, 30], [4.5, 5.5, 6, -20]]},
    )
    assert datasets(extended.path) == datasets(typed.path)
