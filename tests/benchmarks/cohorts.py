"""The feature stage of a cohort: cold, warm, in parallel, and in a search."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness import faster, row, seconds, side_by_side, within

import afx
from afx.evaluation.search.nested import nested_search
from afx.evaluation.search.space import Space
from afx.store.runs.workspace import Workspace
from support.cohorts import settings

ROUNDS = 3
CHAPMAN = ("dataset=chapman", "dataset.flutter=true")
ALPHA_AND_BETA = ("experiment=ortigosa_subtypes", "executor.jobs=1", "tune.space.classifier.*=null", "tune.trials=20")
STAGE = """
import sys, time, pandas
from afx.store.runs.workspace import Workspace
from support.cohorts import settings
chosen = settings(*sys.argv[2:])
start = time.perf_counter()
with Workspace(data=sys.argv[1]) as workspace:
    assert len(workspace.measure(chosen).measurements.planned) == 400
print(time.perf_counter() - start)
"""


def feature_stage(folder, cache, *overrides):
    """In a new process, as a command would: from listing the records to the table, the workers' start included."""
    environment = os.environ | {"AFX_CACHE": str(cache), "PYTHONPATH": str(Path(__file__).parents[1])}
    return float(subprocess.check_output([sys.executable, "-c", STAGE, folder, *CHAPMAN, *overrides], env=environment))


def rows(data, scratch):
    rounds = []
    for _ in range(ROUNDS):
        one, two = (tempfile.mkdtemp(dir=scratch) for _ in range(2))
        runs = [(one, 1), (one, 1), (one, 1, "classifier=svm"), (two, 2)]
        rounds.append(
            [feature_stage(data / "chapman", cache, f"executor.jobs={jobs}", *more) for cache, jobs, *more in runs]
        )
    cold, warm, classifier, parallel = map(statistics.median, zip(*rounds))
    yield faster("400 Chapman ECGs, a repeated run", "the cold run", warm, cold, 20)
    yield faster("the same, a new classifier", "the cold run", classifier, cold, 20)
    yield faster("the same, cold, with two jobs", "one job", parallel, cold, 1.7)
    size = sum(path.stat().st_size for path in Path(one).rglob("*") if path.is_file())
    yield row(
        "the same, cache written",
        "",
        f"{size / 1e6:.0f} MB",
        f"{size / 400e6:.2f} MB an ECG",
        "0.15 MB",
        size <= 400 * 0.15e6,
    )

    # Cross-validated, so that each trial measures the whole cohort, and not the paper's 20 training patients.
    chosen, trials = settings(*ALPHA_AND_BETA, "study.train_per_class=null", "study.folds=2"), []
    with Workspace() as workspace:
        cold = seconds(lambda: workspace.measure(chosen).measurements)
        nested_search(workspace.measure(chosen).measurements, chosen, Space.of(chosen), scratch, trials.append)
    trial = statistics.median(trial.seconds for trial in trials[1:])
    yield faster("a trial of alpha and beta on 140 ECGs, with its 5 folds", "a cold pass", trial, cold, 150)

    chosen = settings("dataset.patients=100", "dataset.duration_s=10", "executor.jobs=1")
    with Workspace() as workspace:
        began, cancellers = time.perf_counter(), ("bayes", "average", "pca", "median")
        variants = {
            name: workspace.measure(chosen.with_values({"canceller": name})).measurements for name in cancellers
        }
        measuring = time.perf_counter() - began
    comparing = seconds(lambda: afx.stats.compare(chosen["study"], variants))
    yield within("comparing four variants on 100 patients, with their fits", "measuring them", comparing, measuring, 1)
    yield one_more_variant(scratch)


def one_more_variant(scratch):
    """Of the default study with its features cached: what a sweep of nine takes over one of three, a variant."""
    from sklearn.model_selection import cross_validate

    def sweep(count):
        return afx.sweep(
            **{"classifier.c": [1.0 + number for number in range(count)]}, store=scratch / "sweeps", jobs=1
        )

    chosen = settings("executor.jobs=1")
    with Workspace() as workspace:
        data = workspace.measure(chosen).measurements
    x, y, patients = (
        data.table[list(data.features)].to_numpy(),
        data.table["label"].to_numpy(str),
        data.table["patient"],
    )
    folds = [
        [patients.isin(side).to_numpy().nonzero()[0] for side in split[2:]] for split in chosen["study"].splits(data)
    ]
    few, many, theirs = side_by_side(
        lambda: sweep(3),
        lambda: sweep(9),
        lambda: cross_validate(data.classifier(0), x, y, cv=folds, scoring="roc_auc"),
        rounds=5,
    )
    return within("one more variant of the default study", "scikit-learn's cross_validate", (many - few) / 6, theirs, 2)
