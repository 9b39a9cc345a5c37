"""Where a sheet's values stand, and which column has which role. No ECG is measured."""

from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import afx
from afx.cohort.listing import Roles
from support import layouts

DATES = {"name": "survival", "start": "ablation", "event": "recurrence", "time": "last"}
HEAD = "path,patient,ablation,recurrence,last"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return layouts.make_files(tmp_path_factory.mktemp("sheets"))


@pytest.fixture
def read(folder):
    def read(lines, study=None, **roles):
        """The analysis set of a sheet, in which the feature of e007.csv is 7; and the cohort."""
        text = lines if isinstance(lines, str) else lines.to_csv(index=False)
        (folder / "own.csv").write_text("\n".join(line.strip() for line in text.strip().splitlines()))
        features = {f"e{number:03}": number for number in range(layouts.FILES)}
        own, data, cohort = layouts.measured(folder / "own.csv", features, study or {"name": "stationarity"}, roles)
        return (own.analysis_set(data) if hasattr(own, "analysis_set") else data), cohort

    return read


def sheet(count, **columns):
    return pd.DataFrame({"path": [f"e{number:03}.csv" for number in range(count)]} | columns)


def test_any_layout_gives_the_true_effect_or_stops_at_the_column(folder):
    verdicts = []

    @settings(max_examples=60)
    @given(st.integers(0, 10**6))
    def check(seed):
        verdicts.append(layouts.verdict(seed, folder))

    check()
    assert verdicts.count("same") > 30 and "stopped" in verdicts


def test_an_event_stays_in_its_own_follow_up_and_the_rest_is_the_patients(read):
    rows, cohort = read(
        f"""{HEAD},sex
        e001.csv,a,2020-01-01,,2020-12-01,
        e003.csv,a,01.01.2020,2020-03-01,,
        e010.csv,a,2021-01-01,,2021-01-31,f
        e020.csv,b,2020-01-01,,,m
        ,b,,,2020-01-11,""",
        DATES | {"covariates": ["sex"]},
    )
    assert rows.outcome.tolist() == [[60, 1], [30, 0], [10, 0]]
    assert (list(rows.features["x"]), list(rows.covariates["sex=male"])) == ([2, 10, 20], [0, 0, 1])
    assert cohort.sheet.filled["recurrence"] == {"e001"}


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("e001.csv,a,2020-01-01,,2020-06-01\ne002.csv,a,2021-01-01,,2021-06-01\n,a,,2021-02-01,", "several starts"),
        ("e001.csv,a,2020-01-01,,2020-06-01\n,a,,2020-08-01,2020-09-01", "several values in `last`"),
        ("e001.csv,a,2020-01-01,,2020-06-01\ne002.csv,a,2020-01-01,2020-08-01,2020-09-01", "`recurrence` is blank"),
        ("e001.csv,a,2020-01-01,2021-02-01,2021-06-01\ne002.csv,a,2021-01-01,,2021-06-01", "its own follow-up"),
        ("e001.csv,a,2020-01-01,2020-02-01,2019-06-01", "`last` is before its start in `ablation`"),
    ],
)
def test_a_value_that_belongs_to_no_one_follow_up_stops_the_study(read, lines, words):
    with pytest.raises(afx.InputError, match=words):
        read(f"{HEAD}\n{lines}\ne009.csv,b,2020-01-01,2020-01-20,2020-06-01", DATES)


def test_outcomes_of_visits_that_happen_to_agree_do_not_fill_a_third(read):
    frame = sheet(8, patient=list("aaabbbcc"), success=[1, 1, "", 0, 1, 0, 1, ""])
    rows, cohort = read(frame, {"name": "association", "outcome": "success"})
    assert list(rows.left_out) == ["e002"] and len(rows) == 7
    assert "(c) a blank cell took the value" in cohort.warnings[0]


def test_a_visits_row_without_an_ecg_goes_to_that_visits_recording(read):
    lines = "path,patient,condition,size\ne001.csv,a,one,\n,a,one,40\ne002.csv,a,two,\n,a,two,50\ne003.csv,b,one,60"
    assert read(lines, {"name": "association", "outcome": "size", "condition": "all"})[0].outcome.tolist() == [
        [40],
        [50],
        [60],
    ]


