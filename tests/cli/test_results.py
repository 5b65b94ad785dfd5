"""The commands that read a result."""

import csv
import json

import pytest
from support import strict_json

from hybridsim import HybridsimWarning
from hybridsim.results.printing import Style, show

TINY = {"replicas": 2, "model": {"N": 10, "K_x": 9}, "time": {"duration": 30}}


def test_transitions_basins_and_plot(cli, small_result, tmp_path):
    rows = strict_json(cli("transitions", small_result.path, "--format", "json").stdout)
    assert len(rows) == sum(row["count"] for row in small_result.rates())
    assert {(row["point"], row["N"], row["K_x"]) for row in rows} >= {(0, 21, 3.2), (3, 50, 3.25)}
    shares = strict_json(cli("basins", small_result.path, "--format", "json").stdout)
    assert sum(row["count"] for row in shares) == 36
    assert (
        cli("plot", small_result.path, "-o", "a.png", "--kind", "basins", "--point", 1).exit_code
        == 0
    )
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("command", ["warnings", "occupancy", "survival", "disorder", "scaling"])
def test_statistics_print_what_python_returns(cli, small_result, command):
    rows = getattr(small_result, command)()
    assert rows
    assert strict_json(cli(command, small_result.path, "--format", "json").stdout) == rows
    for style in ("table", "csv"):
        assert (
            len(cli(command, small_result.path, "--format", style).stdout.splitlines())
            == len(rows) + 1
        )


def test_replay_prints_what_was_stored(cli, small_result):
    words = ["replay", small_result.path, "--point", 3, "--replica", 4, "--format", "json"]
    series = strict_json(cli(*words, "--interval", 0.5).stdout)
    assert [row["k"] for row in series] == small_result.series(3, 4)["k"].tolist()
    visits = strict_json(cli(*words, "--visits").stdout)
    assert [row["end"] for row in visits] == small_result.visits(3, 4)["end"].tolist()


def test_sensitivity(cli, small_result):
    assert "dt / 2" in cli("sensitivity", small_result.path, "--point", 3).stdout


def test_the_report_of_a_bare_result_with_an_unsafe_step(cli, sweep, tmp_path):
    with pytest.warns(HybridsimWarning):
        results = sweep(replicas=1, time={"duration": 3, "dt": 0.2})
    assert cli("report", results.path, "-o", "a.html").stdout == "a.html\n"
    assert "dt = 0.2 is too large" in (tmp_path / "a.html").read_text()


def test_no_transitions_is_an_empty_list(cli):
    cli("run", "c.yaml", "-o", "out.h5", "--set", "K_x=9")
    assert strict_json(cli("transitions", "out.h5", "--format", "json").stdout) == []
    assert "no transition" in cli("transitions", "out.h5").stderr


def test_text_in_csv_stays_text(capsys):
    show([{"name": "=1+1", "eta": -1.5}], Style("csv"))
    assert capsys.readouterr().out == "name,eta\n'=1+1,-1.5\n"


def test_formats_agree(cli, small_result):
    rows = small_result.rates()
    assert strict_json(cli("rates", small_result.path, "--format", "json").stdout) == rows
    as_text = [{key: "" if v is None else str(v) for key, v in row.items()} for row in rows]
    text = cli("rates", small_result.path, "--format", "csv").stdout
    assert list(csv.DictReader(text.splitlines())) == as_text
    header, *lines = cli("rates", small_result.path, "--between", "S-P", "S-On").stdout.splitlines()
    first = dict(zip(header.split(), lines[0].split(), strict=True))
    assert len(lines) == 8
    assert float(first["rate"]) == pytest.approx(rows[0]["rate"], rel=1e-3)


def test_columns_are_chosen_by_name(cli, small_result):
    lines = cli(
        "rates", small_result.path, "--columns", "rate, N", "--format", "csv"
    ).stdout.split()
    assert lines[:2] == ["rate,N", f"{small_result.rates()[0]['rate']},21"]
    done = cli("theory", "c.yaml", "--columns", "N,rat")
    assert (done.exit_code, "no column 'rat'. Choose from: N, M" in done.stderr) == (2, True)


@pytest.mark.filterwarnings("ignore:.*no state can be recognised")
@pytest.mark.parametrize(
    "words", ["sensitivity --replicas 4", "replay --replica 0 --visits", "transitions", "survival"]
)
def test_an_empty_table_has_the_header_of_a_full_one(cli, sweep, small_result, words):
    empty = sweep(**TINY | {"time": {"duration": 3}})
    full = cli(*words.split(), small_result.path, "--format", "json").stdout
    assert cli(*words.split(), empty.path, "--format", "csv").stdout.splitlines() == [
        ",".join(json.loads(full)[0])
    ]
