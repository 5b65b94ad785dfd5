"""kill -9 a hundred runs and merges at random moments, and compare what they resume to."""

import sys
import tempfile
from pathlib import Path

from harness import ROOT

sys.path.append(str(ROOT / "tests"))
from killing import kill_and_resume

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        hits = kill_and_resume(Path(scratch), 100, seed=1)
    print(
        f"Killed {hits['run']} runs and {hits['merge']} merges. "
        f"All {hits['sweeps']} sweeps came out identical to an uninterrupted one."
    )
