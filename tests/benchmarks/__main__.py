"""Measure afx beside its peers: `AFX_DATA=... python tests/benchmarks [GROUP...]`."""

import importlib
import os
import sys
import tempfile
import warnings
from pathlib import Path

GROUPS = ("signals", "commands", "cohorts", "holter", "opening", "scaling", "honesty")

if __name__ == "__main__":
    if not os.environ.get("AFX_DATA") or not set(sys.argv[1:]) <= set(GROUPS):
        sys.exit(f"{__doc__} The groups are {', '.join(GROUPS)}.")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")  # before NumPy loads
    sys.path.append(str(Path(__file__).parents[1]))
    warnings.simplefilter("ignore")
    print("| work | beside | measured | figure | target | met |\n|---|---|---|---|---|---|")
    for group in sys.argv[1:] or GROUPS:
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["AFX_CACHE"] = f"{scratch}/cache"
            for row in importlib.import_module(group).rows(Path(os.environ["AFX_DATA"]).resolve(), Path(scratch)):
                print("|", " | ".join(row), "|", flush=True)
