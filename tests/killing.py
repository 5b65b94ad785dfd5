"""Kill runs and merges at random moments, and resume them."""

import random
import time
from collections import Counter

from support import HASTY, datasets, finished, start, write_config

import hybridsim

# Long replicas for checkpoints, short ones for parts, and enough rows for a slow merge.
CONFIG = {
    "replicas": 24,
    "series": {"replicas": [0, 9], "interval": 1},
    "sweep": {"paired": {"N": [20, 60, 1500], "time.duration": [20_000, 3000, 1500]}},
}
# Its points stop after several rounds, and at different stages.
TO_A_PRECISION = {
    "replicas": 1000,
    "precision": 0.2,
    "time": {"duration": 1200, "burn_in": 100},
    "sweep": {"N": [20, 40]},
}


def kill_and_resume(folder, kills, seed=0, config=CONFIG):
    """Returns how many kills hit each phase, and how many sweeps were compared."""
    config, chance, hits = write_config(folder / "c.yaml", config), random.Random(seed), Counter()
    expected = datasets(hybridsim.run(config, folder / "whole.h5").path)
    while sum(hits.values()) - hits["sweeps"] < kills:
        out = folder / f"out{hits['sweeps']}.h5"
        parts = folder / f"{out.name}.parts"
        for _ in range(chance.randint(1, 3)):
            count = chance.choice([1, 2, 3])
            words = [
                "--shard",
                f"{chance.randrange(count)}/{count}",
                "--threads",
                chance.randint(1, 3),
            ]
            process = start("run", config, "-o", out, *words, command=HASTY)
            process.stderr.readline()
            hits["run"] += _kill(process, chance.uniform(0, 1))
        finished(start("run", config, "-o", out, "--shard", "0/1"))
        for _ in range(chance.randint(1, 2)):
            leftovers = set(parts.glob("*.tmp"))
            process = start("merge", out)
            while process.poll() is None and set(parts.glob("*.tmp")) <= leftovers:
                time.sleep(0.002)
            hits["merge"] += _kill(process, chance.uniform(0, 0.2))
        assert datasets(hybridsim.run(config, out).path) == expected
        assert not parts.exists()
        hits["sweeps"] += 1
    return hits


def _kill(process, delay):
    time.sleep(delay)
    process.kill()
    process.communicate()
    assert process.returncode in (0, -9)
    return process.returncode == -9
