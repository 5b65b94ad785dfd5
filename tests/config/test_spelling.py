"""Configs as people write them mean what the clean file means, or say what is unclear."""

import codecs
import json
import math

import jsonschema
import pytest
import yaml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hybridsim import Config, InputError, read_config
from hybridsim.config.spelling import json_schema_text
from hybridsim.paths import shipped_folder
from hybridsim.sweeps.sweep import plan_sweep

CLEAN = """\
# Übergänge, 25 °C
replicas: 1000
model:
  K: 6
  K_theta: 10
  tau: 25
  frequencies: {distribution: lorentzian, center: 5, sampling: quantile}
  phase_lags: {distribution: normal, center: -1.5707963267948966}
initial: {state: S-On, k: 4}
time: {dt: 0.05, burn_in: 10}
sweep:
  N: [100]
  K_x: {start: 3.1, stop: 3.3, num: 3, scale: log}
  paired: {eta: [-0.5, 1.5], initial.state: [S-P, I-Off]}
"""


@pytest.fixture
def read(tmp_path):
    def read(text, *overrides):
        (tmp_path / "c.yaml").write_bytes(text if isinstance(text, bytes) else text.encode())
        try:
            return read_config(tmp_path / "c.yaml", overrides)
        except InputError as error:
            return str(error).replace(f"{tmp_path}/", "")

    return read


def meaning(config):
    assert isinstance(config, Config), config
    sweep = plan_sweep(config)
    return config.replicas, sweep.keys, sweep.description.labels


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252", "mac-roman"])
def test_encodings_and_line_ends(read, encoding, end):
    assert read(CLEAN.replace("\n", end).encode(encoding)) == read(CLEAN)


@pytest.mark.parametrize(
    ("clean", "written"),
    [
        *(("K_x", name) for name in ("Kx", "K^x", "kx", "K_X", "Kˣ", "$K^x$")),
        *(("K_theta", name) for name in ("Kθ", "K^θ", "K^\\theta", "k^{xθ}", "Ktheta", "Kϑ")),
        ("{eta", "{η"),
        pytest.param(CLEAN, f"```yaml\n{CLEAN}```\n", id="fence"),
        ("tau", "τ"),
        ("lorentzian", "Cauchy"),
        ("normal", "GAUSSIAN"),
        ("center", "centre"),
        ("phase_lags", "β"),
        ("burn_in", "Burn-in"),
        ("S-On", "s\u2013on"),
        ("I-Off", "“i_off”"),
        ("initial.state", "Initial.STATE"),
        ("N: [100]", "n: 100.0"),
        ("-0.5", "\u22120.5"),
        ("1000", "1e3"),
        ("1000", "'1000'"),
        ("0.05", "5E-2"),
        ("-1.5707963267948966", "-pi/2"),
        ("-1.5707963267948966", "\u22120.5 π"),
        ("  tau: 25", "\u00a0\u00a0tau:\t25\t# slow\u200b"),
        ("model:\n  K: 6", "mine: &base {K: 6, tau: 3}\nmodel:\n  <<: *base"),
    ],
)
def test_spellings(read, clean, written):
    assert clean in CLEAN
    assert meaning(read(CLEAN.replace(clean, written))) == meaning(read(CLEAN))


def test_overrides_and_dicts_take_the_same_spellings(read):
    expected = {
        "model": {"K_x": 3, "phase_lags": "normal"},
        "initial": {"psi": 3 * math.pi / 4},
        "sweep": {"eta": [1, 2]},
    }
    overridden = read(
        "sweep: {Kx: [1], eta: [0]}", "k^x=3", "lags=gaussian", "initial.ψ=3pi/4", "sweep.η=[1, 2]"
    )
    from_dict = read_config(
        {
            "Model": {"Kx": "3", "β": "Gaussian"},
            "initial": {"psi": "3*pi/4"},
            "sweep": {"η": (1, 2)},
        }
    )
    assert overridden == from_dict == read_config(expected)


@pytest.mark.parametrize(
    "text",
    [
        "model: {k: 3}",
        "initial: {K: 3}",
        "sweep: {k: [3]}",
        "schedule: {k: {}}",
        "sweep: {initial.K: 3}",
    ],
)
def test_K_and_k_are_never_confused(read, text):
    assert "K is the constant" in read(text)


