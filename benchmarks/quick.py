"""Run every case of every benchmark at a tiny size, and fail if any of them crashes."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

FOLDER = Path(__file__).parent
SCRIPTS = sorted(path for path in FOLDER.glob("*.py") if path.stem not in ("harness", "quick"))


def works(script: Path) -> bool:
    """Run a script in the quick mode, and print its output in one piece."""
    command = [sys.executable, script, "--quick"]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    print(f"# {script.name}\n\n{done.stdout}", flush=True)
    return done.returncode == 0


if __name__ == "__main__":
    with ThreadPoolExecutor(2) as pool:
        outcomes = zip(SCRIPTS, pool.map(works, SCRIPTS), strict=True)
        failed = [script.name for script, worked in outcomes if not worked]
    if failed:
        sys.exit(f"These benchmarks crashed: {', '.join(failed)}")
    print(f"None of the {len(SCRIPTS)} benchmarks crashed.")
