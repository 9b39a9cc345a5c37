from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import afx
from afx_plugins.studies._clinical.effects import effects_of
from afx_plugins.studies.association.models import LINEAR, LOGISTIC
from afx_plugins.studies.survival.summary import cox_model
from support.clinic import cohort, effects, patients, table, with_several_outcomes

STUDIES = ["classify", "association", "survival"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "own", "regression"),
    [("association", {"outcome": "size"}, LINEAR), ("association", {}, LOGISTIC), ("survival", {}, cox_model(1, ""))],
)
def test_with_several_outcomes_a_patient_the_intervals_cover(name, own, regression):
    study = afx.create("study", name, **own)
    found = pd.concat(effects_of(study.analysis_set(with_several_outcomes(seed)), regression)[0] for seed in range(600))
    value, low, high = (np.log(found[x]) if regression.is_ratio else found[x] for x in ("effect", "low", "high"))
    assert np.mean((low <= 0.5 * found["sd"]) & (0.5 * found["sd"] <= high)) >= 0.92
    assert (value / found["sd"]).mean() == pytest.approx(0.5, rel=0.1)


def test_a_patient_with_one_outcome_is_one_row_with_the_mean_of_the_repeats():
    data = cohort({"x": [1, 3, 5, np.nan, 7]}, {"size": [1, 1, 2, 2, None]}, [0, 0, 1, 1, 2])
    rows = afx.AnalysisSet.of(data, "size")
    assert (list(rows.features["x"]), list(rows.outcome[:, 0])) == ([2, 5], [1, 2])
    assert rows.left_out["r00004"] == "Its size is missing."


def test_one_varying_outcome_keeps_every_recording_a_row():
    data = cohort({"x": [1, 3, 5, 6, 7]}, {"size": [1, 1, 2, 2, 3]}, [0, 0, 1, 1, 1])
    assert list(afx.AnalysisSet.of(data, "size").features["x"]) == [1, 3, 5, 6, 7]


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize(("column", "values"), [("condition", ["before", "after"]), ("when", ["pre", "post"])])
def test_an_ecg_from_after_the_treatment_is_asked_about_and_kept_out(name, column, values):
    data = patients(0, 60, recordings=2)
    rows = data.table.assign(**{column: values * 60})
    rows.loc[1::2, "noise"] = rows["event"][1::2].astype(float)  # it gives the outcome away
    data = replace(data, table=rows, subgroups=(*data.subgroups, *{column} - {"condition"}))
    with pytest.raises(afx.InputError, match=f"study.condition={values[0]}"):
        afx.create("study", name)(data)
    chosen = afx.create("study", name, repeats=1, condition=values[0].upper())(data)
    alone = afx.create("study", name, repeats=1)(patients(0, 60))
    assert chosen.metrics["analysed_records"] == len(chosen.ineligible) == 60
    assert f"'{values[0]}'" in table(chosen, "analysis_set").set_index("topic")["decision"]["baseline"]
    if name == "classify":
        assert chosen.metrics["auc"] == pytest.approx(alone.metrics["auc"])
    else:
        pd.testing.assert_frame_equal(effects(chosen), effects(alone))


def test_held_out_rows_are_scaled_by_the_training_patients():
    data = cohort({"x": [0, 2, 10, np.nan], "y": [1, 2, 3, 4]}, {"size": [1, 2, 3, 4]}, range(4))
    new = afx.AnalysisSet.of(data.of({"0", "1"}), "size").applied_to(data.of({"2", "3"}))
    assert list(new.standardised(["x"])[:, 0]) == [9, 0]


@pytest.mark.parametrize("name", STUDIES)
def test_the_report_lists_each_column_as_it_was_read(name):
    data = patients(1, 50)
    data.table.loc[:1, "age"] = "n/a"
    read = table(afx.create("study", name, repeats=1, covariates=["age", "sex"])(data), "columns").set_index("column")
    ages, men = pd.to_numeric(data.table["age"], errors="coerce"), sum(data.table["sex"] == "M")
    assert read.loc["age", "values"].startswith(f"{ages.min():g} to {ages.max():g}")
    assert read.loc["sex", "values"].startswith(f"female: {50 - men}, male: {men}")
    assert list(read.loc[["age", "sex"], "missing"]) == [2, 0]
