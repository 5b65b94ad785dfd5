"""How the rates with uniform lags depend on `detector.periodic_level`."""

import tempfile
from pathlib import Path

import hybridsim

LEVELS = [0.75, 0.8, 0.85, 1]
CONFIG = {
    "replicas": 400,
    "model": {"phase_lags": "uniform"},
    "time": {"duration": 2200, "burn_in": 200},
    "sweep": {"N": [50, 100], "detector.periodic_level": LEVELS},
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        rows = hybridsim.run(CONFIG, Path(folder) / "levels.h5", threads=1).rates()
    print(f"| N | transition | {' | '.join(map(str, LEVELS))} |")
    for N in CONFIG["sweep"]["N"]:
        for pair in (("S-On", "S-P"), ("S-P", "S-On")):
            rates = [
                row["rate"] for row in rows if (row["N"], row["from"], row["to"]) == (N, *pair)
            ]
            print(f"| {N} | {' → '.join(pair)} | {' | '.join(f'{rate:.2e}' for rate in rates)} |")
