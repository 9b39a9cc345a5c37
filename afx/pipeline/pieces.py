"""A long recording passes each stage once, in pieces of three sizes.

A *part* of about ten minutes is filtered, and its beats are found. A *section* of about eight minutes, all of one
rhythm, is joined from the parts and cancelled. A *window* is cut from its section, and measured.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from afx.basics.errors import Declined
from afx.contracts.signals import Atrial, Beats, Recording
from afx.pipeline.cached import CachedAnalysis
from afx.pipeline.spans import Span, inside, united

T = TypeVar("T")
_SEAM_S = 0.05  # two parts may mark one beat this far apart


class PartAnalysis(CachedAnalysis):
    def _filtered(self, compute: Callable[[], Any]) -> Any:
        """Kept, in single precision, until the episodes are known and its sections can be cut."""
        if (kept := self._cache.get(key := self._key("ecg"))) is None:
            ecg = compute()
            kept = self._cache.put(key, {**vars(ecg), "signal": ecg.signal.astype(np.float32)})
        return Recording(**kept)


class Part(NamedTuple):
    analysis: Callable[[], CachedAnalysis]
    start_s: float
    own: Span
    """Without the time that it shares with its neighbours."""


class SectionAnalysis(CachedAnalysis):
    def __init__(self, *arguments: Any, parts: Sequence[Part], span: Span) -> None:
        """`span` and the parts' times are those of the file."""
        super().__init__(*arguments)
        self._parts, self.span = parts, span

    def _cached_stage(self, name: str, compute: Callable[[], T]) -> T:
        joined: dict[str, Callable[[], Any]] = {"ecg": self._joined_ecg, "detected": self._joined_beats}
        return joined[name]() if name in joined else super()._cached_stage(name, compute)

    def _joined_ecg(self) -> Recording:
        raw = self.raw
        signal, gaps = np.zeros(raw.signal.shape, order="F"), np.ones(raw.signal.shape, bool, order="F")
        for part, ecg in self._of_each_part(lambda analysis: analysis.ecg):
            offset, (start, stop) = self._sample(part.start_s, raw.fs), self._own(part, raw.fs)
            signal[start:stop] = ecg.signal[start - offset : stop - offset]
            gaps[start:stop] = False if ecg.gaps is None else ecg.gaps[start - offset : stop - offset]
        return replace(raw, signal=signal, gaps=gaps if gaps.any() else None, true_atrial=None)

    def _joined_beats(self) -> Beats:
        found = self._of_each_part(lambda analysis: analysis.detected)
        fs, samples, blind = found[0][1].fs, np.empty(0, int), []
        seam, length = round(_SEAM_S * fs), self._sample(self.span[1], fs)
        for part, beats in found:
            offset, (start, stop) = self._sample(part.start_s, fs), self._own(part, fs)
            own, first = beats.samples + offset, max([start - seam, 0, *(samples[-1:] + 2 * seam)])
            samples = np.append(samples, own[(own >= first) & (own < min(stop + seam, length))])
            blind += inside(map(tuple, beats.blind + offset), (start, stop))
        blind += [self._own(part, fs) for part in self._parts if all(part is not seen for seen, _ in found)]
        return Beats(samples, fs, np.array(united(blind)))

    def _of_each_part(self, stage: Callable[[CachedAnalysis], T]) -> list[tuple[Part, T]]:
        """Without the parts that are declined, unless all are."""
        found, refusals = [], []
        for part in self._parts:
            try:
                found.append((part, stage(part.analysis())))
            except Declined as refusal:
                refusals.append(refusal)
        if not found:
            raise refusals[0]
        return found

    def _sample(self, time_s: float, fs: float) -> int:
        return round(time_s * fs) - round(self.span[0] * fs)

    def _own(self, part: Part, fs: float) -> tuple[int, int]:
        return self._sample(max(part.own[0], self.span[0]), fs), self._sample(min(part.own[1], self.span[1]), fs)


class WindowAnalysis(CachedAnalysis):
    def __init__(self, *arguments: Any, section: Callable[[], SectionAnalysis], span: Span) -> None:
        super().__init__(*arguments)
        self._section, self._span = section, span

    def _cached_stage(self, name: str, compute: Callable[[], T]) -> Any:
        if name in ("raw", "ecg"):
            whole = getattr(self._section(), name)
            return cut_recording(whole, *self._samples(whole.fs))
        if name in ("detected", "beats"):
            return self._cut_beats(getattr(self._section(), name))
        if name == "atrial":
            return self._cut_atrial(self._section().atrial_of(self.lead))
        if name in ("atrials", "chosen_atrials"):
            return self._cut_atrials(getattr(self._section(), name))
        return super()._cached_stage(name, compute)

    def _samples(self, fs: float) -> tuple[int, int]:
        first = round(self._section().span[0] * fs)
        return round(self._span[0] * fs) - first, round(self._span[1] * fs) - first

    def _cut_beats(self, beats: Beats) -> Beats:
        start, stop = self._samples(beats.fs)
        samples = beats.samples[slice(*np.searchsorted(beats.samples, [start, stop]))]
        return Beats(samples - start, beats.fs, np.array(inside(map(tuple, beats.blind), (start, stop))) - start)

    def _cut_atrial(self, atrial: Atrial) -> Atrial:
        own = slice(*self._samples(atrial.fs))
        if atrial.masked[own].all():
            refusal = Declined(f"Lead {atrial.lead} has no usable stretch: it is missing, flat or noisy throughout.")
            refusal.blamed = True
            raise refusal
        return replace(atrial, signal=atrial.signal[own], masked=atrial.masked[own])

    def _cut_atrials(self, atrials: dict[str, Atrial]) -> Recording:
        found = {}
        for lead, atrial in atrials.items():
            with suppress(Declined):
                found[lead] = self._cut_atrial(atrial)
        return self._side_by_side(found or {lead: self._cut_atrial(atrial)})


def cut_recording(ecg: Recording, start: int, stop: int) -> Recording:
    beats, truth = ecg.reference_beats, ecg.true_atrial
    return replace(
        ecg,
        signal=ecg.signal[start:stop],
        gaps=ecg.gaps[start:stop] if ecg.gaps is not None and ecg.gaps[start:stop].any() else None,
        reference_beats=None if beats is None else beats[(beats >= start) & (beats < stop)] - start,
        true_atrial=None if truth is None else truth[start:stop],
    )
