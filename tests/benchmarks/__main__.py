"""`python -m tests.benchmarks [NAME...]` sets the product beside its peers, in one run, on one core."""

import os
import sys
from importlib import import_module
from pathlib import Path

if __name__ == "__main__":
    os.environ |= {"NUMBA_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(sys.argv[1:]) - set(known):
        sys.exit(f"no benchmark {', '.join(unknown)}: choose among {', '.join(known)}")
    for name in sys.argv[1:] or known:
        print(f"\n{name}")
        for figure in import_module(f"tests.benchmarks.bench_{name}").figures():
            print(f"  {figure}", flush=True)
