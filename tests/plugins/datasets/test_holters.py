"""afdb and ltafdb, on small copies of their layouts."""

import numpy as np
import pandas as pd
import pytest
import wfdb

import afx

AFDB = "{0} 2 250 {1}  9:00:00\n{0}.dat 212 0 12 0 {2} {4} 0 ECG1\n{0}.dat 212 0 12 0 {3} {5} 0 ECG2\n"
LTAFDB = "{0} 2 128 {1}  9:30:00 31/01/2003\n{0}.dat 16 200/mV 0 0 {2} {4} 0 ECG\n{0}.dat 16 200/mV 0 0 {3} {5} 0 ECG\n"


def annotate(folder, name, ending, fs, marks):
    """`marks` are times in seconds, to a beat's symbol or to a note."""
    times, texts = zip(*sorted(marks.items()))
    symbols = [text if len(text) == 1 else "+" if text[0] == "(" else '"' for text in texts]
    notes = [text if text[1:] else "" for text in texts]
    wfdb.wrann(name, ending, np.round(np.array(times) * fs).astype(int), symbols, aux_note=notes, write_dir=str(folder))


def spans(cohort):
    return [(each.patient, each.label, round(each.source.start_s), round(each.source.end_s)) for each in cohort.records]


def test_afdb_lists_the_records_without_signals_and_passes_over_the_old_annotations(tmp_path):
    (tmp_path / "old").mkdir()
    (tmp_path / "04015.hea").write_text(AFDB.format("04015", 250 * 1800, 0, 0, 0, 0))
    (tmp_path / "00735.hea").write_text("00735 0 250 0\n")
    for name in ("04015", "00735"):
        annotate(
            tmp_path, name, "atr", 250, {0.12: "(N", 100: "(AFIB", 200: "(J", 250: "(N", 300: "(AFL", 400: "(AFIB"}
        )
        annotate(tmp_path, name, "qrs", 250, dict.fromkeys(range(1, 1001), "N"))
        annotate(tmp_path / "old", name, "atr", 250, {0.12: "AF"})
    cohort = afx.create("dataset", "afdb", rhythms=["AF", "flutter", "other"])(tmp_path)
    expected = [("other", 0, 100), ("AF", 100, 200), ("other", 200, 300), ("flutter", 300, 400), ("AF", 400, 1000)]
    assert spans(cohort) == [("04015", *each) for each in expected]
    assert "no signals" in cohort.skipped["00735"] and "800 s" in cohort.skipped["04015_unannotated_1000.0s"]
    assert [each.name for each in afx.create("dataset", "afdb", whole=True)(tmp_path).records] == ["04015"]


def test_ltafdb_takes_no_label_for_the_time_outside_its_annotations(tmp_path):
    for name in ("00", "100", "10"):
        (tmp_path / f"{name}.hea").write_text(LTAFDB.format(name, 128 * 2000, 0, 0, 0, 0))
        beats = dict.fromkeys(np.arange(50.5, 1000 if name == "00" else 1999), "N")
        rhythms = {50: "(AFIB", 80: "MISSB", 100: "(T", 120: "(SBR", 150: "(AFIB", 2500: "\x01 Aux"}
        annotate(tmp_path, name, "atr", 128, beats | rhythms)
    found = spans(afx.create("dataset", "ltafdb", rhythms=["AF", "other"])(tmp_path))
    assert found[:3] == [("00", "AF", 50, 100), ("00", "other", 100, 150), ("00", "AF", 150, 1000)]
    assert found[5::3] == [("10", "AF", 150, 2000), ("100", "AF", 150, 2000)]
    assert spans(afx.create("dataset", "ltafdb", whole=True)(tmp_path))[0] == ("00", None, 50, 1000)


@pytest.mark.parametrize(
    ("dataset", "name", "header", "fs"), [("afdb", "04015", AFDB, 250), ("ltafdb", "00", LTAFDB, 128)]
)
def test_an_episode_is_measured_with_the_annotated_beats(tmp_path, dataset, name, header, fs):
    ecg = afx.create("dataset", "simulated", duration_s=30, fs=fs)(None).records[0].source.origin()
    counts = np.round(200 * np.column_stack([ecg.lead("V1"), ecg.lead("II")])).astype(int)
    layout = {"fmt": [header.split()[6 + (fs == 128)]] * 2, "adc_gain": [200] * 2, "baseline": [0] * 2}
    wfdb.wrsamp(name, fs, ["mV"] * 2, ["a", "b"], d_signal=counts, write_dir=str(tmp_path), **layout)
    (tmp_path / f"{name}.hea").write_text(header.format(name, len(counts), *counts[0], *counts.sum(0).astype("i2")))
    annotate(tmp_path, name, "atr", fs, {0.1: "(N", 10: "(AFIB"})
    annotate(tmp_path, name, "qrs", fs, dict.fromkeys(ecg.reference_beats / fs, "N"))
    [record] = afx.create("dataset", dataset)(tmp_path).records
    episode = afx.read(record.source.origin, start_s=record.source.start_s, end_s=record.source.end_s)
    assert episode.signal == pytest.approx(counts[10 * fs :] / 200)
    beats = pd.Series(ecg.reference_beats).round() - 10 * fs
    assert list(afx.create("detector", "annotations")(episode).samples) == list(beats[beats >= 0])
