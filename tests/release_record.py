"""Record what a release offers and stores: `python release_record.py FOLDER`, under that release.

test_release.py holds every later release to the record, which is never renewed.
"""

import contextlib
import inspect
import json
import sys
from pathlib import Path

from click.testing import CliRunner

import hybridsim
from hybridsim.cli import main

SHORT = {"replicas": 5, "time": {"duration": 400, "burn_in": 50}}
CONFIGS = {
    "lags": SHORT | {"sweep": {"N": [30, 50], "phase_lags": ["identical", "uniform"]}},
    "schedule": {
        "replicas": 3,
        "model": {"N": 60},
        "schedule": {"K_x": {"values": [3.6, 2.8, 3.6], "rate": 0.01}},
        "series": {"replicas": [1], "interval": 5},
    },
    "infinite": SHORT
    | {"initial": "random", "model": {"M": 20}, "sweep": {"N": [40, "inf"], "K": [6, 12]}},
}
UNFINISHED = SHORT | {"sweep": {"N": [30, 50], "phase_lags": ["identical", "normal"]}}
TABLES = "rates occupancy survival disorder scaling fluctuations basins transitions warnings status"


def interface():
    """Sets of words, to which a later release can only add."""
    names, order = set(), {}
    for name, thing in _public(hybridsim, "hybridsim"):
        names.add(name)
        with contextlib.suppress(TypeError, ValueError):
            parameters = inspect.signature(thing).parameters.values()
            if not hasattr(thing, "model_fields"):
                names |= {f"{name}({p.name}={_default(p)})" for p in parameters}
                order[name] = [p.name for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]
    for name, command in main.commands.items():
        for option in command.params:
            choices = getattr(option.type, "choices", ())
            flags = option.opts if option.param_type_name == "option" else ["ARGUMENT"]
            names |= {
                f"{name} {flag} {choice}".strip() for flag in flags for choice in ("", *choices)
            }
    names |= set(_keys(hybridsim.Config, "config"))
    return {"names": sorted(names), "order": order}


def _default(parameter):
    return "" if parameter.default is parameter.empty else repr(parameter.default)


def _public(module, prefix):
    for name in module.__all__:
        yield f"{prefix}.{name}", (thing := getattr(module, name))
        if inspect.ismodule(thing):
            yield from _public(thing, f"{prefix}.{name}")
        elif inspect.isclass(thing) and not issubclass(thing, BaseException | hybridsim.Config):
            own = (member for member in dir(thing) if not member.startswith("_"))
            yield from ((f"{prefix}.{name}.{member}", getattr(thing, member)) for member in own)


def _keys(section, prefix):
    for name, field in section.model_fields.items():
        yield f"{prefix}.{name}"
        for kind in (field.annotation, *getattr(field.annotation, "__args__", ())):
            if hasattr(kind, "model_fields"):
                yield from _keys(kind, f"{prefix}.{name}")


def rows(*words):
    done = CliRunner().invoke(main, [*map(str, words), "--format", "json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def other_columns(result, config):
    commands = {
        "check": [config],
        "theory": [config],
        "rates": [result, "--precision", 0.1],
        "replay": [result, "--replica", 0, "--interval", 100],
        "sensitivity": [result, "--replicas", 4],
    }
    return {name: list(rows(name, *words)[0]) for name, words in commands.items()}


def record(folder):
    stored = {}
    for name, config in CONFIGS.items():
        hybridsim.run(config, path := folder / f"{name}.h5")
        stored[name] = {table: rows(table, path) for table in TABLES.split()}
        stored[name]["survival"] = stored[name]["survival"][::40]
    hybridsim.run(UNFINISHED, folder / "unfinished.h5", shard=(0, 2))
    (config := folder / "lags.yaml").write_text(json.dumps(CONFIGS["lags"]))
    found = interface() | {"columns": other_columns(folder / "lags.h5", config)}
    (folder / "interface.json").write_text(json.dumps(found, indent=1))
    (folder / "rows.json").write_text(json.dumps(stored, separators=(",", ":")))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
