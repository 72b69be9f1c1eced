"""`replay` as a whole process, on the public logs of about 3 MB, and as a fleet."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.timing import Figure, best_s


def replay(*arguments):
    subprocess.run([sys.executable, "-m", "groundstation", "replay", *arguments], capture_output=True, check=True)


def figures():
    folder = Path(os.environ.get("GROUNDSTATION_DATA", "no such folder")) / "logs"
    with tempfile.TemporaryDirectory() as scratch:
        for log in sorted(path for path in folder.glob("*") if 2.7e6 < path.stat().st_size < 3.3e6):
            run = partial(replay, log, "--out", Path(scratch, "solution.csv"))
            yield Figure(f"`replay --out` of {log.name}", best_s(run), "s", at_most=2)
            yield Figure("  with --report", best_s(partial(run, "--report", Path(scratch, "report.html")), 2), "s")
        if folder.is_dir():
            run = partial(replay, folder, "--report", Path(scratch, "fleet"))
            yield Figure("reports of all the public logs, on every core", best_s(run, 1), "s")
            yield Figure("  a second run", best_s(run, 1), "s")