def test_all_faults_come_at_once_with_line_and_fix(read):
    text = (
        "seed: 1\nseed: 2\nmodel:\n  K_x: 3\n  Kx: 3\n  eta: 1,5\n\ttau: .nan\n  etta: 1\n"
        "time: {duration: 10, burn_in: 20, dt: 0,05}\n"
        "sweep:\n  K: [2,9, 3,1]\n  N: [5, 0]\nreplicas: 1,000\n"
    )
    expected = [
        (2, "first on line 1"),
        (5, "as K_x and as Kx"),
        (6, "Write 1.5"),
        (7, "Use spaces"),
        (7, "NaN"),
        (8, "Did you mean eta?"),
        (9, "Write 0.05"),
        (9, "Shorten burn_in"),
        (11, "Write 2.9"),
        (12, "at least 1"),
        (13, "or 1000"),
    ]
    for message, (line, fix) in zip(read(text).splitlines(), expected, strict=True):
        assert message.startswith(f"c.yaml:{line}: ")
        assert fix in message


@pytest.mark.parametrize(
    ("text", "fix"),
    [
        ("model: {η: 1}".encode("cp1253"), "unknown key"),
        ("model: {eta: 1}".encode("utf-32"), "UTF-8"),
        ("model: {eta: 1}".encode("utf-16-le"), "UTF-8"),
        ("model:\n  N:100", "colon and a space"),
        ("sweep:\n  N: 50, 100", "[1, 2]"),
        ("model: {N: 10²}", "whole number"),
        ("modle: &a {N: 3}\nsweep: *a", "model?"),
        ("time: {duration: long, burn_in: 5000}", "a number"),
        pytest.param(codecs.BOM_UTF8 + b"#" * 2**24, "16 MB", id="large"),
        pytest.param("a: [" + "1, " * 10**6 + "]", "500,000", id="many values"),
        pytest.param("[" * 21 + "]" * 21, "20 levels", id="deep"),
    ],
)
def test_one_fault_one_message(read, text, fix):
    (message,) = read(text).splitlines()
    assert fix in message


NAMES = "model initial time sweep series schedule paired N Kx K k η frequencies phase_lags "
NAMES += "state x values width start stop num rate times hold replicas"
NAMES += " duration draw model.N initial.x << S-P normal pi"
WORDS = st.sampled_from(NAMES.split())
VALUES = st.recursive(
    WORDS | st.integers(-2, 9) | st.floats() | st.text(max_size=4) | st.none() | st.booleans(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=3),
)
REUSED = settings(max_examples=400, suppress_health_check=list(HealthCheck))


@REUSED
@given(st.dictionaries(WORDS, VALUES, max_size=3))
def test_any_structure_gives_a_config_or_a_message(read, data):
    found = read(yaml.safe_dump(data))
    assert isinstance(found, Config) or all(line.startswith("c.yaml") for line in found.split("\n"))


@REUSED
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 9),
    st.binary(max_size=4) | st.sampled_from([*(bytes([c]) for c in b"[]{}:,&*!'\"\t\n-?|")]),
)
def test_any_damage_gives_a_config_or_a_message(read, start, length, insert):
    data = CLEAN.encode()
    found = read(data[:start] + insert + data[start + length :])
    assert isinstance(found, Config) or found.startswith("c.yaml")


@REUSED
@given(
    st.floats(-1e9, 1e9), st.sampled_from(["{!r}", "{:.17e}", "'{!r}'", "{:+.17G}"]), st.randoms()
)
def test_any_number_in_any_case_is_read_exactly(read, eta, form, random):
    text = f"model:\n  eta: {form.format(eta)}\ninitial: random"
    config = read("".join(random.choice([c.upper(), c.replace("-", "\u2212")]) for c in text))
    assert (config.model.eta, config.initial.state) == (eta, "random")


SCHEMA = json.loads((shipped_folder("configs") / "schema.json").read_text())


def test_the_shipped_json_schema_is_the_generated_one():
    assert json.loads(json_schema_text()) == SCHEMA, "hybridsim schema > configs/schema.json"


def test_the_json_schema_takes_the_examples_and_refuses_faults():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    validator = jsonschema.Draft202012Validator(SCHEMA)
    for path in shipped_folder("configs").glob("*.yaml"):
        validator.validate(yaml.safe_load(path.read_text()))
    for text in (
        "model: {k: 3}",
        "model: {K: -1}",
        "replicas: many",
        "initial: On",
        "sweep: {N: {start: 1}}",
    ):
        assert not validator.is_valid(yaml.safe_load(text))
