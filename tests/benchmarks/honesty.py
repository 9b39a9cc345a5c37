"""Whether a search on real ECGs with shuffled labels stays at chance. `inference.py` has the simulations."""

import numpy as np
from harness import row

from afx.store.runs.workspace import Workspace
from afx.workflows.tune import run_search
from support.cohorts import settings

SEEDS = 6


def rows(data, scratch):
    found = []
    with Workspace(scratch / "store", data / "aftdb") as workspace:
        for seed in range(SEEDS):
            chosen = settings(
                "experiment=ortigosa_aftdb",
                "objective=auc",
                "shuffle_labels=true",
                "tune.trials=100",
                f"seed={seed}",
                "executor.jobs=1",
            )
            found.append([run_search(workspace, chosen).metrics[name] for name in ("auc", "search_auc")])
    (honest, own), error = np.mean(found, axis=0), np.std(found, axis=0, ddof=1)[0] / SEEDS**0.5
    measured = f"{honest:.2f} ± {error:.2f} (SE) / {own:.2f}"
    work = f"honest AUC of `ortigosa_aftdb`, shuffled labels, 100 trials, {SEEDS} seeds"
    yield row(work, "the search's own", measured, "", "chance", abs(honest - 0.5) < 2.57 * error)
