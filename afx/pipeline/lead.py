"""What `lead=auto` chooses. No canceller takes part, so cancellers that are compared get the same lead."""

from functools import cache

import numpy as np
import scipy

from afx.contracts.signals import Beats, Recording
from afx.files.reading.labels import ecg_leads

WORK_HZ = 100.0
EXCERPT_S, EXCERPTS = 10.0, 6  # a long recording is judged on this many pieces, evenly spread
BEFORE_S, AFTER_S, QRS_HALF_S = 0.1, 0.45, 0.06
WINDOW_S = 2.0
F_WAVE_HZ, WHOLE_HZ, PEAK_HZ = (4.0, 9.5), (2.5, 25.0), 1.5
FLAT_MV = 1e-4
MIN_PRESENT = 0.8  # share of the time, beside the most complete lead
MIN_QRS = 1.0  # power of the median QRS complex over that of the beats' departures from it


def auto_lead(ecg: Recording, beats: Beats) -> str:
    """V1 if it is usable, else the usable lead with the clearest f-waves.

    A usable lead is neither flat nor missing for much of the time, and shows the beats, which a loose electrode does
    not. Its clarity is the share of its power in one peak, once a median beat is subtracted and the QRS is blanked.
    """
    if len(ecg.leads) == 1:
        return ecg.leads[0]
    v1 = [column for column, lead in enumerate(ecg.leads) if _is_v1(lead)]
    if v1:  # it is usually beyond doubt, and the others need no look
        present, qrs, _ = _judged(ecg, beats, v1[:1])
        if present[0] >= MIN_PRESENT and qrs[0] > MIN_QRS:
            return ecg.leads[v1[0]]
    present, qrs, clarity = _judged(ecg, beats, slice(None))
    usable = _usable(present, qrs)
    return ecg.leads[next((column for column in v1 if usable[column]), np.where(usable, clarity, -1).argmax())]


def usable_leads(ecg: Recording, beats: Beats) -> list[str]:
    """The leads that `auto_lead` chooses among."""
    present, qrs, _ = _judged(ecg, beats, slice(None))
    return [lead for lead, is_usable in zip(ecg.leads, _usable(present, qrs)) if is_usable]


def _usable(present: np.ndarray, qrs: np.ndarray) -> np.ndarray:
    complete = present >= MIN_PRESENT * present.max()
    usable = complete & (qrs > MIN_QRS)
    return usable if usable.any() else complete


@cache
def _is_v1(lead: str) -> bool:
    return ecg_leads([lead]).get(0) == "V1"


def _judged(ecg: Recording, beats: Beats, columns: list[int] | slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each of these leads: its share of the time, how well it shows the beats, and how well the f-waves."""
    step = max(1, int(ecg.fs / WORK_HZ))
    length = min(len(ecg.signal), round(EXCERPT_S * ecg.fs))
    starts = np.linspace(0, len(ecg.signal) - length, min(EXCERPTS, round(len(ecg.signal) / length))).astype(int)
    judged = []
    for start in starts:
        x = scipy.ndimage.uniform_filter1d(ecg.signal[start : start + length, columns].T, step)[:, ::step]
        marks = beats.samples[(beats.samples >= start) & (beats.samples < start + length)]
        present = _present(x, ecg.fs / step)
        if ecg.gaps is not None:
            present &= ~ecg.gaps[start : start + length : step, columns].T
        judged.append([present.mean(1), *_judge(x, (marks - start) // step, ecg.fs / step)])
    present, qrs, clarity = np.swapaxes(judged, 0, 1)
    return present.mean(0), np.median(qrs, axis=0), clarity.mean(0)


def _present(x: np.ndarray, fs: float) -> np.ndarray:
    """Leads x samples: where there is more than a filter's fading response to a flat line."""
    bend = scipy.ndimage.maximum_filter1d(np.abs(np.diff(x, 2, prepend=x[:, :1], append=x[:, -1:])), round(fs) + 1)
    return bend > np.maximum(FLAT_MV, 1e-3 * bend.max(1, keepdims=True))


def _judge(x: np.ndarray, marks: np.ndarray, fs: float) -> tuple[np.ndarray, np.ndarray]:
    """How well each lead shows the QRS complexes, and how well the f-waves."""
    size = round(WINDOW_S * fs)
    if len(marks) < 3 or x.shape[1] < size:
        return np.zeros(len(x)), np.zeros(len(x))
    offsets = np.arange(-round(BEFORE_S * fs), round(AFTER_S * fs))
    index, in_qrs = marks[:, None] + offsets, np.abs(offsets) <= QRS_HALF_S * fs
    waves = x.take(index, axis=1, mode="clip")
    waves -= waves[..., : 2 * -offsets[0]].mean(-1, keepdims=True)
    template = np.median(waves, axis=1, keepdims=True)
    departures = np.median((waves - template)[..., in_qrs].var(-1), axis=1)
    qrs = template[:, 0, in_qrs].var(-1) / (departures + FLAT_MV**2)

    # On slopes, a blanked QRS leaves no step, and wander counts for little.
    slopes = np.diff(x, append=x[:, -1:])
    own = (index >= 0) & (index < np.append(marks[1:] + offsets[0], x.shape[1])[:, None])
    slopes[:, index[own]] -= np.diff(template, append=template[..., -1:])[:, 0, own.nonzero()[1]]
    slopes[:, index[:, in_qrs].clip(0, x.shape[1] - 1)] = 0
    frames = np.lib.stride_tricks.sliding_window_view(slopes, size, axis=1)[:, :: size // 2] * np.hanning(size)
    freqs = scipy.fft.rfftfreq(size, 1 / fs)[1:]
    power = (np.abs(scipy.fft.rfft(frames)[..., 1:]) ** 2).mean(1) / freqs**2
    peaks = scipy.ndimage.uniform_filter1d(power, round(PEAK_HZ * WINDOW_S))
    peak = peaks[:, (freqs >= F_WAVE_HZ[0]) & (freqs <= F_WAVE_HZ[1])].max(1, initial=0)
    return qrs, peak / (power[:, (freqs >= WHOLE_HZ[0]) & (freqs <= WHOLE_HZ[1])].sum(1) + 1e-30)
