"""kill -9 a hundred runs and merges at random moments, and compare what they resume to."""

import sys
import tempfile
from collections import Counter
from pathlib import Path

from harness import ROOT

sys.path.append(str(ROOT / "tests"))
from killing import CONFIG, TO_A_PRECISION, kill_and_resume

if __name__ == "__main__":
    hits = Counter()
    for config in (CONFIG, TO_A_PRECISION):
        with tempfile.TemporaryDirectory() as scratch:
            hits += kill_and_resume(Path(scratch), 50, seed=1, config=config)
    print(
        f"Killed {hits['run']} runs and {hits['merge']} merges. "
        f"All {hits['sweeps']} sweeps came out identical to an uninterrupted one."
    )
