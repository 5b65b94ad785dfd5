"""Record what a release offers and stores: `python release_record.py FOLDER`, under that release.

test_release.py holds every later release to the record, which is never renewed. The folder's name,
such as release-0.3, chooses the configs.
"""

import contextlib
import inspect
import json
import sys
from pathlib import Path
from typing import Literal, get_args, get_origin

from click.testing import CliRunner

import hybridsim
from hybridsim.cli import main
from hybridsim.figures.figure import KINDS

SHORT = {"replicas": 5, "time": {"duration": 400, "burn_in": 50}}
TINY = {"replicas": 4, "time": {"duration": 200, "burn_in": 20}}
SMALL_WORLD = {"graph": "watts-strogatz", "degree": 8}
UNEQUAL = {"eta_offsets": {"distribution": "normal", "width": 0.03, "sampling": "stratified"}}
# By release. `check` and the other commands are recorded with the first.
CONFIGS = {
    "0.2": {
        "lags": SHORT | {"sweep": {"N": [30, 50], "phase_lags": ["identical", "uniform"]}},
        "schedule": {
            "replicas": 3,
            "model": {"N": 60},
            "schedule": {"K_x": {"values": [3.6, 2.8, 3.6], "rate": 0.01}},
            "series": {"replicas": [1], "interval": 5},
        },
        "infinite": SHORT
        | {"initial": "random", "model": {"M": 20}, "sweep": {"N": [40, "inf"], "K": [6, 12]}},
    },
    "0.3": {
        "layers": TINY
        | {
            "model": {"N": 36, "network": {"normalize": "mean"}},
            "series": {"replicas": [1], "interval": 5},
            "sweep": {"network.oscillators": [SMALL_WORLD, {"graph": "lattice"}]},
        },
        "sister": TINY
        | {
            "model": {"N": 20, "drive": "pulse", "feedback": "frequency", "eta": 6.5, "noise": 0.1},
            "sweep": {"initial": ["S-On", "I-Off"]},
        },
        "settled": TINY
        | {
            "model": {"frequencies": {"sampling": "stratified"}},
            "initial": {"settled": True},
            "rare": {"trials": 80},
            "sweep": {"initial.state": ["S-On", "S-P"], "method": ["direct", "rare"]},
        },
    },
    "0.4": {
        "pulse": TINY
        | {
            "model": UNEQUAL | {"noise": 0.02, "network": {"oscillators": SMALL_WORLD}},
            "schedule": {"K_x": {"pulse": {"start": 60, "length": 20}}},
            "series": {"replicas": [1], "interval": 5},
            "sweep": {"schedule.K_x.pulse.size": [-0.4, 0.4]},
        },
        "auto": {
            "replicas": 4,
            "method": "auto",
            "model": UNEQUAL | {"K_x": 3.35, "frequencies": {"sampling": "stratified"}},
            "auto": {"rate": 0.02},
            "rare": {"trials": 80, "settling": 20},
            "sweep": {"auto.method": ["direct", "rare"]},
        },
    },
}
UNFINISHED = {
    "0.2": SHORT | {"sweep": {"N": [30, 50], "phase_lags": ["identical", "normal"]}},
    "0.3": SHORT
    | {
        "model": {"N": 20, "network": {"oscillators": SMALL_WORLD, "normalize": "mean"}},
        "initial": "S-P",
        "sweep": {"feedback": ["coupling", "frequency"], "network.oscillators.rewire": [None, 0.3]},
    },
    "0.4": SHORT | {"model": UNEQUAL, "sweep": {"K_x": [3.2, 3.3], "noise": [0, 0.1]}},
}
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
    names |= set(_keys(hybridsim.Config, "config")) | {f"plot --kind {kind}" for kind in KINDS}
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
            elif get_origin(kind) is Literal:
                yield from (f"{prefix}.{name}: {word}" for word in get_args(kind))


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


def more_columns(result, config):
    """Those that release 0.3 added: of options, and of the tables in pandas with their types."""
    commands = {
        "check --points": [config],
        "rates --by age": [result],
        "rates --by min_dwell": [result],
        "replay --visits": [result, "--replica", 0],
        "replay --nodes": [result, "--replica", 0],
    }
    found = {name: list(rows(*name.split(), *words)[0]) for name, words in commands.items()}
    for table in ("replicas", "visits", "estimates", "transitions", "series", "nodes"):
        owner = {"point": 0, "replica": 1} if table in ("series", "nodes") else {}
        frame = hybridsim.load(result).to_pandas(table, **owner)
        found[f"to_pandas {table}"] = [f"{name} {kind}" for name, kind in frame.dtypes.items()]
    return found


def replay_columns(result, config):
    """Those that release 0.4 added."""
    commands = {
        "replay --phases": [result, "--replica", 0, "--interval", 100],
        "replay --mechanism": [result],
    }
    return {name: list(rows(*name.split(), *words)[0]) for name, words in commands.items()}


def columns(folder, release):
    first = next(iter(CONFIGS[release]))
    files = folder / f"{first}.h5", folder / f"{first}.yaml"
    added = {"0.2": other_columns, "0.3": more_columns, "0.4": replay_columns}
    found = [added[each](*files) for each in added if each <= release]
    return {name: names for each in found for name, names in each.items()}


def record(folder):
    stored, release = {}, folder.name.removeprefix("release-")
    tables = TABLES.split() + ["lifetimes"] * (release >= "0.4")
    for name, config in CONFIGS[release].items():
        hybridsim.run(config, path := folder / f"{name}.h5")
        stored[name] = {table: rows(table, path) for table in tables}
        stored[name]["survival"] = stored[name]["survival"][::40]
    hybridsim.run(UNFINISHED[release], folder / "unfinished.h5", shard=(0, 2))
    name, config = next(iter(CONFIGS[release].items()))
    (folder / f"{name}.yaml").write_text(json.dumps(config))
    found = interface() | {"columns": columns(folder, release)}
    (folder / "interface.json").write_text(json.dumps(found, indent=1))
    (folder / "rows.json").write_text(json.dumps(stored, separators=(",", ":")))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
