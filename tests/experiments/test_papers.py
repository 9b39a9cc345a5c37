"""The three papers' experiments, from their names to their files. The simulated cohorts are cut down for speed."""

import numpy as np
import pandas as pd
import pytest

import afx
from afx_plugins._simulation.atria import Atria
from afx_plugins._simulation.ecg import SimulatedEcg

XI = {"stationarity", "anova", "patients"}, {"recordings", "patients_peak_frequency_hz", "patients_amplitude_mv"}
MORA = {"changes", "recommended", "bandwidth", "step_correlations"}, {"example_maps", "stability_range", "roc"}
ORTIGOSA = {"scores", "predictions"}, {"roc"}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("store")


@pytest.fixture
def run(store, tmp_path):
    def finished(overrides, expected, data=None):
        result = afx.run(overrides, "traces=0", data=data, store=store, out=tmp_path / "out", jobs=1)
        tables, figures = expected
        assert tables <= {path.stem for path in tmp_path.glob("out/*.csv")}
        assert figures <= {path.stem for path in tmp_path.glob("out/**/*.svg")}
        report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
        assert ("demonstration" in report) == (data is None)
        if data is None:
            assert pd.read_csv(tmp_path / "out/published.csv")["this_run"].notna().all()
        return result

    return finished


def test_xi_stationarity(run):
    metrics = run("experiment=xi_stationarity dataset.patients=4 dataset.recordings=6", XI).metrics
    assert metrics["scored_records"] == 24 and metrics["amplitude_mv_day_change_low"] < 0.01
    assert metrics["peak_frequency_hz_mean"] == pytest.approx(6.1, abs=0.7)


@pytest.mark.slow
def test_real_patients_differ_more_than_their_recordings(run, data):
    metrics = run("experiment=xi_stationarity_aftdb ~features=quality", XI, data / "aftdb").metrics
    assert metrics["peak_frequency_hz_p"] < 1e-4


def test_mora_drug_effect(run, tmp_path):
    metrics = run("experiment=mora_drug_effect dataset.patients=6 dataset.duration_s=30", MORA).metrics
    assert metrics["main_frequency_hz_change"] == pytest.approx(-0.9, abs=0.4)
    counts = pd.read_csv(tmp_path / "out/settings.csv")["measure"].value_counts().to_dict()
    assert counts == {"main_frequency": 4, "stability": 80, "bandwidth": 6}


def test_mora_paired_aftdb(run, data):
    fewer = "features.stability.thresholds_hz=[0.5,0.9] features.stability.steps_s=[1] ~features=quality"
    result = run(f"experiment=mora_paired_aftdb {fewer}", MORA, data / "aftdb")
    assert set(result.features["condition"]) == {"S", "T"}
    assert result.metrics["scored_patients"] == result.metrics["scored_records"] / 2 >= 9


def test_ortigosa_subtypes(run):
    tables = ORTIGOSA[0] | {"whole_set", "subgroups"}
    result = run("experiment=ortigosa_subtypes dataset.patients=35", (tables, ORTIGOSA[1]))
    assert result.metrics["scored_patients"] == 35 and "20 draws of 20" in result.headline
    assert set(result.features["lead"]) == {"II"}


def test_ortigosa_aftdb(run, data):
    result = run("experiment=ortigosa_aftdb study.repeats=1", ORTIGOSA, data / "aftdb")
    assert set(result.features["label"]) == {"N", "T"}


def test_a_users_own_cohort_with_a_missing_partner(run, tmp_path):
    visits = [(patient, state) for patient in range(4) for state in ("baseline", "amiodarone")][:-1]
    lines = ["path,patient,condition,fs,unit"]
    for take, (patient, state) in enumerate(visits):
        ecg = SimulatedEcg(patient=patient, take=take, atria=Atria(7 if state == "baseline" else 5))()
        np.save(tmp_path / f"{patient}_{state}.npy", ecg.lead("V1"))
        lines.append(f"{patient}_{state}.npy,00{patient},{state},250,mV")
    (tmp_path / "cohort.csv").write_text("\n".join(lines))
    overrides = "experiment=mora_drug_effect features=[main_frequency] canceller=median"
    result = run(overrides, ({"changes"}, {"roc"}), tmp_path / "cohort.csv")
    assert result.metrics["main_frequency_hz_change"] == pytest.approx(-2, abs=0.3)
    assert result.skipped == {"3_baseline": "Patient 003 has no usable recording in the condition amiodarone."}
