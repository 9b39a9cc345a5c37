"""Files that read without a fault, and whose numbers still mislead. Each doubt is a warning and a column of the row."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from afx.files.reading.pace import pace

NORMALISED, WRONG_RATE, RECORDER_FILTER = "quality_normalised", "flag_wrong_rate", "flag_recorder_filter"
MARKS = NORMALISED, WRONG_RATE, RECORDER_FILTER
HIGH_PASS, LOW_PASS = "quality_recorder_high_pass_hz", "quality_recorder_low_pass_hz"
Read = Callable[[int, int], np.ndarray]  # samples x leads in mV, from a start to a stop index

# From these limits on, even a first-order filter takes a tenth off some f-wave of 4 to 8 Hz.
_HIGHEST_HIGH_PASS_HZ, _LOWEST_LOW_PASS_HZ = 2.0, 16.0
_SLOW_PER_MIN, _WIDE_MS, _FAST_PER_MIN, _NARROW_MS = 47, 64, 100, 30
_WINDOW_S, _WINDOWS = 20.0, 5
_BLOCK = 2**18


def sample_doubts(read: Read, length: int, fs: float) -> dict[str, str]:
    """Each mark that the samples raise, with its warning."""
    width = min(length, max(1, round(_WINDOW_S * fs)))
    starts = np.linspace(0, length - width, min(_WINDOWS, length // width)).astype(int).tolist()
    windows = [read(start, start + width) for start in starts]
    with np.errstate(all="ignore"):
        found = {NORMALISED: _normalised(windows, read, length), WRONG_RATE: _wrong_rate(windows, fs)}
    return {mark: text for mark, text in found.items() if text}


def recorder_band(filters_hz: Iterable[tuple[float | None, float | None]]) -> dict[str, float]:
    """The narrowest among the leads, under the names of its columns. Some writers swap the two limits."""
    high_passes, low_passes = [], []
    for high, low in ((high or 0.0, low or np.inf) for high, low in filters_hz):
        if high > low or (high > 40 and low == np.inf) or (not high and low <= 1):
            high, low = (low if low < np.inf else 0.0), high or np.inf
        high_passes.append(high)
        low_passes.append(low)
    band = {HIGH_PASS: max(high_passes, default=0.0), LOW_PASS: min(low_passes, default=np.inf)}
    return {name: float(hz) for name, hz in band.items() if 0 < hz < np.inf}


def filter_doubts(band: dict[str, float]) -> dict[str, str]:
    if band.get(HIGH_PASS, 0) < _HIGHEST_HIGH_PASS_HZ and band.get(LOW_PASS, np.inf) > _LOWEST_LOW_PASS_HZ:
        return {}
    return {
        RECORDER_FILTER: f"The recorder's filter ({band_in_words(band)}) cuts into the f-wave band, which lowers the "
        "amplitude and can move the frequency. Export the ECG without that filter."
    }


def band_in_words(band: dict[str, float]) -> str:
    names = {HIGH_PASS: "high-pass", LOW_PASS: "low-pass"}
    return ", ".join(f"{words} {band[name]:g} Hz" for name, words in names.items() if name in band)


def _wrong_rate(windows: list[np.ndarray], fs: float) -> str:
    """A slow heart or a wide QRS complex is common. Both at once, throughout, are not."""
    if not (paces := [found for window in windows if (found := pace(window, fs))]):
        return ""
    per_min, qrs_ms = np.median(paces, axis=0)
    if per_min < _SLOW_PER_MIN and qrs_ms > _WIDE_MS:
        looks, true = "slowly and its QRS complexes are very wide", "higher"
    elif per_min > _FAST_PER_MIN and qrs_ms < _NARROW_MS:
        looks, true = "fast and its QRS complexes are very narrow", "lower"
    else:
        return ""
    return (
        f"At a sampling rate of {fs:g} Hz its heart beats {looks}, so the true rate may be {true}, and every "
        "frequency wrong. Check it, and if so give it with overrule_fs=HZ. If it is an animal's ECG, the rate may well "
        "be right: afx is made for human ECGs, and its values are not validated for others."
    )


def _normalised(windows: list[np.ndarray], read: Read, length: int) -> str:
    """Most recordings are cleared by their windows, and are not read whole."""
    probe = _Moments(windows)
    if not probe.leads or not (probe.peak.max() <= 1.001 or abs(probe.joint_sd - 1) < 0.5):
        return ""
    blocks = (read(start, min(start + _BLOCK, length)) for start in range(0, length, _BLOCK))
    how = _scaling(probe if len(windows[0]) == length else _Moments(blocks))
    return how and (
        f"Its samples were normalised ({how}), so its amplitudes are not mV. Its frequencies hold. For amplitudes, "
        "use the original export."
    )


def _scaling(x: _Moments) -> str:
    """Lead by lead, or all leads together. Chance makes one lead look so more easily than several."""
    slack = 0.005 if x.leads == 1 else 0.05 if x.leads == 2 else 0.15  # a part may have been cut after the scaling
    each = np.all(np.abs(x.sd - 1) < slack) and np.all(np.abs(x.mean) < 2 * slack)
    if each or (abs(x.joint_sd - 1) < 0.005 and abs(x.mean.mean()) < 0.005):
        return "z-scored"
    if x.share_at_one > 0.002:  # clipped at a range of 1 mV
        return ""
    for lowest in (0, -1):
        if abs(x.low.min() - lowest) < 1e-4 and abs(x.high.max() - 1) < 1e-4:
            return f"scaled from {lowest} to 1"
    at_one = np.abs(x.peak - 1) < 1e-4
    # A peak of just 1 mV is no rarity where a count is 5 µV.
    return "divided by their peak" if x.peak.max() < 1.001 and at_one.sum() > x.has_round_counts else ""


class _Moments:
    """Of each lead that moves, over all blocks."""

    def __init__(self, blocks: Iterable[np.ndarray]) -> None:
        rows, at_one, self.has_round_counts = [], 0, True
        for block in blocks:
            leads = np.ascontiguousarray(block.T)
            known = np.nan_to_num(leads)
            counts = np.isfinite(leads).sum(axis=1)
            rows.append([np.fmin.reduce(leads, 1), np.fmax.reduce(leads, 1), counts, known.sum(1), (known**2).sum(1)])
            at_one += int(np.count_nonzero(np.abs(np.abs(known) - 1) < 1e-4))
            self.has_round_counts &= bool(np.allclose(known[:, :500] * 4000, np.rint(known[:, :500] * 4000), 0, 0.01))
        lows, highs, counts, sums, squares = np.transpose(rows, (1, 0, 2))
        moves = (high := np.fmax.reduce(highs)) > (low := np.fmin.reduce(lows))
        self.low, self.high, self.leads = low[moves], high[moves], int(moves.sum())
        self.peak = np.maximum(-self.low, self.high)
        count, total, square = (each.sum(axis=0)[moves] for each in (counts, sums, squares))
        self.mean = total / count
        self.sd = np.sqrt(np.maximum(square / count - self.mean**2, 0))
        whole = max(count.sum(), 1)
        self.joint_sd = np.sqrt(max(square.sum() / whole - (total.sum() / whole) ** 2, 0))
        self.share_at_one = at_one / whole
