"""Each shipped experiment accounts for every recording that it was given."""

from pathlib import Path

import pytest

import afx
from support.ledger import check_ledger

EXPERIMENTS = Path(__file__).parents[2] / "experiments"
ONCE, FEW_FEATURES = "study.repeats=1", "~features=quality"
# The real data that each needs, and what makes it quick.
CUT_DOWN = {
    "added_value_simulated": (None, f"dataset.patients=30 {ONCE}"),
    "af_detection": ("chapman", ONCE),
    "af_networks": ("chapman", f"classifier=logistic {ONCE}"),
    "association_simulated": (None, f"dataset.patients=30 {ONCE}"),
    "canceller_benchmark": (None, "dataset.patients=3 study.cancellers=[average,pca]"),
    "canceller_benchmark_aftdb": ("aftdb", "study.cancellers=[average] excerpt.length_s=15"),
    "canceller_benchmark_ludb": ("ludb", "study.cancellers=[average]"),
    "error_against_electrograms": ("iafdb", ""),
    "error_of_ten_seconds": ("aftdb", ""),
    "error_under_noise": ("aftdb", "dataset=aftdb excerpt.length_s=10 study.noise={data}/noise"),
    "mora_drug_effect": (None, "dataset.patients=6 dataset.duration_s=20 features=[main_frequency]"),
    "mora_paired_aftdb": ("aftdb", "features=[main_frequency]"),
    "ortigosa_aftdb": ("aftdb", ONCE),
    "ortigosa_subtypes": (None, f"dataset.patients=35 {ONCE}"),
    "survival_simulated": (None, f"dataset.patients=30 {ONCE}"),
    "termination": ("aftdb", ONCE),
    "termination_cantini": ("aftdb", ONCE),
    "termination_hayn": ("aftdb", ONCE),
    "termination_imminent": ("aftdb", ONCE),
    "termination_petrutiu": ("aftdb", ONCE),
    "termination_xi": ("aftdb", ONCE),
    "trial_simulated": (None, "dataset.patients=12"),
    "twelve_leads": (None, f"dataset.patients=12 dataset.duration_s=8 {ONCE}"),
    "xi_stationarity": (None, "dataset.patients=4 dataset.recordings=4"),
    "xi_stationarity_aftdb": ("aftdb", FEW_FEATURES),
}


def test_only_the_experiments_that_train_are_left_out():
    studies = {path.stem for path in EXPERIMENTS.glob("*.yaml") if "# afx train" not in path.read_text("utf-8")}
    assert studies == CUT_DOWN.keys()


@pytest.mark.slow
@pytest.mark.parametrize(
    "experiment",
    [pytest.param(name, marks=[pytest.mark.in_ci] if real else []) for name, (real, _) in CUT_DOWN.items()],
)
def test_the_counts_add_up(experiment, request, cli):
    folder, overrides = CUT_DOWN[experiment]
    data = folder and request.getfixturevalue("data")
    words = [f"experiment={experiment}", "traces=0", *(word.format(data=data) for word in overrides.split())]
    afx.run(*words, data=folder and data / folder, out="out", jobs=1)
    check_ledger(Path("out"))
