"""Fit the constants that afx's methods ship with again, from public data, and score them by patient."""

import argparse
import json
import os
import sys
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")  # before NumPy loads

import afx
from afx_plugins.episodes import rhythm
from afx_plugins.features import _robust
from fitting import detector, episodes, estimators

NETWORKS = {"estimators": (estimators.refit, _robust.FITTED), "episodes": (episodes.refit, rhythm.FITTED)}
PARTS = ("detector", *NETWORKS)


def main() -> None:
    parser = argparse.ArgumentParser("python -m fitting", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; all by default")
    parser.add_argument("--data", type=Path, default=Path("afx-data"), help="the folder that `afx fetch` fills")
    parser.add_argument("--write", action="store_true", help="replace the shipped networks")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth recording, for a quick trial")
    args = parser.parse_args()
    if unknown := set(args.parts) - set(PARTS):
        parser.error(f"unknown part {min(unknown)}")
    for part in args.parts or PARTS:
        print(f"\n# {part}", flush=True)
        if part == "detector":
            weights = detector.refit(args.data, args.every)
            print("Overrides:", *(f"detector.{name}={value}" for name, value in weights.items()))
            continue
        refit, path = NETWORKS[part]
        constants = refit(args.data, args.jobs, args.every)
        if args.write:
            path.write_text(json.dumps(constants) + "\n", encoding="utf-8")
            print(f"Wrote {path.name}.")


if __name__ == "__main__":
    try:
        main()
    except afx.InputError as error:
        sys.exit(str(error))
