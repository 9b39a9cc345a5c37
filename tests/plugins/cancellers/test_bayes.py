import numpy as np
import pytest
from scipy import signal

import afx
from support.heart import ECTOPIC, band, drawn, irregular_times, simulated

EIGHT = ("V1", "I", "II", "V2", "V3", "V4", "V5", "V6")


def power(x, low, high):
    freqs, density = signal.welch(x, 250, nperseg=1000)
    return density[(freqs >= low) & (freqs <= high)].sum()


def flutter(t):
    return 0.1 * signal.sawtooth(2 * np.pi * t / 0.21, 0.25)


def test_it_beats_average_on_one_lead_and_gains_from_more():
    average, one, eight = np.mean(
        [
            [case.error_uv("average"), case.error_uv("bayes", max_leads=1), case.error_uv("bayes")]
            for case in (simulated(patient, EIGHT, 10.0) for patient in range(6))
        ],
        axis=0,
    )
    assert one < 0.75 * average
    assert eight < 0.85 * one


@pytest.mark.parametrize("leads", [("V1",), EIGHT])
@pytest.mark.parametrize("patient", range(3))
def test_the_fundamental_and_its_harmonic_keep_their_amplitude(patient, leads):
    case = simulated(patient, leads)
    got = case.cancel("bayes").signal
    for low, high in ((4.5, 7.5), (10.5, 13.5)):
        assert np.sqrt(power(got, low, high) / power(case.truth, low, high)) == pytest.approx(1, abs=0.1)


def test_on_real_af_the_qrs_holds_no_more_than_the_rest_and_keeps_a_probe(data):
    scores, rng = [], np.random.default_rng(0)
    for name in ("n01", "n02", "n04", "s01", "s02", "t03", "t04"):
        ecg = afx.read(data / f"aftdb/learning-set/{name}.hea")
        qrs = np.zeros(len(ecg.signal), bool)
        qrs[(afx.detect(ecg)[:, None] + np.arange(-6, 7)).clip(0, len(qrs) - 1)] = True
        plain = band(afx.extract(ecg, lead=ecg.leads[0], canceller="bayes").signal, ecg.fs)
        probe = band(rng.standard_normal(len(qrs)), ecg.fs, 4.5, 7)
        probe *= 0.3 * plain.std() / probe.std()
        probed = ecg.with_signal(ecg.signal + np.outer(probe, [1, 0]))
        change = band(afx.extract(probed, lead=ecg.leads[0], canceller="bayes").signal, ecg.fs) - plain
        scores.append([plain[qrs].std() / plain[~qrs].std(), change[qrs] @ probe[qrs] / (probe[qrs] @ probe[qrs])])
    residue, kept = np.median(scores, axis=0)
    assert 0.85 < residue < 1.15
    assert kept > 0.85


def test_sinus_rhythm_keeps_its_p_waves_and_gains_no_f_waves():
    times = 0.5 + np.cumsum(np.random.default_rng(0).normal(1.0, 0.03, 28))
    case = drawn(times, 30, atrial=lambda t: 0.08 * np.exp(-0.5 * ((t[:, None] - times + 0.2) / 0.018) ** 2).sum(1))
    atrial = case.cancel("bayes")
    assert not atrial.masked.any()
    assert np.corrcoef(band(atrial.signal, 250), band(case.truth, 250))[0, 1] > 0.9
    assert power(atrial.signal - case.truth, 4, 9) < 0.05 * power(case.truth, 4, 9)


@pytest.mark.parametrize("ratio", [2, 4])
def test_flutter_with_fixed_conduction_keeps_its_rate(ratio):
    times = np.arange(0.3, 9.5, 0.21 * ratio)
    got = drawn(times, 10, atrial=flutter).cancel("bayes").signal
    assert power(got, 4.3, 5.3) > 0.8 * power(got, 3, 12)


def test_flutter_with_varying_conduction_stays_flutter():
    times = 0.3 + 0.21 * np.cumsum(np.random.default_rng(0).choice([2, 3, 4, 5], 36))
    times += np.random.default_rng(1).uniform(0, 0.12, len(times))
    case = drawn(times, times[-1] + 1, atrial=flutter)
    got = case.cancel("bayes").signal
    assert power(got, 4.3, 5.3) > 0.8 * power(got, 3, 12)


@pytest.mark.parametrize("span", [slice(2000, 2300), slice(1000, 3000), slice(None)])
def test_noise_in_another_lead_stays_there(span):
    case = simulated(1, ("V1", "II"))
    x = case.ecg.signal.copy()
    x[span, 1] += band(np.random.default_rng(0).standard_normal(len(x)), 250)[span]
    noisy = case.with_signal(x)
    assert not noisy.cancel("bayes").masked.any()
    assert noisy.error_uv("bayes") < 1.1 * case.error_uv("bayes", max_leads=1)


def test_an_ectopic_beat_that_the_detector_missed_is_masked():
    case = drawn(irregular_times(30), 30, shapes={12: ECTOPIC})
    masked = case.with_marks(np.delete(case.beats.samples, 12)).cancel("bayes").masked
    assert masked[case.beats.samples[12]]
    assert masked.mean() < 0.04


def test_frequent_ectopic_beats_are_cancelled_not_masked():
    case = drawn(irregular_times(30), 30, shapes=dict.fromkeys(range(2, 40, 4), ECTOPIC))
    assert not case.cancel("bayes").masked.any()
    assert case.error_uv("bayes") < 4


def test_a_lasting_artefact_is_masked():
    case = drawn(irregular_times(60), 60)
    x = case.ecg.signal.copy()
    x[-2000:, 0] += 2 * signal.square(2 * np.pi * 0.9 * np.arange(2000) / 250)
    masked = case.with_signal(x).cancel("bayes").masked
    assert masked[-2000:].mean() > 0.95
    assert not masked[:-2250].any()


def test_a_burst_does_not_reach_the_other_beats_through_the_template():
    case = drawn(irregular_times(10), 10)
    x = case.ecg.signal.copy()
    x[1000:1250, 0] += 2 * np.hanning(250) * np.sin(2 * np.pi * 4.3 * np.arange(250) / 250)
    clean, spoilt = case.cancel("bayes"), case.with_signal(x).cancel("bayes")
    elsewhere = np.r_[250:900, 1500:2250]
    assert spoilt.masked[1050:1200].all() and not spoilt.masked[elsewhere].any()
    assert np.std((spoilt.signal - clean.signal)[elsewhere]) < 0.3 * np.std(clean.signal[elsewhere])
