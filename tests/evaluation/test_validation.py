import shutil
import zipfile

import pandas as pd
import pytest
from sklearn.metrics import f1_score, roc_auc_score

from support.cohorts import write_cohort
from support.command_line import QUICK, call


@pytest.fixture(scope="module")
def cohorts(tmp_path_factory):
    """One hospital's patients, and another's, whose spreadsheet has capitals, surnames and a third class."""
    folder = tmp_path_factory.mktemp("private ward")
    rows = pd.read_csv(write_cohort(folder, 24))
    rows[::2].to_csv(folder / "own.csv", index=False)
    other = rows[1::2].assign(label=rows["label"].str.upper(), surname="Surname")
    other.assign(label=[*other["label"][:-1], "flutter"]).to_csv(folder / "other.csv", index=False)
    return folder / "own.csv", folder / "other.csv"


@pytest.fixture(scope="module")
def validated(cohorts, tmp_path_factory, empty_store):
    store = shutil.copytree(empty_store, tmp_path_factory.mktemp("validated") / "store")
    return call("run", "--data", cohorts[0], "--validate", cohorts[1], *QUICK, "--store", store), store


def test_a_run_scores_its_model_on_another_cohort_as_predict_does(cohorts, validated):
    run, store = validated
    predicted = call("predict", run.id, cohorts[1], "--store", store, "--jobs", 1)
    rows, metrics = predicted.csv("predictions").query("label != 'flutter'"), predicted.json("metrics")
    assert metrics["auc"] == pytest.approx(roc_auc_score(rows["label"] == "PERSISTENT", rows["score"]))
    assert metrics["f1"] == pytest.approx(
        f1_score(rows["label"].str.lower(), rows["predicted"], pos_label="persistent")
    )
    assert metrics["auc_low"] < metrics["auc"] <= metrics["auc_high"] and (
        metrics["records"],
        metrics["scored_records"],
    ) == (12, 11)
    assert (predicted.folder / "figures/calibration.svg").is_file() and "flutter is not among" in predicted.out
    for name in ("auc", "auc_low", "accuracy", "f1_high"):
        assert run.json("metrics")[f"other.{name}"] == metrics[name]
    assert list(run.csv("cohorts"))[1:] == ["own cohort", "other"] and run.csv("skipped")["record"][0] == "other/sim024"


def test_training_data_is_no_validation(cohorts, validated):
    run, store = validated
    assert "This is not a validation" in call("predict", run.id, cohorts[0], "--store", store, "--jobs", 1).out
    mixed = call("predict", run.id, cohorts[0].with_name("cohort.csv"), "--store", store, "--jobs", 1)
    assert mixed.json("metrics")["scored_records"] == 12 and "12 recordings were in the training data" in mixed.out


def test_a_folder_of_classes_is_scored_and_a_plain_one_is_not(cohorts, validated, tmp_path):
    run, store = validated
    for row in pd.read_csv(cohorts[1]).itertuples():
        (tmp_path / row.label).mkdir(exist_ok=True)
        shutil.copy(cohorts[1].with_name(row.path), tmp_path / row.label)
    scored, plain = (
        call("predict", run.id, path, "--store", store, "--jobs", 1) for path in (tmp_path, tmp_path / "flutter")
    )
    assert scored.json("metrics")["auc"] == run.json("metrics")["other.auc"] and "auc" not in plain.json("metrics")


def test_a_validated_run_travels_and_is_repeated(cli, cohorts, validated):
    run, store = validated
    assert "Reproduced: all" in call("rerun", run.id, "--store", store, "--jobs", 1).out
    cli("export", run.id, "-o", "run.afx", "--store", store)
    with zipfile.ZipFile("run.afx") as archive:
        everything = b"".join(map(archive.read, archive.namelist()))
    assert b"Surname" not in everything and b"private ward" not in everything
    cli("import", "run.afx")
    assert "--validate other=PATH" in cli("rerun", run.id, "--data", cohorts[0], status=2).err
    assert "Reproduced: all" in cli("rerun", run.id, "--data", cohorts[0], "--validate", cohorts[1], "--jobs", 1).out


