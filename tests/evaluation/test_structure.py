"""The checks that look at a study's structure: who was left out, how it was measured, and the order of time."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import afx
from afx.contracts.registry.method import defined
from support.clinic import cohort, effects, patients
from support.cohorts import write_cohort
from support.command_line import QUICK

FAST = ["features=[amplitude]", *QUICK]


def changed(data, **columns):
    return replace(data, table=data.table.assign(**columns))


def survival(**parameters):
    return afx.create("study", "survival", repeats=1, **parameters)


@pytest.mark.parametrize(
    ("column", "event", "parameters"),
    [("follow_up", "0", {}), ("follow_up", "1", {}), ("event", "0", {}), ("age", "1", {"covariates": ["age"]})],
)
def test_missing_values_that_remove_nearly_all_of_one_outcome_stop_the_study(column, event, parameters):
    data = patients(0)
    is_blank = (data.table["event"] == event) & (np.arange(120) > 5)
    with pytest.raises(afx.InputError, match=column):
        survival(**parameters)(changed(data, **{column: data.table[column].mask(is_blank, None)}))


def test_many_missing_values_in_every_outcome_do_not():
    data = patients(0, 400)
    findings = survival(covariates=["age"])(changed(data, age=data.table["age"].mask(np.arange(400) > 59, None)))
    assert findings.metrics["analysed_patients"] == 60


def dated(data, **days):
    began = pd.Timestamp("2020-01-13")
    return changed(
        data, **{name: (began + pd.to_timedelta(own, "D")).strftime("%Y-%m-%d") for name, own in days.items()}
    )


def test_the_order_of_start_event_death_and_last_contact():
    data, never = patients(1, 60), np.full(60, np.nan)
    time, event = data.table[["follow_up", "event"]].to_numpy(float).T
    first = np.arange(60) == np.argmax(time * event)
    moments = {"start": 0 * time, "last": time + 5 * event, "recurrence": np.where(event, time, np.nan)}
    study = survival(start="start", time="last", event="recurrence", competing=["death"])
    with pytest.raises(afx.InputError, match="`recurrence` is after the one in `death`"):
        study(dated(data, **moments, death=np.where(first, 1, never)))
    told = study(dated(data, **moments, death=np.where(first, time + 1, never))).warnings
    assert any("last contact in `last` is after the date in `death`" in text for text in told)
    told = survival(start="start", time="last")(dated(data, **moments)).warnings
    assert any("each event is placed at the date in `last`" in text for text in told)


def test_several_times_several_codes_and_their_contradictions():
    data = patients(2)
    time, event = data.table["follow_up"], data.table["event"] == "1"
    kinds = np.where(event, np.where(np.arange(120) % 2, "AF", "AT"), "none")
    data = changed(data, to_event=time.where(event, None), followed=time.mask(event, "99"), kind=kinds)
    study = survival(time=["to_event", "followed"], event="kind", positive=["AF", "AT"])
    pd.testing.assert_frame_equal(effects(found := study(data)), effects(survival()(data)))
    assert not any("`" in text for text in found.warnings)
    assert "never used" in " ".join(replace(study, time=("followed", "to_event"))(data).warnings)
    assert "although `kind` has no event" in " ".join(replace(study, positive="AF")(data).warnings)
    several, plain = (
        effects(afx.create("study", "association", repeats=1, **own)(data))
        for own in ({"outcome": "kind", "positive": ["AF", "AT"]}, {"outcome": "event"})
    )
    pd.testing.assert_frame_equal(several, plain)


@pytest.mark.parametrize("name", ["classify", "association", "survival"])
def test_codes_are_categories_if_they_are_declared_and_doubted_if_not(name):
    data, codes = patients(3), np.arange(120) % 3

    def found(cells, **own):
        return afx.create("study", name, repeats=1, covariates=["centre"], **own)(changed(data, centre=cells[codes]))

    numbers = np.array(["2", "10", "1"])
    assert found(numbers, categories=["centre"]).metrics == found(np.array(["b", "c", "a"])).metrics
    assert "study.categories=[centre]" in " ".join(found(numbers).warnings)


def test_no_cohort_is_scored_at_a_horizon_beyond_its_follow_up():
    data, other, study = patients(4), patients(5), survival(horizon=30, covariates=["age"])
    time = other.table["follow_up"].astype(float)
    short = changed(other, follow_up=time.clip(upper=20).astype(str), event=other.table["event"].where(time < 20, "0"))
    assert {"brier", "concordance"} <= study.score(study.judge(data, other)).keys()
    evidence = study.judge(data, short)
    assert set(afx.stats.score_metrics(study, evidence)) >= {"concordance", "concordance_gain_low"}
    assert not [name for name in {**study.score(evidence), **study.evidence_metrics(evidence)} if "concord" not in name]
    assert "before the horizon of 30" in study.account_of(data, short).warnings[-1]


@pytest.mark.parametrize(
    ("name", "own"),
    [("classify", {"classes": ["a", "b"]}), ("association", {"classes": ["a", "b"]}), ("survival", {"blanking": 9})],
)
def test_the_control_has_the_rows_of_the_study(name, own):
    rng = np.random.default_rng(0)
    columns = {
        "label": rng.choice(["a", "b", "c"], 60),
        "follow_up": rng.integers(1, 60, 60),
        "event": rng.integers(0, 2, 60),
    }
    columns = {key: np.where(rng.random(120) < 0.2, None, np.repeat(cells, 2)) for key, cells in columns.items()}
    data, study = cohort({"x": rng.normal(size=120)}, columns, np.arange(120) // 2), afx.create("study", name, **own)
    control = replace(data, table=study.shuffled(data.table, rng))
    assert list(study.analysis_set(control).records) == list(study.analysis_set(data).records)
    assert not np.array_equal(study.analysis_set(control).outcome, study.analysis_set(data).outcome)


def write_ecgs(count, spoil):
    """Leads II and V1 of simulated patients. `spoil(number, frame)` gives what is saved."""
    names = []
    for number, record in enumerate(afx.create("dataset", "simulated", patients=count, duration_s=10)(None).records):
        ecg = record.source.origin()
        frame = pd.DataFrame(
            {"time_s": np.arange(len(ecg.signal)) / ecg.fs, "II": ecg.lead("II"), "V1": ecg.lead("V1")}
        )
        spoil(number, frame).round(4).to_csv(name := f"{record.name}.csv", index=False)
        names.append(name)
    return names


def test_groups_that_were_measured_in_other_ways_are_told_with_the_result_in_one_lead(cli, request):
    def spoil(number, frame):
        return frame.assign(V1=0.0)[:2000:2] if number % 2 else frame

    names = write_ecgs(16, spoil)
    pd.DataFrame({"path": names, "patient": names, "ward": ["new", "old"] * 8}).to_csv("cohort.csv", index=False)
    study = ["run", "--data", "cohort.csv", "study=association", "study.outcome=ward", "study.inputs=amplitude_mv"]
    done = cli(*study, *FAST)
    for words in (
        "The lead differs by ward (new: V1 in 8; old: II in 8)",
        "The sampling rate differs by ward (new: 250 Hz in 8; old: 125 Hz in 8)",
        "The length differs by ward (new: 10 s in 8; old: 8 s in 8)",
        "With lead=II, which all have",
    ):
        assert words in done.out
    in_one = cli(*study, *FAST, "lead=II")
    pd.testing.assert_frame_equal(done.csv("common_lead"), in_one.csv("effects"))
    assert "different leads" not in in_one.out

    @afx.method("study", "outsider")
    class Outsider:
        def __call__(self, data):
            return afx.Findings(f"Leads: {sorted(set(data.table['lead']))}.")

    request.addfinalizer(lambda: defined.pop(("study", "outsider")))
    told = afx.run(*FAST[:2], "traces=0", study=Outsider(), data="cohort.csv", jobs=1).headline
    assert "The lead differs by ward" in told and "Leads: ['II']" in told


def test_one_patient_whose_lead_changes_between_conditions_is_told(cli):
    names = write_ecgs(12, lambda number, frame: frame if number else frame.assign(V1=0.0))
    frame = pd.DataFrame({"before": names[6:], "after": names[:6]})
    result = afx.run("study=paired", "dataset.columns.path=[before,after]", *FAST[:2], "traces=0", data=frame, jobs=1)
    assert "(after: II in 1, V1 in 5; before: V1 in 6), and changes between those in 1 patient" in result.headline
    with pytest.raises(afx.InputError, match="`before` and `after` could each be `path`"):
        afx.run("study=paired", data=frame, jobs=1)


def test_who_was_left_out_is_compared_by_outcome_and_what_was_asked_for_is_only_counted(cli):
    frame = pd.read_csv(write_cohort(Path(), 40)).assign(event=[1, 0] * 20, follow_up=np.arange(40) + 1)
    frame.assign(age=frame["follow_up"].mask((frame["event"] == 1) & (frame.index < 24))).to_csv(
        "cohort.csv", index=False
    )
    done = cli("run", "--data", "cohort.csv", "study=survival", "study.covariates=[age]", *FAST)
    assert "differ from the rest in outcome (event: 12 of 20; no event: 0 of 20; p = 4.5e-05)" in done.out
    done = cli("run", "--data", "cohort.csv", "study=survival", "study.blanking=5", *FAST)
    assert "Patients left out, by outcome: event: 3 of 20; no event: 2 of 20." in done.report
    assert done.csv("left_out")["excluded"].tolist() == [3, 2]


def test_roles_hold_for_validation_and_prediction(cli):
    frame = pd.read_csv(write_cohort(Path(), 24)).iloc[np.r_[0:24:2, 1:24:2]]
    frame = frame.assign(recurrence=frame["label"], label=frame["label"].sample(frac=1, random_state=0).to_numpy())
    frame[:12].to_csv("own.csv", index=False)
    frame[12:].to_csv("other.csv", index=False)
    frame[12:].drop(columns="label").rename(columns={"recurrence": "relapse"}).to_csv("renamed.csv", index=False)
    study = ["run", "--data", "own.csv", "dataset.columns.label=recurrence", *QUICK]
    done = cli(*study, "--validate", "other.csv")
    assert done.csv("validation_predictions")["label"].tolist() == frame["recurrence"][12:].tolist()
    assert cli("predict", done.id, "other.csv", "--jobs", 1).json("metrics")["auc"] == done.json("metrics")["other.auc"]
    assert "no column `recurrence` to score against" in cli("predict", done.id, "renamed.csv", "--jobs", 1).out
    assert "validation.renamed.columns.label is 'recurrence'" in cli(*study, "--validate", "renamed.csv", status=2).err
    again = cli(*study, "--validate", "renamed.csv", "validation.renamed.columns.label=relapse")
    assert again.json("metrics")["renamed.auc"] == done.json("metrics")["other.auc"]


def test_a_death_ends_the_last_follow_up_whichever_row_has_it():
    def outcomes(*death):
        columns = {"start": [0, 100], "last": [100, 300], "recurrence": [np.nan, np.nan], "death": death}
        data = dated(cohort({"x": [1, 2, 3]}, {}, "aab"), **{name: [*days, 13] for name, days in columns.items()})
        return survival(start="start", time="last", event="recurrence", competing=["death"]).analysis_set(data).outcome

    for death in (300, np.nan), (np.nan, 300), (300, 300):
        assert outcomes(*death)[:2].tolist() == [[100, 0], [200, 2]]


def test_other_columns_and_other_cohorts_that_contradict_the_follow_up_are_told():
    data = patients(6)
    time, event = data.table[["follow_up", "event"]].to_numpy(float).T
    is_dated = (event == 1) & (np.arange(120) > 12)
    moments = {
        "start": 0 * time,
        "last": time,
        "recurrence": np.where(is_dated, time, np.nan),
        "ecg_date": 0 * time + 3,
    }
    sheet = replace(dated(data, **moments), subgroups=(*data.subgroups, "ecg_date"))
    told = " ".join(survival(start="start", time="last", event="recurrence")(sheet).warnings)
    assert f"`event` has '1' for every event, and also for {int(event[:13].sum())} of the patients" in told
    assert "the date in `ecg_date` is not before the event" in told
    assert "followed for longer" in " ".join(survival(positive="0")(data).warnings)
    assert "followed for longer" not in " ".join(survival()(data).warnings)
    in_days = changed(patients(7), follow_up=(30 * time).astype(str))
    assert "another unit" in " ".join(survival().account_of(data, in_days).warnings)
    assert "another unit" not in " ".join(survival().account_of(data, patients(7)).warnings)


def test_visits_that_are_pooled_and_a_second_sheet_are_told(cli):
    frame = pd.read_csv(write_cohort(Path(), 24))
    with pd.ExcelWriter("cohort.xlsx") as book:
        frame.assign(condition=np.where(frame.index < 9, "late", "before")).to_excel(
            book, sheet_name="2020", index=False
        )
        frame.to_excel(book, sheet_name="2021", index=False)
    told = cli("run", "--data", "cohort.xlsx", *FAST).out
    assert "and all of them count" in told
    assert "The visit differs by label (paroxysmal: before in 3, late in 9; persistent: before in 12)" in told
    assert "several sheets (2020, 2021)" in told


def test_an_ecg_from_after_the_start_is_no_baseline():
    data = patients(1, 60)
    time, event = data.table[["follow_up", "event"]].to_numpy(float).T
    moments = {"start": 0 * time, "last": 30 * time + 9, "recurrence": np.where(event, 30 * time + 9, np.nan)}
    study = survival(start="start", time="last", event="recurrence")
    for day, is_told in (0, False), (5, True):
        sheet = replace(dated(data, **moments, ecg_date=0 * time + day), subgroups=(*data.subgroups, "ecg_date"))
        assert any("is no baseline" in text for text in study(sheet).warnings) == is_told
    told = study(dated(data, **moments | {"last": np.where(np.arange(60) < 8, np.nan, moments["last"])})).warnings
    assert [text for text in told if "Values are missing" in text and "last in" in text and "recurrence in" not in text]


def test_another_cohort_may_lack_a_kind_of_event_but_not_code_a_covariate_otherwise():
    train, test = (patients(seed) for seed in (0, 1))
    kinds = np.where(train.table["event"] == "1", np.resize(["AF", "AT", "died"], 120), "none")
    train = changed(train, status=kinds, code=np.resize(["1", "2"], 120))
    status = np.where(test.table["event"] == "1", "AF", "none")
    study = survival(event="status", positive=["AF", "AT"], competing=["died"], covariates=["code"])
    for codes, is_told in (["1", "2"], False), (["0", "1"], True):
        other = changed(test, status=status, code=np.resize(codes, 120))
        assert list(study.judge(train, other)["event"]) == list(status == "AF")
        assert any("coded otherwise" in text for text in study.account_of(train, other).warnings) == is_told
