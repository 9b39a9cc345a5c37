from typing import Annotated, Literal, get_args

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.features._tracking import trusted

SEGMENT_S = 4.096  # for a transform that has no segments of its own

Reading = Literal["phase_of_difference", "difference_of_phases"]
Alpha = Annotated[afx.Positive, afx.Search(0.5, 2.0)]
Beta = Annotated[afx.Positive, afx.Search(0.5, 5.0)]


@afx.method("features", "phase_variation")
class PhaseVariation:
    """The phase variation of GFT bands 4 and 5 (Ortigosa et al.).

    A band's N coefficients in one segment give N - 1 phases phi_k, and the variation is the sum of |phi_k|. The paper
    can be read in two ways.

    - `phase_of_difference` follows its formula, `a[k - 1] - a[k] = z_k exp(i phi_k)`. That depends on where a segment
      happens to start, so the value is close to noise: it does not survive a shift of the ECG by 39 ms.
    - `difference_of_phases` follows its words: `phi_k = angle(a[k] / a[k - 1])`. That survives a shift, and follows
      how organised the f-waves are.

    The sum is weighted by one of two rules.

    - `per_step` follows the paper's prose: each |phi_k| that is at least alpha times the mean of its band and segment
      is multiplied by beta.
    - `printed` follows its formula: the whole sum is multiplied by beta if it is at least
      `alpha sum_k |z_(k+1) - z_k| / N`, with the segment scaled to a largest magnitude of 1. The sum is about 10 to 25
      and that limit below 1, so in practice alpha does nothing and beta is a constant factor.

    Interpretation: the result is the mean over the recording's whole segments. A step to or from masked time is left
    out, and the others stand in for it. Any complex transform serves: the row nearest to each band's centre (2.93 and
    5.86 Hz) is read at the times of the GFT's 8 and 16 coefficients in each 4.096 s. Transforms refer their phase
    differently, so their values cannot be compared.

    Columns: `phase_variation_4` and `phase_variation_5`, in radians.
    """

    citation = afx.Citation("the phase variation", (references.ORTIGOSA,))
    uses_stages = ("time_frequency",)
    is_quick = True

    reading: Annotated[Reading, afx.Search(choices=get_args(Reading)), afx.Formerly("phase_of_difference")] = (
        "phase_of_difference"
    )
    """Which phases are summed."""
    rule: Literal["per_step", "printed"] = "per_step"
    """How alpha and beta weight the sum."""
    alpha_4: Alpha = 1.4
    """The threshold of band 4, as a multiple of the mean."""
    alpha_5: Alpha = 1.2
    """The threshold of band 5, as a multiple of the mean."""
    beta_4: Beta = 2.8
    """The weight above the threshold in band 4."""
    beta_5: Beta | None = 2.8
    """The weight above the threshold in band 5; null for that of band 4, so that a search has one beta."""

    def __call__(self, analysis: afx.Analysis) -> dict[str, float]:
        tf, atrial = analysis.time_frequency, analysis.atrial
        if not np.iscomplexobj(tf.values):
            raise afx.Declined("The transform is real-valued and has no phase. Use gft, stft, stockwell or cwt.")
        segment_s = tf.segment_s or SEGMENT_S
        segments = int((len(atrial.signal) + 0.5) / atrial.fs / segment_s)
        if not segments:
            raise afx.Declined(f"The recording is shorter than one segment of {segment_s:g} s. Use a longer one.")
        # Band 5 has 16 coefficients in a segment, and band 4 one at every other of their times.
        times = np.arange(16 * segments).reshape(segments, 16) * (segment_s / 16)
        columns, valid = _columns(tf.times, times), trusted(atrial, times)
        band_4 = tf.values[_row(tf.freqs, 12 / segment_s), columns[:, ::2]]
        band_5 = tf.values[_row(tf.freqs, 24 / segment_s), columns]
        scale = np.abs(tf.values[:, columns]).max(axis=(0, 2)) if self.rule == "printed" else None
        return {
            "phase_variation_4": self._variation(band_4, valid[:, ::2], self.alpha_4, self.beta_4, scale),
            "phase_variation_5": self._variation(band_5, valid, self.alpha_5, self.beta_5 or self.beta_4, scale),
        }

    def _variation(
        self, a: np.ndarray, valid: np.ndarray, alpha: float, beta: float, scale: np.ndarray | None
    ) -> float:
        """From segments x coefficients. With each segment's scale the rule is the printed one."""
        steps = a[:, :-1] - a[:, 1:]
        turns = steps if self.reading == "phase_of_difference" else a[:, 1:] * a[:, :-1].conj()
        counted = valid[:, :-1] & valid[:, 1:] & (turns != 0)  # zero has no phase
        if not (total := np.count_nonzero(counted)):
            return np.nan
        phases = np.abs(np.angle(turns)) * counted
        means = phases.sum(axis=1) / np.maximum(counted.sum(axis=1), 1)
        if scale is None:
            large = phases >= alpha * means[:, None]
        else:
            limits = alpha * np.abs(np.diff(np.abs(steps))).sum(axis=1) / a.shape[1]
            large = (means * steps.shape[1] * scale >= limits)[:, None]
        return float((phases * np.where(large, beta, 1.0)).sum() / total * steps.shape[1])


def _row(freqs: np.ndarray, hz: float) -> int:
    row = int(np.abs(freqs - hz).argmin())
    if abs(freqs[row] - hz) > 0.1 * hz:
        raise afx.Declined(f"The transform has no row near {hz:.3g} Hz. Widen transform.low_hz and transform.high_hz.")
    return row


def _columns(available: np.ndarray, times: np.ndarray) -> np.ndarray:
    columns = np.searchsorted((available[:-1] + available[1:]) / 2, times)
    if (columns[:, 1:] == columns[:, :-1]).any():
        raise afx.Declined(f"It needs a column every {times[0, 1]:.3g} s. Lower transform.step_s.")
    return columns
