from dataclasses import dataclass, replace

import numpy as np
import pytest
import scipy

import afx
from afx_plugins._simulation.ecg import SimulatedEcg

FS, V1 = 250, 6
ECG = SimulatedEcg(duration_s=40, noise_mv=0)()
HEART = (ECG.signal - ECG.true_atrial)[:, V1]
IN_QRS = scipy.ndimage.maximum_filter1d(np.isin(np.arange(len(HEART)), ECG.reference_beats), 41)
UNCANCELLED = {"canceller": "none", "features": "dominant_frequency", "detector": lambda ecg: afx.Beats([], ecg.fs)}


@dataclass(frozen=True)
class Oracle:
    """Knows the ventricular part, and spoils the result in a chosen way."""

    gain: float = 1.0
    left: float = 0.0
    tone_mv: float = 0.0
    mask_qrs: bool = False
    step: int = 1

    def __call__(self, ecg, beats, lead):
        tone = self.tone_mv * np.sqrt(2) * np.sin(2 * np.pi * 9 * np.arange(len(HEART)) / FS)
        x = self.gain * (ecg.lead(lead) - HEART) + self.left * HEART * IN_QRS + tone
        return afx.Atrial(x[:: self.step], ecg.fs / self.step, (IN_QRS & self.mask_qrs)[:: self.step])


def scores(canceller, ecg=ECG):
    features = ["cancellation_error", "cancellation_residue"]
    return afx.analyze(ecg, preprocess=[], detector="annotations", canceller=canceller, features=features)


@pytest.mark.parametrize("step", [1, 4])
def test_a_perfect_canceller_scores_the_ideal_at_any_rate(step):
    found = scores(Oracle(step=step))
    assert found["error_uv"] < 0.5
    assert found["frequency_error_hz"] < 0.001
    assert (found["correlation"], found["kept"]) == pytest.approx((1, 1), abs=0.001)
    assert found["residue"] == pytest.approx(1, abs=0.1)
    assert found["qrs_error"] < 0.4


def test_a_known_error_is_measured():
    found = scores(Oracle(tone_mv=0.04))
    assert found["error_uv"] == pytest.approx(40, rel=0.01)
    assert found["correlation"] == pytest.approx(30 / 50, abs=0.02)
    true_hz = afx.analyze(afx.Recording(ECG.true_atrial[:, V1], FS), **UNCANCELLED)["dominant_frequency_hz"]
    assert found["frequency_error_hz"] == pytest.approx(9 - true_hz, abs=0.1)
    # A tone everywhere leaves the residue ideal, and must not pass.
    assert found["residue"] == pytest.approx(1, abs=0.1)
    assert found["qrs_error"] == pytest.approx(40 / 30, abs=0.2)


def test_shrinking_shows_in_the_share_kept():
    found = scores(Oracle(gain=0.4))
    assert found["kept"] == pytest.approx(0.4)
    assert found["error_uv"] == pytest.approx(0.6 * 30, rel=0.02)
    assert found["qrs_error"] == pytest.approx(0.6, abs=0.05)


def test_a_qrs_left_over_raises_the_residue():
    found = scores(Oracle(left=0.2))
    assert found["residue"] > 1.5
    assert found["qrs_error"] == pytest.approx(np.sqrt(found["residue"] ** 2 - 1), rel=0.15)


def test_masking_costs_the_f_waves_that_were_there():
    found = scores(Oracle(mask_qrs=True))
    assert found["masked_percent"] == pytest.approx(100 * IN_QRS.mean())
    assert found["error_uv"] == pytest.approx(30 * np.sqrt(IN_QRS.mean()), rel=0.12)
    assert found["kept"] < 0.1
    assert found["qrs_error"] == pytest.approx(1, abs=0.1)


def test_a_flat_result_gets_the_worst_scores_and_not_none():
    found = scores(Oracle(gain=0))
    assert (found["correlation"], found["frequency_error_hz"], found["kept"], found["qrs_error"]) == (0, 9, 0, 1)


def test_a_gap_is_left_out():
    signal = ECG.signal.copy()
    signal[3000:3100] = np.nan
    found = scores(Oracle(), replace(ECG, signal=signal))
    assert found["error_uv"] < 1.5
    assert found["kept"] == pytest.approx(1, abs=0.01)


def test_without_a_truth_only_the_error_is_undefined():
    known, unknown = scores("average"), scores("average", replace(ECG, true_atrial=None))
    assert {name for name, value in unknown.items() if np.isnan(value)} == {
        "error_uv",
        "correlation",
        "frequency_error_hz",
    }
    assert unknown["qrs_error"] == known["qrs_error"]


def test_too_short_an_ecg_is_declined():
    with pytest.raises(afx.Declined, match="longer"):
        scores("none", SimulatedEcg(duration_s=2.5)())
