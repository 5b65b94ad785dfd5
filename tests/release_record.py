"""Store results under a release: `python release_record.py FOLDER`.

Every later release must open and extend them. The folder's name, such as release-0.3, chooses the
configs.
"""

import json
import sys
from pathlib import Path

from click.testing import CliRunner

import hybridsim
from hybridsim.cli import main

SHORT = {"replicas": 5, "time": {"duration": 400, "burn_in": 50}}
TINY = {"replicas": 4, "time": {"duration": 200, "burn_in": 20}}
SMALL_WORLD = {"graph": "watts-strogatz", "degree": 8}
UNEQUAL = {"eta_offsets": {"distribution": "normal", "width": 0.03, "sampling": "stratified"}}
# By release.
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


def rows(*words):
    done = CliRunner().invoke(main, [*map(str, words), "--format", "json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def record(folder):
    stored, release = {}, folder.name.removeprefix("release-")
    tables = TABLES.split() + ["lifetimes"] * (release >= "0.4")
    for name, config in CONFIGS[release].items():
        hybridsim.run(config, path := folder / f"{name}.h5")
        stored[name] = {table: rows(table, path) for table in tables}
        stored[name]["survival"] = stored[name]["survival"][::40]
    hybridsim.run(UNFINISHED[release], folder / "unfinished.h5", shard=(0, 2))
    (folder / "rows.json").write_text(json.dumps(stored, separators=(",", ":")))


if __name__ == "__main__":
    record(Path(sys.argv[1]))
