"""False alarms, power and coverage of every study, by simulation: `python tests/benchmarks/inference.py`."""

import argparse
import gc
import os
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")  # before NumPy loads
sys.path.append(str(Path(__file__).parents[1]))

import numpy as np

import afx
from support import simulated_studies as studies

MOST_FALSE_ALARMS, LEAST_COVERAGE = 0.07, 0.92
ALL = [(patients, awkward) for awkward in (False, True) for patients in (10, 20, 40, 100)]
FOLDS, DRAWN, SPLIT = (partial(studies.classification, protocol=name) for name in ("folds", "drawn", "split"))
# A title, a scenario, the share of the simulations that it gets, and its cohorts.
SCENARIOS = {
    "folds": ("`classify`, cross-validated 3 times", FOLDS, 1, ALL),
    "defaults": ("`classify`, cross-validated 10 times, as by default", partial(FOLDS, repeats=10), 1.5, [(40, False)]),
    "drawn": ("`classify`, 10 drawn training sets", DRAWN, 1, ALL),
    "split": ("`classify`, a given split", SPLIT, 1, ALL),
    "svm": ("An SVM on three inputs, 20 draws of 10 + 10", studies.svm, 1.5, [(140, False)]),
    "search": ("A nested search of `classify`, in three outer folds", studies.search, 0.5, ALL),
    "paired": ("`paired`", studies.paired, 1, ALL),
    "stationarity": ("`stationarity`", studies.stationarity, 1, ALL),
    "cancellation": ("`cancellation`", studies.cancellation, 0.5, ALL),
    "measurement_error": ("`measurement_error`", studies.measurement_error, 1, ALL),
}


def simulate(scenario, count, patients, awkward):
    warnings.simplefilter("ignore")
    try:
        outcomes = [scenario(0, patients, awkward)]
    except afx.InputError:  # too few patients for the protocol
        return {}
    gc.freeze()  # statsmodels collects garbage in each correction
    return studies.rates(outcomes + [scenario(seed, patients, awkward) for seed in range(1, count)])


def cell(name, share):
    if np.isnan(share):
        return "none"
    missed = (
        share > MOST_FALSE_ALARMS if name.startswith("false") else name.startswith("cov") and share < LEAST_COVERAGE
    )
    return f"**{100 * share:.1f}**" if missed else f"{100 * share:.0f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", help=f"of {', '.join(SCENARIOS)}; all by default")
    parser.add_argument("--simulations", type=int, default=200, help="cohorts for each cell")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    args = parser.parse_args()
    print("Percentages, of plain cohorts and then awkward ones. Bold is over 7 % false alarms or under 92 % coverage.")
    with ProcessPoolExecutor(args.jobs) as pool:
        for title, scenario, share, cohorts in map(SCENARIOS.get, args.scenarios or SCENARIOS):
            count = round(share * args.simulations)
            columns = list(pool.map(partial(simulate, scenario, count), *zip(*cohorts)))
            heads = [f"{patients}, awkward" if awkward else str(patients) for patients, awkward in cohorts]
            print(
                f"\n### {title}\n\n| {count} cohorts; patients: | {' | '.join(heads)} |\n|{'---|' * (len(heads) + 1)}"
            )
            for name in dict.fromkeys(name for column in columns[::-1] for name in column):
                print(f"| {name} | {' | '.join(cell(name, each[name]) if name in each else '' for each in columns)} |")
            sys.stdout.flush()


if __name__ == "__main__":
    main()
