"""The methods that one recording passes through, and the rules that hold between them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

import numpy as np

from afx.basics.errors import Declined, InputError
from afx.contracts import kinds
from afx.contracts.blame import blaming
from afx.contracts.corrections import Correction
from afx.contracts.kinds import name_of
from afx.contracts.signals import Atrial, Beats, Recording
from afx.files.reading.units import LARGEST_MV

STUCK_S = 1.0
Values = dict[str, Any]  # by name: numbers, and arrays


@dataclass(frozen=True)
class Pipeline:
    """One choice of method for each stage."""

    preprocess: tuple[kinds.Preprocess, ...]
    detector: kinds.Detector
    canceller: kinds.Canceller
    spectrum: kinds.SpectrumEstimator
    transform: kinds.Transform
    features: tuple[kinds.Features, ...]
    lead: str | tuple[str, ...] = "auto"
    reader: Any = None
    """None chooses the reader by each file's content."""
    corrections: tuple[Correction, ...] = ()
    """Those of the one recording, in its own time."""

    @property
    def has_many_leads(self) -> bool:
        """Whether each feature of a lead gets a column for each lead."""
        return not isinstance(self.lead, str) or self.lead.lower() == "all"

    @property
    def many_leads(self) -> str:
        """Those leads in words; empty for one."""
        return "" if not self.has_many_leads else "all" if isinstance(self.lead, str) else " ".join(self.lead)

    def before(self, kind: str, method: object) -> Pipeline:
        """The stages that come before one of its methods, which is all that the method may learn from."""
        if kind == "features":
            return replace(
                self, features=tuple(each for each in self.features if getattr(each, "learnt", 0) is not None)
            )
        later: dict[str, Any] = {
            "canceller": None,
            "features": (),
            "lead": "auto" if self.has_many_leads else self.lead,
        }
        if kind == "preprocess":
            later["preprocess"] = tuple(takewhile(lambda step: step is not method, self.preprocess))
        if kind in ("preprocess", "detector"):
            later["detector"] = None
        return replace(self, **later)

    def clean(self, raw: Recording) -> Recording:
        # The truth is withheld, so that no detector or canceller can see it.
        ecg = replace(_mark_stuck(_bridge_gaps(raw)), true_atrial=None)
        for step in self.preprocess:
            with blaming("preprocess", step):
                filtered = step(_read_only(ecg))
                if filtered.signal.shape != ecg.signal.shape or filtered.fs != ecg.fs:
                    raise ValueError("it must keep the rate, the length and the leads")
                ecg = ecg.with_signal(_finite(filtered.signal))
        return ecg

    def detect(self, ecg: Recording) -> Beats:
        _require_stage(self.detector, "beats")
        with blaming("detector", self.detector):
            beats = self.detector(_read_only(ecg))
            if np.any(np.diff(beats.samples, prepend=-1, append=len(ecg.signal)) <= 0) or beats.fs != ecg.fs:
                raise ValueError("beats must be rising sample indices of the recording, at its rate")
        return beats

    def cancel(self, ecg: Recording, beats: Beats, lead: str) -> Atrial:
        _require_stage(self.canceller, "f-waves")
        with blaming("canceller", self.canceller):
            atrial = self.canceller(_read_only(ecg), beats, lead)
        return self._checked(atrial, ecg, beats, lead)

    def cancel_each(self, ecg: Recording, beats: Beats, leads: Sequence[str]) -> dict[str, Atrial]:
        """Without the leads that are declined, unless all are."""
        with blaming("canceller", self.canceller):
            together = getattr(self.canceller, "together", None)
            joint = together(_read_only(ecg), beats) if together and leads[1:] else {}
        found, refusals = {}, []
        for lead in leads:
            try:
                found[lead] = (
                    self._checked(joint[lead], ecg, beats, lead) if lead in joint else self.cancel(ecg, beats, lead)
                )
            except Declined as refusal:
                refusals.append(refusal)
        if not found:
            raise refusals[0]
        return found

    def _checked(self, atrial: Atrial, ecg: Recording, beats: Beats, lead: str) -> Atrial:
        """Masked also where the lead or its beats could not be seen."""
        with blaming("canceller", self.canceller):
            if atrial.signal.ndim != 1 or abs(len(atrial.signal) - ecg.duration_s * atrial.fs) > 1:
                raise ValueError("the atrial signal must be 1-D and span the whole recording")
            _finite(atrial.signal)
        unseen = np.zeros(len(ecg.signal), bool) if ecg.gaps is None else ecg.gaps[:, ecg.column(lead)].copy()
        for start, stop in beats.blind:
            unseen[start:stop] = True
        if atrial.fs != ecg.fs or len(unseen) != len(atrial.signal):
            unseen = unseen[np.linspace(0, len(unseen) - 1, len(atrial.signal)).round().astype(int)]
        masked = atrial.masked | unseen
        if masked.all():
            raise Declined(f"Lead {lead} has no usable stretch: it is missing, flat or noisy throughout.")
        return replace(atrial, masked=masked, lead=lead)


