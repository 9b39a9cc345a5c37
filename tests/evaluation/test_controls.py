import numpy as np
import pandas as pd
import pytest

import afx
from support.cohorts import write_cohort
from support.command_line import QUICK, SMALL

LIGHT = ["canceller=average", "traces=0", "--jobs", 1]


def test_a_paired_control_swaps_conditions_within_patients(cli):
    words = [
        "experiment=mora_drug_effect",
        "dataset.patients=12",
        "dataset.duration_s=8",
        "features=[dominant_frequency]",
    ]
    true, control = (cli("run", *words, *LIGHT, f"shuffle_labels={flag}") for flag in ("false", "true"))
    assert true.json("metrics")["dominant_frequency_hz_p"] < 0.01 < control.json("metrics")["dominant_frequency_hz_p"]
    assert "The conditions were shuffled" in control.out
    assert set(control.csv("features").groupby("patient")["condition"].nunique()) == {2}


def test_a_control_of_stationarity_deals_the_recordings_out(cli):
    words = ["experiment=xi_stationarity", "dataset.patients=5", "dataset.recordings=4", "shuffle_labels=true"]
    control = cli("run", *words, *LIGHT)
    assert "The patients were shuffled" in control.out and control.json("metrics")["icc_low"] < 0
    assert set(control.csv("features")["patient"].value_counts()) == {4}


def test_a_study_with_nothing_to_shuffle_refuses(cli):
    assert "canceller `none`" in cli("run", "experiment=canceller_benchmark", "shuffle_labels=true", status=2).err
    assert "two labels" in cli("run", "dataset=xi_cohort", "shuffle_labels=true", status=2).err


@pytest.mark.slow
def test_a_result_on_the_design_data_says_so(cli, tmp_path):
    manifest = write_cohort(tmp_path / "pilot")
    caveat, words = "was designed on these data", ["--data", manifest, *QUICK]
    assert caveat in cli("tune", *words, "designed_on=pilot", "tune.trials=2", "tune.folds=2").out
    assert caveat in cli("predict", "latest", manifest, "--jobs", 1).out
    assert caveat in cli("run", "-m", *words, "designed_on=cohort.csv", "classifier=lda,svm").out
    assert "9 of these 12 recordings" in cli("run", *words, "designed_on=[pilot/sim00*]").out
    assert "designed" not in cli("run", *words, "designed_on=other").out
    both = cli("run", *words, "designed_on=pilot", "--validate", f"again={manifest}").out
    assert f"again: This experiment {caveat}" in both


@afx.method("features", "suspicious")
class Suspicious:
    """Flags the recordings whose number of beats is a multiple of three."""

    def __call__(self, analysis):
        return {"flag_third": len(analysis.beats) % 3 == 0, "flag_never": False}


def test_flagged_rows_are_counted_by_class_and_scored_both_ways(cli, tmp_path):
    words = [word for word in SMALL if "=" in word] + ["dataset.patients=24"]
    kept, dropped, other = (
        afx.run(*words, features=["dominant_frequency", Suspicious()], exclude_flags=flags, jobs=1, out=tmp_path / name)
        for name, flags in {"kept": [], "dropped": ["third"], "other": ["flag_never"]}.items()
    )
    flagged = kept.features.query("flag_third > 0")
    assert set(dropped.skipped) == set(flagged["record"]) != set() and len(dropped.features) == 24
    assert dropped.metrics["scored_records"] == 24 - len(flagged) and other.metrics["auc"] == kept.metrics["auc"]
    for result in kept, dropped:
        both = [result.metrics[f"auc_{way}_flagged"] for way in ("with", "without")]
        assert both == [kept.metrics["auc"], dropped.metrics["auc"]]
    counts = pd.read_csv(tmp_path / "dropped/flags.csv").set_index("label")
    assert counts["left_out"].to_dict() == counts["third"].to_dict() == flagged["label"].value_counts().to_dict()
    assert np.all(counts["recordings"] == 12)


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [(["exclude_flags=noisy"], "Did you mean 'noise'"), (["exclude_flags=all", "features=[rr]"], "+features=quality")],
)
def test_a_wrong_flag_is_refused(cli, overrides, expected):
    assert expected in cli("run", *SMALL, *overrides, status=2).err


def test_a_sweep_over_a_feature_that_is_not_used_says_so(cli):
    done = cli("run", "-m", *SMALL, "study.inputs=[mean_rr_s]", "features=[rr],[rr,amplitude]")
    assert "the features in which they differ are not used" in done.out
