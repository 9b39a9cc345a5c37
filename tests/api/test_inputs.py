"""What people have in a notebook."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import afx

QUICK = ["canceller=average", "features=[amplitude]", "study.repeats=1", "study.folds=3", "traces=0", "executor.jobs=1"]
RECORDS = afx.create("dataset", "simulated", patients=8, duration_s=6)(None).records
ECG = RECORDS[0].source.origin()


@afx.method("features", "modelled")
class Modelled:
    """A fitted model's output."""

    model: LinearRegression | None = None
    weights: Any = None

    def __call__(self, analysis):
        return {"modelled": self.model.predict([[analysis.atrial.signal.std()]])[0] * self.weights.sum()}


@pytest.mark.parametrize("spell", [str, str.lower, "ECG {}".format])
def test_a_dataframes_names_choose_the_lead(spell):
    frame = pd.DataFrame(ECG.signal, columns=list(map(spell, ECG.leads))).iloc[:, ::-1]
    frame.insert(0, "time_s", np.arange(len(frame)) / ECG.fs)
    expected = afx.analyze(ECG, canceller="average", features="amplitude")
    for given in (frame, frame.set_index("time_s"), afx.Recording(frame, ECG.fs)):
        row = afx.analyze(given, canceller="average", features="amplitude")
        assert row.lead in ("V1", spell("V1"))
        assert row == pytest.approx(expected, rel=0.01)


def test_given_beats_are_used_and_other_things_are_refused():
    beats = ECG.reference_beats[::2]
    assert afx.analyze(ECG, beats=beats, features="rr")["mean_rr_s"] == pytest.approx(np.diff(beats).mean() / ECG.fs)
    for wrong in (
        beats / ECG.fs,
        beats * 10,
        np.isin(np.arange(len(ECG.signal)), beats),
        np.arange(6),
        {"peaks": beats},
    ):
        with pytest.raises(afx.InputError, match="sample indices"):
            afx.extract(ECG, beats=wrong)


@pytest.mark.slow
def test_a_list_and_a_dataframe_give_what_the_cohort_itself_gives(cli):
    expected = afx.run("dataset.patients=8", "dataset.duration_s=6", *QUICK)
    ecgs, labels, names = zip(*((record.source.origin(), record.label, record.name) for record in RECORDS))
    for ecg, name in zip(ecgs, names):
        np.savez(name, ecg=ecg.signal, fs=ecg.fs, leads=ecg.leads)
    for given in (
        {"data": list(ecgs), "labels": labels, "patients": names},
        {"data": pd.DataFrame({"patient": names, "file": [f"{name}.npz" for name in names], "label": labels})},
    ):
        result = afx.run(*QUICK, **given)
        # Weights know a simulated patient by its seed, which a saved signal does not have.
        assert result.metrics == pytest.approx(expected.metrics | {"seen_in_training": 0})
    assert "Reproduced" in cli("rerun", result.id).out
    with pytest.raises(afx.InputError, match="8 recordings and 2 labels"):
        afx.run(data=list(ecgs), labels=["a", "b"])


def test_an_estimator_is_used_as_it_is(cli):
    cohort = ["dataset.patients=12", "dataset.duration_s=6", *QUICK]
    pipeline = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=2000))
    own, built_in = afx.run(*cohort, classifier=pipeline), afx.run(*cohort)
    assert own.metrics["brier"] == pytest.approx(built_in.metrics["brier"], rel=1e-3)
    assert not hasattr(pipeline[-1], "coef_")
    assert afx.predict(own, [ECG], jobs=1).table["score"].between(0, 1).all()


def test_a_fitted_model_is_a_parameter_and_fitting_it_again_changes_the_result(cli):
    cohort, model = ["dataset.patients=8", "dataset.duration_s=6", *QUICK], LinearRegression()
    one, two = (afx.run(*cohort, features=Modelled(model.fit([[0], [1]], [0, slope]), np.ones(2))) for slope in (1, 3))
    assert list(two.features["modelled"]) == pytest.approx(list(3 * one.features["modelled"]))
    assert "<LinearRegression " in (Path(one.report).parent / "config.yaml").read_text("utf-8")
    assert len(cli("compare", one.id, two.id).csv("comparison")) == 2