def test_a_covariate_with_two_values_and_none_beside_the_ecg_stops_only_a_study_that_uses_it(read):
    lines = "path,patient,age,size\ne001.csv,a,60,\n,a,,40\n,a,,50\ne002.csv,b,70,45"
    assert len(read(lines, {"name": "association", "outcome": "age"})[0]) == 2
    with pytest.raises(afx.InputError, match="several values in `size`"):
        read(lines, {"name": "association", "outcome": "age", "covariates": ["size"]})


def test_what_describes_a_recording_is_never_shared_and_unknown_stays(read):
    data, _ = read("path,patient,Visit,time,age\ne001.csv,a,one,0,60\ne002.csv,a,,,unknown")
    assert data.table.loc[1, ["condition", "visit", "time", "age"]].tolist() == [None, None, None, "unknown"]


def test_a_patient_without_an_ecg_is_named(read):
    assert "take no part: p3" in read("path,patient,age\ne001.csv,p03,\n,p3,60")[1].warnings[0]


def test_a_study_that_declares_nothing_is_stopped_where_a_shared_value_may_be_another_follow_ups(read):
    _, cohort = read(lines := "path,patient,days,event\ne001.csv,a,10,1\ne002.csv,a,20,")
    data = replace(read(lines)[0], sheet=cohort.sheet)

    def outcome(some):
        columns = [some.column("days"), some.column("event")]
        return afx.Outcome(np.column_stack([column.values for column in columns]), columns)

    with pytest.raises(afx.InputError, match="`event` is blank in some"):
        afx.AnalysisSet.of(data, outcome)


def test_merged_cells_hold_for_each_of_their_rows(folder):
    book = openpyxl.Workbook()
    for row in ["patient", "path", "size"], ["a", "e001.csv", 40], [None, "e002.csv"], [None, "e003.csv", 50]:
        book.active.append(row)
    book.active.merge_cells("A2:A4")
    book.active.merge_cells("C2:C3")
    book.save(folder / "own.xlsx")
    records = afx.create("dataset", "files")(folder / "own.xlsx").records
    assert [(record.patient, record.subgroups["size"]) for record in records] == [("a", "40"), ("a", "40"), ("a", "50")]


def test_a_column_for_each_visit_gives_conditions_in_the_declared_order(read):
    lines = "ECG 3m,ECG admission\ne002.csv,e001.csv\nNA,e003.csv"
    data, cohort = read(lines, path=["ecg_admission", "ecg_3m"])
    found = [(record.name, record.patient, record.condition) for record in cohort.records]
    assert found == [("e001", "e001", "ecg_admission"), ("e002", "e001", "ecg_3m"), ("e003", "e003", "ecg_admission")]
    assert afx.create("study", "paired")._conditions(data) == ("ecg_admission", "ecg_3m")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("ECG discharge,ECG baseline", "e001.csv,e002.csv"),
        ("File,Control", "e001.csv,e002.csv"),
        ("Patient ID,Case no.,path", "1,2,e001.csv"),
        ("Visit,Phase,path", "1,2,e001.csv"),
        ("AF type,Group,path", "1,2,e001.csv"),
    ],
)
def test_two_candidates_for_a_role_are_both_named(read, header, row):
    first, second = header.split(",")[:2]
    with pytest.raises(afx.InputError, match=f"`{first}` and `{second}` could each be"):
        read(f"{header}\n{row}", {"name": "classify"})


def test_a_roles_own_name_is_a_declaration_and_an_unused_label_needs_none(read):
    _, cohort = read("path,ECG after,patient,Case no.,AF type,Group\ne001.csv,e002.csv,a,b,c,d")
    assert [(record.name, record.patient, record.label) for record in cohort.records] == [("e001", "a", None)]


