"""Do results survive kills and odd combinations of features? These are long runs of two tests."""

import logging
import tempfile
import traceback
from collections import Counter
from pathlib import Path

from harness import Bench, from_tests, main


def kills(bench: Bench) -> None:
    """Kill a hundred runs and merges at random moments. Each must resume to identical results."""
    killing = from_tests("killing")
    configs = {"fixed replicas": killing.CONFIG, "to a precision": killing.TO_A_PRECISION}
    bench.table("sweep", "runs killed", "merges killed", "sweeps compared")
    for name, config in bench.size(configs, {"tiny": {"replicas": 8}}).items():
        folder = Path(tempfile.mkdtemp(dir=bench.folder))
        hits = killing.kill_and_resume(folder, bench.size(50, 1), seed=1, config=config)
        bench.row(name, hits["run"], hits["merge"], hits["sweeps"])


def combinations(bench: Bench) -> None:
    """Take 1000 random combinations of features through every command, a quarter with all plots."""
    support, outcomes = from_tests("combinations"), Counter()
    logging.disable()
    every = bench.size(map(support.choices, range(1000)), support.covering(range(10))[:1])
    for seed, chosen in enumerate(every):
        with tempfile.TemporaryDirectory() as folder:
            try:
                thorough = bench.size(seed % 4 == 0, False)
                outcomes[support.exercise(seed, chosen, Path(folder), thorough)] += 1
            except Exception:
                outcomes["failed"] += 1
                print(f"Seed {seed}: {support.config_of(seed, chosen)}", flush=True)
                traceback.print_exc(-4)
    bench.table(*outcomes)
    bench.row(*outcomes.values())
    if outcomes["failed"]:
        raise RuntimeError(f"{outcomes['failed']} combinations failed.")


if __name__ == "__main__":
    main(kills, combinations)
