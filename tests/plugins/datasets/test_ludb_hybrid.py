import shutil
from dataclasses import replace

import numpy as np
import pytest
import wfdb

import afx
from afx_plugins._simulation.hybrid import without_p_waves


def test_p_waves_go_also_from_beats_that_are_not_annotated():
    n, beats = np.arange(5000)[:, None], np.arange(150, 5000, 400)
    qrs, p = (
        np.exp(-0.5 * ((n - beats + lead) / width) ** 2).sum(1, keepdims=True) for lead, width in [(0, 5), (80, 8)]
    )
    annotated = beats[2:-2]
    cut = without_p_waves(qrs + 0.2 * p, 500, annotated, [annotated[:, None] + [-115, -45]])
    assert np.allclose(cut, qrs[:4850], atol=1e-4)


def test_a_hybrid_is_the_real_ecg_plus_the_truth(data):
    made = afx.create("dataset", "ludb_hybrid", noise_mv=0)(data / "ludb")
    assert made.simulated
    assert len(made.records) + len(made.skipped) == len(list(data.glob("ludb/data/*.hea")))
    for record in made.records[:6]:
        ecg, base = record.source.origin(), str(data / "ludb/data" / record.name)
        real = wfdb.rdrecord(base, channel_names=["v1"], sampto=len(ecg.signal)).p_signal[:, 0]
        truth = ecg.true_atrial[:, ecg.column("V1")]
        same = np.isclose(ecg.lead("V1") - truth, real)
        marks = wfdb.rdann(base, "v1")
        assert same[marks.sample[np.isin(marks.symbol, ["N", "t"])]].all()
        assert same[marks.sample[np.isin(marks.symbol, ["p"])]].mean() < 0.2
        assert truth.std() == pytest.approx(float(record.subgroups["true_amplitude_mv"]), rel=0.01)
    origin = made.records[0].source.origin
    assert not np.allclose(origin().true_atrial, replace(origin, seed=1)().true_atrial)


def test_damaged_records_are_named(data, tmp_path):
    for path in data.glob("ludb/data/1.*"):
        shutil.copyfile(path, tmp_path / path.name)
    (tmp_path / "1.dat").write_bytes(b"\0" * 100)
    dataset = afx.create("dataset", "ludb_hybrid")
    with pytest.raises(afx.InputError, match="damaged"):
        dataset(tmp_path).records[0].source.origin()
    (tmp_path / "1.v3").unlink()
    assert "1.v3 is missing" in dataset(tmp_path).skipped["1"]
