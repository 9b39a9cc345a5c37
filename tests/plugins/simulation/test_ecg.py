from dataclasses import replace

import numpy as np
import pytest
import scipy
from hypothesis import given
from hypothesis import strategies as st

from afx_plugins._simulation.atria import Atria
from afx_plugins._simulation.ecg import SimulatedEcg
from afx_plugins._simulation.rhythm import beat_times
from afx_plugins._simulation.ventricles import Ventricles

V1 = 6


def ventricular(ecg):
    return ecg.signal - ecg.true_atrial


def beat_windows(ecg, start_s, stop_s):
    beats = ecg.reference_beats[1:-2]
    return ventricular(ecg)[beats[:, None] + np.arange(round(start_s * ecg.fs), round(stop_s * ecg.fs))]


@given(
    seed=st.integers(0, 2**31),
    fs=st.floats(100, 2000),
    duration_s=st.floats(1, 6),
    atria=st.builds(Atria, st.floats(3.5, 10), st.floats(0.005, 0.2), st.floats(0, 1)),
    ventricles=st.builds(Ventricles, st.floats(45, 150), st.floats(0, 0.5), st.floats(0, 20)),
)
def test_any_setting_gives_a_lawful_ecg(seed, fs, duration_s, atria, ventricles):
    make = SimulatedEcg(seed, duration_s=duration_s, fs=fs, atria=atria, ventricles=ventricles)
    ecg = make()
    assert ecg.signal.shape == ecg.true_atrial.shape == (round(duration_s * fs), 12)
    assert np.isfinite(ecg.signal).all()
    assert np.array_equal(ecg.signal, make().signal)
    assert np.allclose(ecg.lead("I") + ecg.lead("III"), ecg.lead("II"))
    assert np.allclose(ecg.lead("aVR") + ecg.lead("aVL") + ecg.lead("aVF"), 0)
    assert np.sqrt(np.mean(ecg.true_atrial[:, V1] ** 2)) == pytest.approx(atria.amplitude_mv)
    assert np.all(np.diff(ecg.reference_beats) > 0.25 * fs)


@pytest.mark.parametrize("frequency_hz", [4.0, 6.3, 9.0])
def test_f_waves_have_their_frequency_and_a_harmonic(frequency_hz):
    truth = SimulatedEcg(duration_s=60, atria=Atria(frequency_hz, organisation=0.9))().true_atrial[:, V1]
    freqs, power = scipy.signal.welch(truth, 250, nperseg=500, nfft=10_000)
    assert freqs[power.argmax()] == pytest.approx(frequency_hz, abs=0.1)
    above = freqs > 1.7 * frequency_hz
    assert freqs[above][power[above].argmax()] == pytest.approx(2 * frequency_hz, abs=0.3)


def test_organisation_sharpens_the_spectrum():
    def peak(organisation):
        truth = SimulatedEcg(duration_s=60, atria=Atria(organisation=organisation))().true_atrial[:, V1]
        return scipy.signal.welch(truth, 250, nperseg=1000)[1].max()

    assert peak(0.1) < peak(0.5) < peak(0.9)


def test_one_seed_is_one_ecg_at_every_rate():
    slow, fast = (SimulatedEcg(3, duration_s=10, fs=fs, noise_mv=0)() for fs in (125, 1000))
    assert np.allclose(ventricular(slow), ventricular(fast)[::8], atol=1e-9)
    assert np.corrcoef(slow.true_atrial[:, V1], fast.true_atrial[::8, V1])[0, 1] > 0.999


def test_another_take_has_the_same_heart_and_other_beats():
    first = SimulatedEcg(noise_mv=0, ventricles=Ventricles(ectopic_share=0))
    one, again, other = (make() for make in (first, replace(first, take=1), replace(first, patient=1)))
    shapes = [beat_windows(ecg, -0.06, 0.06).mean(0).ravel() for ecg in (one, again, other)]
    assert np.corrcoef(shapes)[0, 1] > 0.999 > 0.98 > np.corrcoef(shapes)[0, 2]
    assert set(one.reference_beats) != set(again.reference_beats)


@pytest.mark.parametrize("rate", [50, 85, 130])
def test_the_rhythm_is_irregular_at_the_rate_asked_for(rate):
    rr = np.diff(beat_times(3000, rate, 6.0, 0, np.random.default_rng(0))[0])
    assert 60 / rr.mean() == pytest.approx(rate, rel=0.02)
    assert 0.15 < rr.std() / rr.mean() < 0.3
    assert abs(np.corrcoef(rr[1:], rr[:-1])[0, 1]) < 0.06


def test_ectopic_beats_come_early_at_their_share():
    times, ectopic = beat_times(3000, 80, 6.0, 0.1, np.random.default_rng(0))
    assert ectopic.mean() == pytest.approx(0.1, abs=0.015)
    assert np.diff(times)[ectopic[1:]].max() < 0.75 * 60 / 80


def test_breathing_changes_the_qrs():
    def spread(degrees):
        ecg = SimulatedEcg(fs=2000, noise_mv=0, ventricles=Ventricles(60, 0, degrees))()
        return beat_windows(ecg, -0.05, 0.05).std(0).mean()

    assert spread(8) > 2 * spread(0)


def test_qt_follows_rr():
    ecg = SimulatedEcg(duration_s=60, fs=500, noise_mv=0, ventricles=Ventricles(55, 0, 0))()
    t_peak = np.linalg.norm(beat_windows(ecg, 0.15, 0.45), axis=2).argmax(1)
    assert np.corrcoef(np.diff(ecg.reference_beats)[:-2], t_peak)[0, 1] > 0.6


def test_noise_has_its_size_its_mains_and_its_wander():
    quiet = SimulatedEcg(duration_s=60, fs=500, noise_mv=0, mains_hz=60)
    noise = (replace(quiet, noise_mv=0.02)().signal - quiet().signal)[:, V1:]
    freqs, power = scipy.signal.welch(noise, 500, nperseg=10_000, axis=0, detrend=False)
    power = power.mean(1) * freqs[1]
    mains, wander = abs(freqs - 60) < 0.3, freqs < 1.5
    assert np.sqrt(power[~mains & ~wander].sum()) == pytest.approx(0.02, rel=0.05)
    assert np.sqrt(power[wander].sum()) == pytest.approx(6 * 0.02, rel=0.25)
    assert freqs[~wander][power[~wander].argmax()] == pytest.approx(60, abs=0.15)
