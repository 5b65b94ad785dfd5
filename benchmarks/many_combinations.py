"""A long run of the tests' combinations, with every figure: `many_combinations.py FIRST STOP`."""

import collections
import logging
import sys
import tempfile
import traceback
from pathlib import Path

from harness import ROOT

sys.path.append(str(ROOT / "tests"))
import combinations

if __name__ == "__main__":
    logging.disable()
    outcomes = collections.Counter()
    for seed in range(*map(int, sys.argv[1:3])):
        with tempfile.TemporaryDirectory() as folder:
            try:
                outcomes[combinations.exercise(seed, Path(folder), thorough=seed % 4 == 0)] += 1
            except Exception:
                outcomes["failed"] += 1
                print(f"Seed {seed}: {combinations.config_of(seed)}", flush=True)
                traceback.print_exc(-4)
    print(dict(outcomes))
    raise SystemExit(outcomes["failed"] > 0)
