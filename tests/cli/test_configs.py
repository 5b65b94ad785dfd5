"""The commands that read a config and run nothing."""

from support import strict_json


def test_init_writes_a_config_that_reads_and_keeps_what_is_there(cli, tmp_path):
    assert cli("init").exit_code == cli("init", "--example", "fig6").exit_code == 0
    assert strict_json(cli("check", "sweep.yaml", "--format", "json").stdout)[0]["points"] == 6
    assert (tmp_path / "fig6.yaml").read_text().splitlines()[0][2:] in cli("init", "--list").stdout
    assert cli("init", "c.yaml").exit_code == 2
    assert (tmp_path / "c.yaml").read_text().startswith("replicas: 4")
    assert "sweep" in strict_json(cli("schema").stdout)["properties"]


def test_theory(cli):
    words = ["theory", "c.yaml", "--set", "sweep.phase_lags=[uniform, normal]"]
    uniform, normal, *_ = strict_json(cli(*words, "--format", "json").stdout)
    assert (uniform["N"], uniform["M"], uniform["K_x"], uniform["region"]) == (10, 10, 3.2, "C")
    assert normal["K_x_1"] == uniform["K_x_1"]
    assert [normal[key] for key in ("K_x_2", "K_x_3", "eta_star", "region")] == [*[None] * 3, "C"]
    assert "closed forms need identical lags" in cli(*words).stdout


def test_bifurcations(cli):
    words = ["bifurcations", "c.yaml", "--set", "sweep.tau=[1, 25]", "--format", "json"]
    rows = [row for row in strict_json(cli(*words).stdout) if row["stable_side"] == "below"]
    assert {(row["tau"], row["state"], row["kind"]) for row in rows} == {
        (1, "S-P", "fold"),
        (25, "S-P", "neimark-sacker"),
    }
    states = strict_json(cli(*words, "--branches").stdout)
    assert all((row["multiplier"] < 1.0001) for row in states if row["stable"])
    assert any(row["multiplier"] > 2 for row in states)
    nothing = cli("bifurcations", "c.yaml", "--between", "5", "6", "--format", "csv")
    assert nothing.stdout.splitlines()[0].endswith(
        "state,kind,frequency,criticality,stable_side,r_x"
    )
    assert "none in this range" in nothing.stderr
