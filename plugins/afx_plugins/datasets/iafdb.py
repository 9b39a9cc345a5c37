"""The Intracardiac Atrial Fibrillation Database."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, ClassVar

import numpy as np
import scipy
from annotated_types import Ge

import afx
from afx_plugins import _references as references
from afx_plugins.datasets import _physionet as physionet
from afx_plugins.readers.wfdb import every_signal

SURFACE = 3  # the first channels; the other five are electrograms
AGREEING, AGREE_HZ = 4, 0.3
RATES_HZ = (3.0, 12.0)


@afx.method("dataset", "iafdb")
class Iafdb:
    """Three surface leads of AF or flutter, with the atrial rate that a catheter measured at the same time.

    Each record is cut into pieces. The subgroup `electrogram_hz` is the median rate of the five electrograms: the
    spectral peak of their envelopes (40-250 Hz, rectified, then below 20 Hz, after Botteron). A piece is left out
    unless four of them lie within 0.3 Hz of it. The gains are not calibrated, so each lead is scaled to span 1 mV, and
    amplitudes are not true.
    """

    citation = afx.Citation("the Intracardiac Atrial Fibrillation Database", (references.GOLDBERGER,))

    download: ClassVar[afx.Download] = afx.Download(f"{physionet.SITE}/iafdb/1.0.0/", ("iaf*.hea", "iaf*.dat"))

    piece_s: Annotated[float, Ge(4)] = 10.0
    """The length of a piece."""

    def __call__(self, data: Path | None) -> afx.Cohort:
        records, skipped = [], {}
        for header in physionet.headers("iafdb", data, r"iaf\d_[a-z]+"):
            try:
                whole = every_signal(header)
            except Exception as error:
                skipped[header.stem] = f"It is damaged ({type(error).__name__}). Fetch it again."
                continue
            step = round(self.piece_s * whole.fs)
            for number, start in enumerate(range(0, len(whole.signal) - step + 1, step), 1):
                name = f"{header.stem}_{number:02}"
                rates = electrogram_rates(np.nan_to_num(whole.signal[start : start + step, SURFACE:]), whole.fs)
                if np.sum(np.abs(rates - np.median(rates)) <= AGREE_HZ) < AGREEING:
                    skipped[name] = "Its electrograms do not agree on one rate."
                    continue
                source = afx.Source(SurfaceLeads(header, header.with_suffix(".dat"), start, start + step))
                subgroups = {"electrogram_hz": f"{np.median(rates):.2f}"}
                records.append(afx.Record(name, source, header.stem.partition("_")[0], subgroups=subgroups))
        return afx.Cohort(records, skipped, credit=f"Intracardiac Atrial Fibrillation Database; {physionet.CREDIT}")


@dataclass(frozen=True)
class SurfaceLeads:
    header: Path
    samples: Path
    """Named so that its content is in the cache key."""
    start: int
    stop: int

    def __call__(self) -> afx.Recording:
        record = every_signal(self.header, self.start, self.stop)
        piece = record.signal[:, :SURFACE]
        span = np.nanmax(piece, axis=0) - np.nanmin(piece, axis=0)
        return afx.Recording(piece / np.where(span > 0, span, 1), record.fs, record.leads[:SURFACE])


def electrogram_rates(x: np.ndarray, fs: float) -> np.ndarray:
    """Of samples x electrograms."""
    sharp = scipy.signal.sosfiltfilt(scipy.signal.butter(3, (40, 250), "band", fs=fs, output="sos"), x.T)
    envelope = scipy.signal.sosfiltfilt(scipy.signal.butter(3, 20, fs=fs, output="sos"), np.abs(sharp))
    step = int(fs // 100)
    freqs, power = scipy.signal.welch(
        envelope[:, ::step], fs / step, nperseg=round(4 * fs / step), nfft=round(20 * fs / step)
    )
    inside = (freqs >= RATES_HZ[0]) & (freqs <= RATES_HZ[1])
    return freqs[inside][power[:, inside].argmax(1)]