def test_joined_headings_are_words(tmp_path):
    for name in ("MUSE_1", "MUSE_2"):
        np.save(tmp_path / f"{name}.npy", np.full(9, int(name[-1])))
    (tmp_path / "d.csv").write_text("FileName,Rhythm,PatientAge,SamplingRate\nMUSE_1,AFIB,85,500\nMUSE_2,SB,59,500")
    cohort = afx.create("dataset", "files")(tmp_path / "d.csv")
    assert [(r.patient, r.label, r.source.fs) for r in cohort.records] == [
        ("MUSE_1", "AFIB", 500),
        ("MUSE_2", "SB", 500),
    ]
    table = pd.DataFrame({"record": ["a"], "patientage": ["85"]})
    assert afx.Measurements(table).column("patient_age").values == [85]


RNG = np.random.default_rng(0)
SOME_TWICE = np.r_[np.arange(56), np.arange(4)]


@pytest.mark.parametrize(
    "ids",
    [
        [f"k{number}" for number in SOME_TWICE],
        SOME_TWICE + 1,
        np.repeat(RNG.choice(900, 30, replace=False), 2),
        RNG.choice(900, 56, replace=False)[SOME_TWICE],
        ["".join(RNG.choice(list("abcdefg"), 6)) for _ in range(30)] * 2,
        [f"k{number // 2}" * (1 - number % 2) for number in range(60)],
        [f"k{number // 6}" for number in range(60)],
    ],
)
def test_a_column_that_groups_the_rows_as_ids_do_is_asked_about_whatever_its_name(read, ids):
    patient, rng = pd.factorize(np.array(ids))[0], np.random.default_rng(1)
    frame = sheet(60, age=rng.integers(40, 90, 60)[patient], days=rng.integers(1, 900, 60)[patient], thing=ids)
    with pytest.raises(afx.InputError, match=r"meant to be `patient`.*thing|`thing` meant to be `patient`"):
        read(frame)
    assert len({record.patient for record in read(frame, patient=None)[1].records}) == 60


@pytest.mark.parametrize("count", [15, 60, 300])
def test_measurements_and_classes_are_not_taken_for_ids(read, count):
    for rng in map(np.random.default_rng, range(10)):
        age, days = rng.normal(66, 9, count).astype(int), np.minimum(rng.integers(1, 700, count), 365)
        columns = {"age": age, "old": age > 65, "days": days, "event": days < 365, "score": rng.poisson(3, count)}
        columns |= {
            "site": np.array(["Bern", "Graz", "Oslo"])[np.arange(count) % 3],
            "bmi": rng.normal(28, 4, count).round(1),
        }
        columns |= {"day": pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 300, count), "D")}
        assert "patient of its own" in read(sheet(count, id=np.arange(count), **columns))[1].caution


@pytest.mark.parametrize(
    ("header", "needs_label", "expected"),
    [
        ("ecg,label,Recurrence,Pat no", True, {"path": "ecg", "label": "recurrence", "patient": "Pat no"}),
        ("path,label,patient", True, {"label": "recurrence"}),
        ("path,label,patient", False, {"label": None}),
    ],
)
def test_roles_hold_in_another_manifest_that_has_their_columns(tmp_path, header, needs_label, expected):
    (other := tmp_path / "other.csv").write_text(
        f"{header}\na.csv,1,1,1"[: len(header) + 4 + 2 * len(header.split(","))]
    )
    roles = Roles({"path": "ecg", "label": "recurrence"}, {"label": "Recurrence", "patient": "Pat no"})
    assert roles.for_manifest(other, {}, needs_label=needs_label) == expected
    assert roles.for_manifest(other, {"label": "label"}, needs_label=needs_label)["label"] == "label"


def test_an_outcome_from_the_row_of_another_procedure_is_told(read):
    rows = sheet(20, patient=range(20), procedure=1, success=["", *["yes", "no"] * 9, "no"])
    for procedure, is_told in (1, False), (2, True):
        later = pd.DataFrame({"patient": [0], "procedure": [procedure], "success": ["yes"]})
        _, cohort = read(pd.concat([rows, later]), {"name": "association", "outcome": "success"})
        assert any("another procedure" in text for text in cohort.warnings) == is_told
