"""Hum, swapped electrodes and flutter: what is measured as AF, and is not."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy

import afx
from afx.workflows.new_methods import specimens
from afx_plugins._simulation.atria import Atria
from afx_plugins._simulation.ecg import SimulatedEcg
from support.learning import MISWIRED, miswired


def flags(row):
    return {name.removeprefix("flag_") for name, value in row.items() if name.startswith("flag_") and value}


@pytest.fixture(scope="module")
def af(data):
    records = afx.create("dataset", "chapman")(data / "chapman").records
    return [afx.read(record.source.origin) for record in records if record.label == "AF"][:20]


@pytest.mark.parametrize(("fs", "hz"), [(125, 120), (128, 120), (128, 150), (500, 16.7), (250, 19.3)])
def test_hum_is_removed_or_named(af, fs, hz):
    silent = 0
    for ecg in af:
        x = scipy.signal.resample_poly(ecg.lead("V1"), fs, 500)
        hum = 0.04 * np.sin(2 * np.pi * (hz + 0.03) * np.arange(len(x)) / fs)
        clean, row = (afx.analyze(afx.Recording(each, fs, ["V1"])) for each in (x, x + hum))
        is_right = abs(row["dominant_frequency_hz"] - clean["dominant_frequency_hz"]) <= 0.5
        silent += not (
            "hum" in flags(row) or (is_right and abs(row["amplitude_mv"] / clean["amplitude_mv"] - 1) <= 0.25)
        )
    assert silent <= 2


def test_a_line_goes_without_ringing_and_flutter_stays():
    notch, t = afx.create("preprocess", "notch"), np.arange(5000) / 250
    ecg = specimens.ecg(250.0)
    hum = 0.04 * np.sin(2 * np.pi * 16.66 * t)[:, None]
    assert np.abs(notch(ecg.with_signal(ecg.signal + hum)).signal - notch(ecg).signal).max() < 0.01
    for hz in 16.7 / 4, 16.7 / 3, 5:
        flutter = ecg.with_signal(ecg.signal + 0.15 * scipy.signal.sawtooth(2 * np.pi * hz * t, 0.9)[:, None])
        np.testing.assert_array_equal(
            notch(flutter).signal, afx.create("preprocess", "notch", other_lines=False)(flutter).signal
        )


@pytest.mark.parametrize("fault", ["none", "chest_leads_reversed", "swapped_v1_v3", "swapped_arms"])
def test_a_swap_is_named(af, fault):
    found = [flags(afx.analyze(miswired(ecg, MISWIRED[fault]), features="electrodes")) for ecg in af]
    assert np.mean([fault in own or (fault == "none" and not own) for own in found]) >= (
        0.95 if fault == "none" else 0.8
    )
    assert not flags(afx.analyze(afx.Recording(af[0].lead("V1"), 500, ["V1"]), features="electrodes"))


def with_regular_waves(hz, waves_to_a_beat, wobble=0):
    t, beats = np.arange(2500) / 250, np.cumsum(np.resize(waves_to_a_beat, 20)) / 4.8
    qrs = np.exp(-0.5 * ((t[:, None] - beats) / 0.012) ** 2).sum(1)
    waves = scipy.signal.sawtooth(2 * np.pi * hz * t + wobble * np.sin(2 * np.pi * 0.3 * t), 0.7)
    signal = np.outer(qrs, [1, 0.8, -0.9]) + np.outer(waves, [0.04, 0.1, 0.07])
    return afx.Recording(signal + np.random.default_rng(0).normal(0, 0.005, (2500, 3)), 250, ["I", "II", "V1"])


@pytest.mark.parametrize("hz", [7.0, 8.5])
def test_organised_fast_af_is_no_flutter_of_half_its_rate(hz):
    ecg = with_regular_waves(hz, [2.2, 3.9, 3.1, 4.6, 2.7], wobble=0.7)
    assert not afx.analyze(ecg, features="flutter")["flag_flutter"]


@pytest.mark.parametrize("waves", [[2, 3, 4, 3, 2, 4, 4, 3], [4]])
def test_flutter_is_flagged_with_its_rate_and_conduction(waves):
    row = afx.analyze(with_regular_waves(4.8, waves))
    assert "flutter" in flags(row) and row["flutter_rate_per_min"] == pytest.approx(288, abs=4)
    assert row["flutter_conduction_ratio"] == pytest.approx(np.mean(waves), abs=0.15)


def test_af_is_no_flutter(af):
    rows = [afx.analyze(ecg, features="flutter") for ecg in af]
    assert sum(row["flag_flutter"] for row in rows) <= 1
    assert all(np.isnan(row["flutter_rate_per_min"]) for row in rows if not row["flag_flutter"])


def test_an_excluded_stretch_is_no_gap_unless_too_little_is_left(cli):
    ecg = SimulatedEcg(duration_s=20, atria=Atria(6.5))()
    pd.DataFrame({"time_s": np.arange(5000) / 250, "V1": ecg.lead("V1")}).to_csv("a.csv", index=False)
    for end_s, is_flagged in (8, 0), (17, 1):
        Path("c.csv").write_text(f"record,action,start_s,end_s,lead\na,exclude,2,{end_s},\n")
        done = cli("analyze", "a.csv", "--corrections", "c.csv", "traces=0", "--jobs", 1)
        assert done.csv("features")["flag_gaps"][0] == is_flagged


def test_a_bank_from_a_copy_of_cinc_2011s_layout_holds_the_noise_and_not_the_heart(cli):
    import wfdb

    (folder := Path("cinc2011/set-a")).mkdir(parents=True)
    t, rng, leads = np.arange(5000) / 500, np.random.default_rng(0), ["I", "II", "V1", "V2", "V3", "V4", "V5", "V6"]
    noise = 0.03 * np.sin(2 * np.pi * 4.37 * t + rng.uniform(0, 6, (8, 1))).T
    for name, rr in {"1000001": [0.8], "1000002": [0.5, 1.0, 0.7], "1000003": [0.8]}.items():
        since = t[:, None] - np.cumsum(np.resize(rr, 20)) + 0.4
        heart = (np.exp(-0.5 * (since / 0.012) ** 2) + 0.3 * np.exp(-0.5 * ((since - 0.25) / 0.05) ** 2)).sum(1)
        wfdb.wrsamp(name, 500, ["mV"] * 8, leads, heart[:, None] + noise, fmt=["16"] * 8, write_dir=str(folder))
    (folder / "RECORDS-acceptable").write_text("1000001\n1000002\n")
    (folder / "RECORDS-unacceptable").write_text("1000003\n")
    cli("train", "experiment=noise_bank", "--data", "cinc2011", "-o", "field.npz", "--jobs", 1)
    (found,) = afx.Weights("field.npz")["noise_uv"] / 1000
    assert np.corrcoef(found.ravel(), noise[::2].ravel())[0, 1] > 0.8 and np.abs(found).max() < 0.07
