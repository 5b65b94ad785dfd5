"""Distributions read from files: the right values, or a message that names the line."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from support import datasets

import hybridsim
from hybridsim import InputError, read_config
from hybridsim.config import data_files
from hybridsim.config.grid import Grid
from hybridsim.sweeps.stored_description import config_text

VALUES = [4.25, -0.5, 6.0, 1250.0]


def npy(array):
    np.save(buffer := io.BytesIO(), array)
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "values"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_config({"model": {"frequencies": {"file": path}}}).model.frequencies.values

    return read


@pytest.mark.parametrize(
    "content",
    [
        "4.25\n-0.5\n6\n1250",
        "4.25, -0.5, 6, 1.25e3,\n",
        "4.25\t-0.5\t6\t1250",
        "  4.25 -0.5  6 1.25D+03",
        "# Measured, 2 May\n\n4.25  # first\r\n\r\n\u22120.5\r\n% MATLAB\n6\n1250\n",
        "Run 3 of 12.03.2024\nω (rad/s)\n-----\n4.25\n-.5\n+6.\n1250\n",
        'omega,\n"4.25",\n,\n"-0.5",\n6,\n1250,\n',
        "4,25;-0,5;6;1250",
        "sep=;\nFrequenz;\n4,25;\n-0,5;\n;\n6;\n1,25E+03;\n",
        "omega\n4,25\n-0,5\n6\n1250\n",
        '"4,25"\n"-0,5"\n6\n1250\n',
        '"4,25","-0,5","6","1250"',
        '"4,25","-0,5",6,1250',
        "4,25 -0,5 6 1250",
        '"4,25"\n-0,5\n6\n1250\n',
        '"4,25";-0,5;6;1250',
        ',omega\n0,"4,25"\n1,"-0,5"\n2,6\n3,1250\n',
        "4.25, -0.5\t6; 1250",
        "a,b,c,d\n4.25,-0.5,6,1250",
        '"","x"\n"1",4.25\n"2",-0.5\n"3",6\n"4",1250\n',
        pd.Series(VALUES).to_csv(),
        "Survey\n\nnode,omega\n,rad/s\n3,1250\n0,4.25\n2,6\n1,-0.5\n",
        'Survey\n""\nomega\n-\n4.25\n-0.5\n6\n1250\n',
        "1 4.25\n2 -0.5\n3 6\n4 1250\n",
        ",name,,omega,lab\n0,a,,4.25,x\n1,b,,-0.5,x\n,,,,\n2,c,,6,y\n3,d,,1250,y\n",
        "Zoë;4,25\nZoé;-0,5\ng1;6\ng2;1250\n".encode("cp1252"),
        pd.Series(VALUES, name="omega").to_csv(sep=";", decimal=","),
        json.dumps(VALUES, indent=1),
        repr(np.array(VALUES)),
        *("ω\n4.25\n-0.5\n6\n1250".encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be")),
        "Fréquence\n4.25\n-0.5\n6\n1250".encode("cp1252"),
        npy(VALUES),
        npy(np.array(VALUES, ">f4")[:, None]),
    ],
)
def test_values_are_read_as_they_were_meant(read, content):
    assert read(content) == VALUES


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("4,2\n5,1\n4,8", "line 1: the comma in 4,2 could be"),
        ("4,2", "line 1: the comma"),
        ("omega\n1,234\n5,678", "line 2: the comma"),
        ('5,6,"1,234"', "line 1: the comma in 1,234 could be"),
        ("1 250,75", "line 1: the comma in 250,75 could be"),
        ("1,1200\n2,1300", "line 1: the comma"),
        ("omega,beta\n4,1\n5,2", "line 2 has 2 values"),
        ("node,omega,beta\na,4,1\nb,5,2", "2 columns of numbers"),
        ("a,4.5\nb,5\na,6", "repeated name: 'a'"),
        ("node,omega\na,4.5\nb,n/a\nc,6", "row 2 has 'n/a'"),
        ("1,25\n2,50\n3,75", "line 1: the comma"),
        ("4.2 0.1\n5.1 0.2", "line 1 has 2 values"),
        ("4.2\n5,1\n4.8", "line 2 has 2 values"),
        ("4,2;1.234,5", "line 1: 1.234,5 has a point"),
        ("4.2,,5.1", "line 1: an empty cell"),
        ("4.2\n5.1\nmean\n4.65", "line 3: 'mean'"),
        *((f"{bad}\n5.1\n4.8", "line 1") for bad in ("4.2x", "l.5", "NaN", "NA", "#N/A", "inf")),
        *((f"{bad}\n5.1\n4.8", "line 1") for bad in ("#DIV/0!", "<0.1", "?", "omega = 4.2")),
        ("[4,25; 5,5]", "line 1"),
        ("[1 2; 3 4]", "line 1"),
        ('"4.2,5.1"', "line 1"),
        ("w1 = 4.2\n5.1", "line 1"),
        ("4,25;1\u00a0250,75", "line 1: '1 250,75'"),
        ('omega\n""\n4.2', "line 2: an empty cell"),
        ("a,b,c\n,4.2,5.1", "line 2 has fewer"),
        ("[4.2 5.1 ... 4.8]", "line 1: '...'"),
        (pd.Series([np.pi, np.e]).to_csv(index=False), "line 1: 0 could be"),
        ("omega\n", "no line starts with a number"),
        (b"PK\x03\x04\0\0\x08\0", "neither text nor"),
        (npy(np.ones((2, 2))), "shape"),
        (npy([1j]), "complex"),
        (npy([1, np.nan]), "index 1 is nan"),
        (npy([{}]), "holds objects"),
        (npy(VALUES)[:-3], "damaged"),
    ],
)
def test_what_is_unclear_is_refused(read, content, message):
    with pytest.raises(InputError, match=f"model.frequencies.file: .*values: .*{message}"):
        read(content)


def test_a_semicolon_marks_doubtful_commas_as_decimal(read):
    assert read("1,234;\n5,678") == [1.234, 5.678]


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