@pytest.mark.parametrize(
    ("command", "variants"),
    [
        (["run", "-m", "classifier=lda,svm"], ["classifier=lda", "classifier=svm"]),
        (["tune", "tune.trials=2", "tune.folds=2"], ["tuned", "untuned"]),
    ],
)
def test_sweeps_and_searches_give_variants_by_cohort(cli, cohorts, command, variants):
    done = cli(*command, "--data", cohorts[0], "--validate", f"leeds={cohorts[1]}", *QUICK)
    table = done.csv("cohorts")
    assert list(table) == ["variant", "own cohort", "leeds"] and sorted(table["variant"]) == variants
    assert done.csv("variants_by_cohort")["patients"].tolist() == [12, 12, 11, 11]
    assert "On leeds: Differences are paired on the same 11 patients. This compares two fitted models" in done.report


def test_mistakes_are_told_before_any_work(cli, cohorts):
    words = ["run", "--data", cohorts[0], "--validate"]
    assert "no such file" in cli(*words, "nowhere.csv", status=2).err
    assert "afx fetch ptbxl" in cli(*words, "ptbxl", status=2).err
    assert "Two validation cohorts" in cli(*words, cohorts[1], "--validate", cohorts[1], status=2).err
    assert "holds no ptbxl_database.csv" in cli(*words, f"ptbxl={cohorts[0].parent}", status=2).err
    for name in ("St Mary", "st.mary", "", "Leeds/York"):
        told = cli(*words, f"{name}={cohorts[1]}", status=2).err
        assert f"'{name}' cannot name" in told and "no such file" not in told
    assert "lacks its path" in cli(*words, "leeds=", status=2).err


def test_a_validation_cohort_has_corrections_of_its_own_that_travel_with_the_run(cli, cohorts, validated, tmp_path):
    own, rejected, cut = (pd.read_csv(cohorts[side])["path"][row][:-4] for side, row in [(0, 0), (1, 0), (1, 1)])
    (tmp_path / "own.csv").write_text(f"record,action\n{own},reject\n")
    (tmp_path / "theirs.csv").write_text(f"record,action,start_s,end_s\n{rejected},reject,,\n{cut},exclude,0,2\n")
    words = ["run", "--data", cohorts[0], "--validate", cohorts[1], *QUICK, "--corrections", "own.csv"]
    assert "Did you mean 'other'" in cli(*words, "--corrections", "othr=theirs.csv", status=2).err
    run = cli(*words, "--corrections", "other=theirs.csv")
    assert set(run.csv("skipped")["record"]) >= {own, f"other/{rejected}"} and "other: 2 corrections" in run.report
    before, after = (each.csv("validation_features").set_index("record") for each in (validated[0], run))
    changed = before["amplitude_rms_mv"][after.index] != after["amplitude_rms_mv"]
    assert list(after.index[changed]) == [cut]

    (tmp_path / "theirs.csv").unlink()
    cli("export", run.id, "-o", "run.afx")
    cli("import", "run.afx", "--store", store := shutil.copytree(validated[1], tmp_path / "theirs"))
    again = cli("rerun", run.id, *words[1:5], "--jobs", 1, "--store", store)
    assert "Reproduced: all" in again.out and "other: 2 corrections" in again.report


def test_an_overruled_rate_is_not_forced_on_another_cohort(cli, cohorts, validated):
    words = ["run", "--data", cohorts[0], "--validate", cohorts[1], *QUICK, "overrule_fs=450"]
    run = cli(*words)
    assert "validation.other.overrule_fs=450" in run.out
    pd.testing.assert_frame_equal(run.csv("validation_features"), validated[0].csv("validation_features"))
    assert "validation.other.overrule_fs=0 is not" in cli(*words, "validation.other.overrule_fs=0", status=2).err
