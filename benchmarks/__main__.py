"""Every figure in the docs: python -m benchmarks [PART ...]

The parts are speed, totals, decade, startup, scale, twelfth_degree, accuracy and steadiness.
"""

import importlib
import os
import sys
import warnings

PARTS = (
    "speed",
    "totals",
    "decade",
    "startup",
    "scale",
    "twelfth_degree",
    "accuracy",
    "steadiness",
)

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        raise SystemExit(__doc__)
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    warnings.simplefilter("ignore")
    os.environ["PYTHONWARNINGS"] = "ignore"  # for workers
    for part in sys.argv[1:] or PARTS:
        print(f"\n## {part}", flush=True)
        importlib.import_module(f"benchmarks.{part}").main()
