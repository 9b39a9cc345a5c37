"""How often the statistics are fooled."""

import numpy as np
from harness import row

from afx.commands.tune import run_search
from afx.runs.workspace import Workspace
from support.cohorts import settings
from support.comparisons import called_different

SIMULATIONS, SEEDS = 200, 6


def rows(data, scratch):
    for patients, shift, what in ((20, 1.5, "AUC 0.86"), (60, 1.0, "AUC 0.76"), (40, 0.0, "no signal")):
        share = np.mean([called_different(seed, (shift, shift), patients, repeats=2) for seed in range(SIMULATIONS)])
        work = f"two equally good variants, {patients} patients, {what}"
        yield row(work, "", f"{SIMULATIONS} simulations", f"{share:.1%} told apart", "about 5 % at most", share <= 0.07)

    found = []
    with Workspace(scratch / "store", data / "aftdb") as workspace:
        for seed in range(SEEDS):
            chosen = settings(
                "experiment=ortigosa_aftdb", "shuffle_labels=true", "tune.trials=100", f"seed={seed}", "executor.jobs=1"
            )
            found.append([run_search(workspace, chosen).metrics[name] for name in ("auc", "search_auc")])
    (honest, own), error = np.mean(found, axis=0), np.std(found, axis=0, ddof=1)[0] / SEEDS**0.5
    measured = f"{honest:.2f} ± {error:.2f} (SE) / {own:.2f}"
    work = f"honest AUC of `ortigosa_aftdb`, shuffled labels, 100 trials, {SEEDS} seeds"
    yield row(work, "the search's own", measured, "", "chance", abs(honest - 0.5) < 2.57 * error)
