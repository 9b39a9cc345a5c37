from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy
from matplotlib.figure import Figure

import afx
from afx.config.chosen import analysis_of
from afx_plugins._simulation.ecg import SimulatedEcg
from afx_plugins.studies.cancellation.scores import ERROR, KEPT, paired_tests
from afx_plugins.studies.cancellation.study import COLUMNS

ECG = SimulatedEcg(duration_s=8)()
PATIENTS = 24


def rows(seed, patients=PATIENTS, **shifts):
    """Two records for each patient, around a level that is the patient's own."""
    level = np.repeat(np.random.default_rng(0).uniform(0.5, 1.5, patients), 2)
    noise = np.random.default_rng(seed).normal(0, 0.02, (len(COLUMNS), len(level)))
    table = pd.DataFrame({column: level + own + shifts.get(column, 0) for column, own in zip(COLUMNS, noise)})
    number = np.arange(len(level))
    return table.assign(
        record=number.astype(str), patient=(number // 2).astype(str), lead="V1", noise=["10", "9"] * patients
    )


def measurements(tables, configured="pca"):
    """A run whose cancellers gave these tables."""

    def under(name):
        missing = sorted(set(tables[configured]["record"]) - set(tables[name]["record"]))
        return afx.Measurements(
            tables[name],
            subgroups=("noise",),
            config={"canceller": name},
            skipped=dict.fromkeys(missing, "It needs three leads."),
            _remeasure=lambda values, _: under(values["canceller"]["name"]),
            _analyse=lambda _: analysis_of(ECG, "V1", preprocess=[], detector="annotations", canceller=name),
        )

    return under(configured)


def run(tables):
    study = afx.create("study", "cancellation", cancellers=[name for name in tables if name != "pca"])
    findings = study(measurements(tables))
    return study, findings, {table.name: table.frame for table in findings.tables}


def test_ranks_tests_and_draws_the_cancellers():
    tables = {"pca": rows(1), "none": rows(2, error_uv=9), "median": rows(3, error_uv=-0.2), "average": rows(1)}
    _, findings, found = run(tables)
    assert list(found["cancellers"]["canceller"]) == ["median", "pca", "average", "none"]
    assert findings.headline.endswith(
        "beats no cancellation. It shows no clear difference from average. It is beaten by median."
    )
    assert findings.metrics["loss"] == findings.metrics["error_uv"] == pytest.approx(tables["pca"]["error_uv"].mean())
    assert findings.metrics["none.error_uv"] == pytest.approx(tables["none"]["error_uv"].mean())
    assert findings.metrics["error_uv_low"] < findings.metrics["error_uv"] < findings.metrics["error_uv_high"]
    assert not any("cpu" in name.lower() for name in findings.metrics)

    by_level = found["cancellation_by_subgroup"].query("canceller == 'none' and score == 'error_uv'")
    assert list(by_level["level"]) == ["9", "10"]
    assert list(by_level["value"]) == pytest.approx([tables["none"]["error_uv"][i::2].mean() for i in (1, 0)])
    assert [plot.traces for plot in findings.plots] == [False, False, True, True]
    for plot in findings.plots:
        plot.draw(figure := Figure())
        assert any(axes.lines for axes in figure.axes)


def test_a_search_sees_the_figures_of_the_run():
    study, findings, _ = run({"pca": rows(1)})
    data = measurements({"pca": rows(1)})
    evidence = study.judge(data.of(["0"]), data)
    pd.testing.assert_frame_equal(evidence, findings.evidence)
    assert study.objectives.keys() <= study.score(evidence).keys()
    assert study.score(evidence).items() <= findings.metrics.items()
    assert np.isnan(study.score(study.judge(data, data.of([])))["loss"])


def test_real_af_is_ranked_by_the_estimated_error():
    unknown = dict.fromkeys(["error_uv", "correlation", "frequency_error_hz"], np.nan)
    _, findings, found = run({"pca": rows(1, **unknown), "average": rows(2, qrs_error=0.3, **unknown)})
    assert findings.metrics["loss"] == findings.metrics["qrs_error"]
    assert "error_uv" not in findings.metrics
    assert "It beats average." in findings.headline
    assert list(found["cancellers"])[2] == "QRS error"


def test_a_canceller_cannot_win_by_declining_the_hard_records():
    easy = rows(1).nsmallest(16, "error_uv")
    _, findings, found = run(
        {"pca": rows(1), "median": easy.assign(error_uv=easy["error_uv"] + 0.01), "none": easy[:0]}
    )
    assert found["cancellers"].iloc[-1, :3].tolist() == ["none", 0, "declined"]
    assert found["cancellation_tests"].query("score == 'error_uv'")["difference"].item() == pytest.approx(0.01)
    assert "beaten" not in findings.headline
    assert any(note.startswith("median declined 32 of the records. It needs three leads.") for note in findings.notes)


def test_one_patient_gets_scores_and_no_claim():
    _, findings, found = run({"pca": rows(1)[:1], "none": rows(2, error_uv=9)[:1]})
    assert "error_uv_low" not in findings.metrics
    assert set(found["cancellation_tests"]["verdict"]) == {"unclear"}


def test_tests_are_by_patient_and_corrected():
    tables = {"a": rows(1), "b": rows(2, error_uv=0.01), "c": rows(3)}
    tests = paired_tests(tables, "a")
    a, b = (tables[name]["error_uv"].to_numpy().reshape(-1, 2).mean(1) for name in "ab")
    assert (tests["patients"][0], tests["p"][0]) == (PATIENTS, pytest.approx(scipy.stats.wilcoxon(a, b).pvalue))
    assert tests["p_holm"].min() == pytest.approx(min(1, tests["p"].min() * 12))


def test_overshooting_the_ideal_is_no_better():
    tests = paired_tests({"a": rows(1).assign(kept=0.9), "b": rows(1).assign(kept=1.3)}, "a")
    assert tests.set_index("score").loc[KEPT.name, ["difference", "verdict"]].tolist() == [pytest.approx(0.2), "worse"]


def test_intervals_cover_the_truth():
    samples = np.random.default_rng(0).lognormal(0, 0.4, (300, 12))
    estimates = [ERROR.estimate(pd.Series(x)) for x in samples]
    assert np.mean([e.low < np.exp(0.4**2 / 2) < e.high for e in estimates]) == pytest.approx(0.95, abs=0.035)


def test_mistakes_name_their_fix(cli):
    assert "Did you mean 'median'" in cli("run", "study=cancellation", "study.cancellers=[meidan]", status=2).err
    data = measurements({"pca": rows(1)})
    with pytest.raises(afx.InputError, match="cancellation_residue"):
        afx.create("study", "cancellation", cancellers=[])(replace(data, table=data.table.drop(columns="kept")))


@afx.method("canceller", "secretive")
class Secretive:
    """Hide nearly everything, at another rate."""

    def __call__(self, ecg, beats, lead):
        x = ecg.lead(lead)[::5]
        return afx.Atrial(x, ecg.fs / 5, np.arange(len(x)) > 10)


def test_a_users_canceller_joins_the_experiment_and_gains_nothing_by_masking(tmp_path):
    overrides = "experiment=canceller_benchmark dataset.patients=1 study.cancellers=[average] traces=0"
    result = afx.run(overrides, canceller=Secretive(), store=tmp_path / "store", out=tmp_path / "out", jobs=1)
    assert list(pd.read_csv(tmp_path / "out/cancellers.csv")["canceller"]) == ["average", "secretive"]
    # Its error is the f-waves themselves: 15, 30 and 60 µV.
    assert result.metrics["error_uv"] == result.metrics["secretive.error_uv"] == pytest.approx(35, rel=0.03)
    assert result.metrics["kept"] == pytest.approx(0, abs=0.01)
    assert result.metrics["average.correlation"] > 0.6
