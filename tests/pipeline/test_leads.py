"""lead=all, and the features that go with it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import pywt
import scipy

import afx
from afx_plugins._simulation.ecg import SimulatedEcg
from support import known_rank
from support.command_line import SMALL

ECG = SimulatedEcg(duration_s=10)()


def test_each_column_agrees_with_a_run_on_that_lead_alone(data):
    records = [r for r in afx.create("dataset", "chapman")(data / "chapman").records if r.label == "AF"][:8]
    names, differences = ["dominant_frequency_hz", "amplitude_mv", "spectral_concentration"], []
    for ecg in (afx.read(record.source.origin) for record in records):
        together = afx.analyze(ecg, lead="all")
        for lead in ("II", "V1"):
            alone = afx.analyze(ecg, lead=lead)
            differences.append([abs(together[f"{name}_{lead}"] / alone[name] - 1) for name in names])
    assert np.median(differences, axis=0).max() < 0.05


def test_a_canceller_of_single_leads_gives_the_same_numbers_and_a_bad_lead_costs_only_itself():
    signal = ECG.signal.copy()
    signal[:, ECG.column("V3")] = 0
    ecg, methods = replace(ECG, signal=signal), {"canceller": "average", "features": ["amplitude", "rr"]}
    row, alone = afx.analyze(ecg, lead=["ii", "V3", "V1"], **methods), afx.analyze(ecg, lead="V1", **methods)
    assert (row["amplitude_mv_V1"], row["mean_rr_s"]) == pytest.approx((alone["amplitude_mv"], alone["mean_rr_s"]))
    assert np.isnan(row["amplitude_mv_V3"])
    assert [row[f"flag_unusable_{lead}"] for lead in ("II", "V3", "V1")] == [0, 1, 0]


@pytest.mark.parametrize("rank", [1, 3, 8])
def test_the_default_canceller_keeps_the_number_of_sources(rank):
    true, found = (known_rank.measured(rank, canceller, 4) for canceller in ("none", "bayes"))
    if rank <= 3:
        assert list(true) == pytest.approx([0, rank, 0], abs=0.15)
    assert np.all(np.abs(found - true) < [0.02, 0.6, 0.08])


def test_the_multilead_spectrum_finds_what_the_leads_share():
    rng, times = np.random.default_rng(0), np.arange(len(ECG.signal)) / ECG.fs
    noise, tone = rng.normal(0, 0.05, ECG.signal.shape), np.outer(0.02 * np.sin(2 * np.pi * 7.3 * times), [1, -1] * 6)
    methods = {"canceller": "none", "detector": "annotations", "features": "multilead_spectrum"}
    shared, alone = (afx.analyze(replace(ECG, signal=x), **methods) for x in (noise + tone, noise))
    assert shared["multilead_frequency_hz"] == pytest.approx(7.3, abs=0.1)
    assert shared["multilead_organisation"] > alone["multilead_organisation"]
    assert shared["multilead_entropy"] < alone["multilead_entropy"]


def test_rates_and_the_normalised_amplitude_follow_from_the_plain_ones():
    features = ["dominant_frequency", "fibrillatory_rate", "heart_rate", "rr", "amplitude", "normalised_amplitude"]
    row = afx.analyze(ECG, lead="V1", features=features)
    assert row["fibrillatory_rate_per_min"] == pytest.approx(60 * row["dominant_frequency_hz"])
    assert row["cycle_length_ms"] * row["dominant_frequency_hz"] == pytest.approx(1000)
    assert row["heart_rate_bpm"] == pytest.approx(60 / np.diff(ECG.reference_beats / ECG.fs).mean(), rel=0.01)
    ventricular = ECG.lead("V1") - ECG.true_atrial[:, ECG.column("V1")]
    peak = np.median(
        [np.abs(ventricular[b - 12 : b + 12] - ventricular[b - 22]).max() for b in ECG.reference_beats[1:-1]]
    )
    assert row["normalised_amplitude_percent"] == pytest.approx(100 * row["amplitude_mv"] / peak, rel=0.15)


def test_wavelet_entropy_equals_a_direct_sum():
    atrial = afx.extract(ECG)
    levels = pywt.wavedec(scipy.signal.resample(atrial.signal, 10240), "bior4.4", level=7)[1:]
    expected = scipy.stats.entropy([np.sum(level**2) for level in levels])
    assert afx.analyze(ECG, features="wavelet_entropy")["wavelet_entropy"] == pytest.approx(expected)


def test_a_study_and_the_f_wave_files_take_several_leads(cli):
    done = cli("run", *SMALL, "lead=[II,V1]", "study.inputs=amplitude_mv")
    assert "amplitude_mv_II, amplitude_mv_V1" in done.report
    pd.DataFrame(ECG.signal, columns=ECG.leads).to_csv("one.csv", index=False)
    done = cli("analyze", "one.csv", "--fs", 250, "experiment=twelve_leads", "--jobs", 1)
    assert (
        done.csv("features").filter(regex="^(amplitude_mv_|k95|wavelet_entropy_V6)").notna().sum(axis=None).sum() == 14
    )
    assert afx.read(next((done.folder / "fwaves").glob("*.hea"))).leads == ECG.leads
