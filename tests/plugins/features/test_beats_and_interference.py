"""Beats that are wrong, and rhythmic waves that are not atrial."""

import numpy as np
import pytest
import scipy

import afx
from afx_plugins._simulation.atria import Atria
from afx_plugins._simulation.ecg import SimulatedEcg
from afx_plugins.features._electrode_patterns import limb_patterns
from support.rhythms import fast_broad_af

TIMES_S = np.arange(5000) / 500


def flags(row):
    return {name.removeprefix("flag_") for name, value in row.items() if name.startswith("flag_") and value}


def af(patient=0, duration_s=10):
    return SimulatedEcg(patient=patient, duration_s=duration_s, fs=500, atria=Atria(6.6))()


@pytest.mark.parametrize("leads", [("V1",), ("I", "II", "V1")])
@pytest.mark.parametrize(("per_min", "width_s"), [(200, 0.038), (235, 0.03), (235, 0.038), (280, 0.025)])
def test_the_broad_beats_of_very_fast_af_are_found(per_min, width_s, leads):
    ecg, beats_s = fast_broad_af(per_min, width_s, 0, leads)
    found_s = afx.detect(ecg) / ecg.fs
    assert len(found_s) == len(beats_s) and np.abs(found_s - beats_s).max() < 0.06
    assert "missed_beats" not in flags(afx.analyze(ecg))


def test_beats_that_a_detector_drops_are_flagged():
    former = afx.create("detector", "adaptive", learnt="adaptive-1", min_likeness=None)
    ecg, beats_s = fast_broad_af(235, 0.038, 0)
    row = afx.analyze(ecg, detector=former)
    assert row["quality_beats"] < 0.7 * len(beats_s) and "missed_beats" in flags(row)


@pytest.mark.parametrize("patient", range(3))
@pytest.mark.parametrize("columns", [2, 4])
def test_the_leads_of_a_printout_are_flagged(patient, columns):
    ecg = af(patient)
    parts = np.split(ecg.signal, columns)
    printed = np.transpose([parts[lead * columns // 12][:, lead] for lead in range(12)])
    assert "beats_apart" in flags(afx.analyze(afx.Recording(printed, 500, ecg.leads), features="quality"))
    assert "beats_apart" not in flags(afx.analyze(afx.Recording(parts[0], 500, ecg.leads), features="quality"))


@pytest.mark.parametrize("hz", [4.6, 7.8, 10.5])
@pytest.mark.parametrize("electrode", range(4))
def test_a_tremor_at_one_electrode_is_interference_and_no_flutter(electrode, hz):
    ecg = af()
    pattern = [*limb_patterns(ecg.leads), np.array(ecg.leads) == "V1"][electrode]
    shaken = ecg.signal + np.outer(0.25 * np.sin(2 * np.pi * hz * TIMES_S), pattern)
    row = afx.analyze(afx.Recording(shaken, 500, ecg.leads))
    assert "flutter" not in flags(row)
    assert "interference" in flags(row) or row["dominant_frequency_hz"] == pytest.approx(6.6, abs=0.5)


def test_stored_settings_keep_their_flag_for_flutter():
    ecg = af()
    shaken = afx.Recording(
        ecg.signal + np.outer(0.25 * np.sin(2 * np.pi * 4.6 * TIMES_S), limb_patterns(ecg.leads)[0]), 500, ecg.leads
    )
    former = afx.create("features", "flutter", min_steadiness=None, rules_out_tremor=False)
    assert afx.analyze(shaken, features=former)["flutter_rate_per_min"] == pytest.approx(60 * 4.6, abs=3)


@pytest.mark.parametrize("hz", [7.8, 11.5])
def test_waves_of_two_or_three_times_its_rate_are_no_flutter(hz):
    ecg = af()
    shaken = ecg.signal + np.outer(0.1 * np.sin(2 * np.pi * hz * TIMES_S), np.linspace(-1, 1, 12))
    assert not afx.analyze(afx.Recording(shaken, 500, ecg.leads), features="flutter")["flag_flutter"]


@pytest.mark.parametrize(("hz", "duty"), [(4.3, 0.2), (6.0, 0.1), (9.0, 0.3), (11.3, 0.3)])
def test_a_machines_pulses_are_flagged_or_left_out(hz, duty):
    x = af(1).lead("V1")
    clean, row = (
        afx.analyze(afx.Recording(x + height * scipy.signal.square(2 * np.pi * hz * TIMES_S, duty), 500, ["V1"]))
        for height in (0, 0.12)
    )
    is_right = row["amplitude_mv"] == pytest.approx(clean["amplitude_mv"], rel=0.25)
    is_right &= row["dominant_frequency_hz"] == pytest.approx(clean["dominant_frequency_hz"], abs=0.5)
    assert not flags(clean) and (is_right or flags(row) & {"interference", "noise"})


def test_simulated_af_is_no_flutter():
    records = afx.create("dataset", "simulated")(None).records
    assert not any(afx.analyze(record.source.origin(), features="flutter")["flag_flutter"] for record in records)


def test_real_af_seldom_has_these_flags(data):
    records = [record for record in afx.create("dataset", "chapman")(data / "chapman").records if record.label == "AF"]
    rows = (afx.analyze(afx.read(record.source.origin), features="quality") for record in records)
    assert sum(bool(flags(row) & {"interference", "missed_beats", "beats_apart"}) for row in rows) <= 1


@pytest.mark.parametrize("per_min", [450, 600, 750])
def test_a_mouse_is_refused_for_its_heart_rate(per_min):
    rng, times_s = np.random.default_rng(0), np.arange(10_000) / 2000
    beats_s = np.cumsum(60 / per_min * rng.lognormal(0, 0.12, 80))
    x = np.exp(-0.5 * ((times_s[:, None] - beats_s) / 0.003) ** 2).sum(1) + rng.normal(0, 0.01, 10_000)
    with pytest.raises(afx.InputError, match=r"heart rate is about \d+ a minute.*human ECGs") as refusal:
        afx.analyze(afx.Recording(x, 2000, ["II"]))
    assert int(str(refusal.value).partition("about ")[2].split()[0]) == pytest.approx(per_min, rel=0.06)


def test_the_doubt_about_a_horses_rate_allows_for_an_animal(tmp_path):
    times_s = np.arange(10_000) / 250
    x = np.exp(-0.5 * ((times_s[:, None] - np.arange(1, 40, 1.5)) / 0.03) ** 2).sum(1)
    np.savetxt(tmp_path / "horse.csv", np.c_[times_s, 2 * x], delimiter=",", header="time (s),II (mV)", comments="")
    with pytest.warns(UserWarning, match="animal's ECG.*made for human ECGs"):
        afx.read(tmp_path / "horse.csv")