def merge_features(measured: list[tuple[object, Values]]) -> Values:
    """One row from the results of several feature methods."""
    row: Values = {}
    for method, values in measured:
        if clash := row.keys() & values.keys():
            raise InputError(f"features {name_of(method)} gives '{min(clash)}' a second time. Remove one of the two.")
        row.update(values)
    return row


def _require_stage(method: object, result: str) -> None:
    if method is None:
        raise InputError(f"An example has only the stages before the method that learns, so it has no {result}.")


def _bridge_gaps(ecg: Recording) -> Recording:
    """Join each run of missing samples with a straight line, and remember where."""
    gaps = ~np.isfinite(ecg.signal)
    if np.fmax.reduce(ecg.signal, axis=None) - np.fmin.reduce(ecg.signal, axis=None) > LARGEST_MV:
        for x, missing in zip(ecg.signal.T, gaps.T):
            # One value that no heart could make stands for a missing sample, as -32768 often does.
            if len(known := x[~missing]):
                missing |= np.isin(
                    x, [end for end in (known.min(), known.max()) if abs(end - np.median(known)) > LARGEST_MV]
                )
    if not gaps.any():
        return ecg
    if gaps.all():
        raise Declined("Every sample is missing or excluded. Check the export.")
    signal = ecg.signal.copy()
    for x, missing in zip(signal.T, gaps.T):
        known = np.flatnonzero(~missing)
        x[missing] = np.interp(np.flatnonzero(missing), known, x[known]) if len(known) else 0.0
    return replace(ecg, signal=signal, gaps=gaps if ecg.gaps is None else gaps | ecg.gaps)


def _mark_stuck(ecg: Recording) -> Recording:
    """A lead that holds one value for a second is off or saturated, and has a gap there."""
    half = max(1, round(STUCK_S * ecg.fs / 2))
    gaps = np.zeros(ecg.signal.shape, bool) if ecg.gaps is None else ecg.gaps.copy()
    for x, missing in zip(ecg.signal.T, gaps.T):
        blocks = x[: len(x) // half * half].reshape(-1, half)
        # Such a run covers a whole block, so most leads are cleared at little cost.
        if np.ptp(blocks[blocks[:, 0] == blocks[:, -1]], axis=1).all():
            continue
        lengths = np.diff(np.flatnonzero(np.diff(x, prepend=np.nan, append=np.nan)))
        missing |= np.repeat(lengths >= 2 * half, lengths)
    return replace(ecg, gaps=gaps) if gaps.any() else ecg


def _read_only(ecg: Recording) -> Recording:
    """A method that wrote into its input would corrupt every later stage, and the cache."""
    view = ecg.signal.view()
    view.flags.writeable = False
    return ecg.with_signal(view)


def _finite(x: np.ndarray) -> np.ndarray:
    if not np.isfinite(x).all():
        raise ValueError("its output is not finite")
    return x
