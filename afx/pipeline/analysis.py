"""One recording on its way through the pipeline. Each stage is computed when it is first asked for."""

from __future__ import annotations

import re
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from afx.basics.errors import Declined
from afx.contracts import kinds
from afx.contracts.analysis import Analysis
from afx.contracts.blame import blaming
from afx.contracts.corrections import Correction
from afx.contracts.signals import Atrial, Beats, Recording
from afx.contracts.spectra import Spectrum, TimeFrequency
from afx.files.reading.labels import ecg_leads
from afx.files.reading.leads import STANDARD
from afx.pipeline.corrections import corrected_beats, without_excluded
from afx.pipeline.declared import DeclaredAnalysis
from afx.pipeline.lead import FLAT_MV, auto_lead
from afx.pipeline.stages import Pipeline, Values, merge_features

T = TypeVar("T")
UNUSABLE = "unusable"  # the flag of a lead, among several, that gave no f-waves
_KINDS_ON_DEMAND = {"atrial": "canceller", "spectrum": "spectrum", "time_frequency": "transform"}


class Measured(NamedTuple):
    """The values of one feature method, and the stages that it read for them."""

    values: Values
    stages: list[str]


class PipelineAnalysis(Analysis):
    """The stages that a pipeline gives."""

    def __init__(self, load: Callable[[], Recording], pipeline: Pipeline) -> None:
        self._load = load
        self._pipeline = pipeline
        self._stages: dict[str, Any] = {}
        self._leads: list[_OneLead] = []
        self.stages_read: set[str] = set()
        """The stages that the values of `features` rest on."""

    @property
    def used(self) -> set[str]:
        """The kinds of method that the values of `features` rest on, among those that run on demand."""
        kinds_read = {kind for stage, kind in _KINDS_ON_DEMAND.items() if stage in self.stages_read}
        # Among several leads, the canceller decides which ones are usable.
        if kinds_read or (self._pipeline.has_many_leads and "lead" in self.stages_read):
            return kinds_read | {"canceller"}
        return set()

    @property
    def raw(self) -> Recording:
        return self._stage("raw", lambda: without_excluded(self._load(), self._pipeline.corrections))

    @property
    def ecg(self) -> Recording:
        return self._stage("ecg", lambda: self._pipeline.clean(self.raw))

    @property
    def detected(self) -> Beats:
        """The beats before any correction."""
        return self._stage("detected", lambda: self._pipeline.detect(self.ecg))

    @property
    def beats(self) -> Beats:
        if self._pipeline.corrections:
            return self._stage("beats", lambda: self._correct_beats()[0])
        return self.detected

    @property
    def missed_corrections(self) -> list[float]:
        """The times at which a correction found no beat to delete or to move."""
        if not self._pipeline.corrections:
            return []
        return self._stage("missed", lambda: {"times_s": [each.start_s for each in self._correct_beats()[1]]})[
            "times_s"
        ]  # type: ignore[return-value]

    @property
    def lead(self) -> str:
        return self._stage("lead", self._choose_lead)

    @property
    def measured_lead(self) -> str:
        """The lead, or the several leads, in words."""
        return self._pipeline.many_leads or self.lead

    @property
    def atrial(self) -> Atrial:
        if self._pipeline.has_many_leads:
            return self.chosen_atrials[self.lead]
        return self._stage("atrial", lambda: self._pipeline.cancel(self.ecg, self.beats, self.lead))

    @property
    def atrials(self) -> dict[str, Atrial]:
        return _by_lead(self._stage("atrials", lambda: self._cancel_each(self.ecg.leads)))

    @property
    def chosen_atrials(self) -> dict[str, Atrial]:
        """The f-waves that are measured, by lead."""
        if not self._pipeline.has_many_leads:
            return {self.lead: self.atrial}
        if isinstance(self._pipeline.lead, str):
            return self.atrials
        return _by_lead(self._stage("chosen_atrials", lambda: self._cancel_each(self._chosen_leads)))

    @property
    def spectrum(self) -> Spectrum:
        return self._stage("spectrum", self._estimate_spectrum)

    @property
    def time_frequency(self) -> TimeFrequency:
        return self._stage("time_frequency", self._transform)

    def atrial_of(self, lead: str) -> Atrial:
        if lead == self.atrial.lead:
            return self.atrial
        return self._pipeline.cancel(self.ecg, self.beats, _live_lead(self.ecg, lead))

    def extract(self, raw: Recording) -> tuple[Atrial, float]:
        other = PipelineAnalysis(lambda: raw, replace(self._pipeline, lead=self.atrial.lead))
        _ = other.beats
        start = time.process_time()
        return other.atrial, time.process_time() - start

    @property
    def excluded_s(self) -> list[tuple[float, float]]:
        return [(x.start_s or 0.0, x.end_s or 0.0) for x in self._pipeline.corrections if x.action == "exclude"]

    def altered(self, raw: Recording, *, lead: str | None = None, canceller: Any = None) -> Analysis:
        pipeline = self._pipeline
        if lead is None:
            lead = self.lead if pipeline.detector is not None and self.lead in raw.leads else "auto"
        corrections = pipeline.corrections if pipeline.corrections and len(raw.signal) == len(self.raw.signal) else ()
        changes = {"lead": lead, "canceller": canceller or pipeline.canceller, "corrections": corrections}
        return PipelineAnalysis(lambda: raw, replace(pipeline, **changes))  # type: ignore[arg-type]

    def features(self) -> Values:
        measured = [(method, self._measure(place, method)) for place, method in enumerate(self._pipeline.features)]
        self.stages_read.update(stage for _, result in measured for stage in result.stages)
        row = merge_features([(method, result.values) for method, result in measured])
        return row | self._stage("leads", self._flag_leads) if self._pipeline.has_many_leads else row

    def without_feature(self, method: object) -> PipelineAnalysis:
        """Return the same stages with the other features alone, for a method that asks for their values."""
        return _OtherFeatures(self, method)

    def _stage(self, name: str, compute: Callable[[], T]) -> T:
        if name not in self._stages:
            self._stages[name] = compute()
        return self._stages[name]

    def _correct_beats(self) -> tuple[Beats, list[Correction]]:
        return corrected_beats(self.detected, self._pipeline.corrections, len(self.ecg.signal))

    def _measure(self, place: int, method: kinds.Features) -> Measured:
        read: set[str] = set()
        values = self._call_feature(method, read)
        return Measured(values, sorted(read))

    def _call_feature(self, method: kinds.Features, read: set[str]) -> Values:
        """Return the method's values, and add the stages that it reads to `read`."""
        with blaming("features", method):
            if not self._pipeline.has_many_leads or getattr(method, "joins_leads", False):
                return _values(method(DeclaredAnalysis.of(self, method, read)))
            return self._measure_each_lead(method, read)

    def _measure_each_lead(self, method: kinds.Features, read: set[str]) -> Values:
        """Once, if it looks at no lead. A lead that is declined has undefined values, and costs no other its own."""
        rows: dict[str, Values] = {}
        refusals: list[Declined] = []
        for one in self._each_lead():
            one.was_looked_at = False
            try:
                values = _values(method(DeclaredAnalysis.of(one, method, read)))
            except Declined as refusal:
                if not one.was_looked_at:
                    raise
                refusals.append(refusal)
                continue
            if not (one.was_looked_at or rows or refusals):
                return values
            rows[one.lead] = values
        if not rows:
            raise refusals[0]
        blanks = {name: value * np.nan for row in rows.values() for name, value in row.items()}
        return {
            f"{name}_{column_name(lead)}": rows.get(lead, {}).get(name, blank)
            for name, blank in blanks.items()
            for lead in self._chosen_leads
        }

    def _each_lead(self) -> Iterator[_OneLead]:
        """The first needs no cancelling until a feature looks at it."""
        self._leads = self._leads or [_OneLead(self, 0)]
        yield self._leads[0]
        self._leads += [_OneLead(self, place) for place in range(len(self._leads), len(self.chosen_atrials))]
        yield from self._leads[1:]

    def _flag_leads(self) -> dict[str, float]:
        usable = self.chosen_atrials
        return {f"flag_{UNUSABLE}_{column_name(lead)}": float(lead not in usable) for lead in self._chosen_leads}

    @property
    def _chosen_leads(self) -> list[str]:
        """By the recording's own names. It may lack some of them."""
        wanted = self._pipeline.lead
        return (
            self.ecg.leads if isinstance(wanted, str) else list(dict.fromkeys(_own_name(self.ecg, x) for x in wanted))
        )

    def _cancel_each(self, leads: Sequence[str]) -> Recording:
        ecg = self.ecg
        live = [lead for lead in leads if lead in ecg.leads and np.ptp(ecg.lead(lead)) >= FLAT_MV]
        return self._side_by_side(self._pipeline.cancel_each(ecg, self.beats, live or [_live_lead(ecg, leads[0])]))

    @staticmethod
    def _side_by_side(found: Mapping[str, Atrial]) -> Recording:
        """As one Recording whose gaps are the masks, which the cache can hold."""
        signals, masks = (np.transpose([getattr(a, part) for a in found.values()]) for part in ("signal", "masked"))
        return Recording(signals, next(iter(found.values())).fs, list(found), gaps=masks)

    def _choose_lead(self) -> str:
        """Among several, the one for figures and for features that join the leads."""
        ecg, wanted = self.ecg, self._pipeline.lead
        if self._pipeline.has_many_leads:
            usable = list(self.chosen_atrials)
            return "V1" if "V1" in usable else best if (best := auto_lead(ecg, self.beats)) in usable else usable[0]
        return _live_lead(ecg, auto_lead(ecg, self.beats) if wanted == "auto" else str(wanted))

    def _estimate_spectrum(self) -> Spectrum:
        spectrum = self._apply("spectrum", self._pipeline.spectrum)
        # Masked samples are zeros, which would dilute the power.
        return replace(spectrum, power=spectrum.power / (1 - self.atrial.masked.mean()))

    def _apply(self, kind: str, method: Callable[[np.ndarray, float], T]) -> T:
        x = self.atrial.signal.view()
        x.flags.writeable = False
        with blaming(kind, method):
            return method(x, self.atrial.fs)

    def _transform(self) -> TimeFrequency:
        return self._apply("transform", self._pipeline.transform)


class _OneLead(PipelineAnalysis):
    """One among several leads, which share the recording's earlier stages."""

    def __init__(self, whole: PipelineAnalysis, place: int) -> None:
        super().__init__(lambda: whole.raw, replace(whole._pipeline, lead="auto"))
        self._whole, self._place = whole, place
        self.was_looked_at = False

    def _stage(self, name: str, compute: Callable[[], T]) -> T:
        if name in ("raw", "ecg", "detected", "beats", "atrials"):
            return self._whole._stage(name, compute)
        self.was_looked_at = True
        if not self._stages:
            atrial = list(self._whole.chosen_atrials.values())[self._place]
            self._stages = {"lead": atrial.lead, "atrial": atrial}
        return super()._stage(name, compute)


class _OtherFeatures(PipelineAnalysis):
    """An analysis without one of its feature methods, which would otherwise call itself for ever."""

    def __init__(self, whole: PipelineAnalysis, method: object) -> None:
        others = tuple(each for each in whole._pipeline.features if each is not method)
        super().__init__(lambda: whole.raw, replace(whole._pipeline, features=others))
        self._whole = whole

    def _stage(self, name: str, compute: Callable[[], T]) -> T:
        return self._whole._stage(name, compute)


def _values(values: Mapping[str, Any]) -> Values:
    """Arrays in single precision, which halves their memory and is what networks take."""
    return {
        str(name): float(value) if isinstance(value, float) or not np.ndim(value) else np.array(value, np.float32)
        for name, value in values.items()
    }


def _by_lead(waves: Recording) -> dict[str, Atrial]:
    assert waves.gaps is not None
    return {
        lead: Atrial(x, waves.fs, masked, lead) for lead, x, masked in zip(waves.leads, waves.signal.T, waves.gaps.T)
    }


@cache
def column_name(lead: str) -> str:
    """MLII and II are one lead, and get one column."""
    return standard if (standard := ecg_leads([lead]).get(0)) in STANDARD and not re.search(r"_\d$", lead) else lead


def _own_name(ecg: Recording, name: str) -> str:
    """What the recording calls a lead, whichever spelling the user took; the standard one if it lacks the lead."""
    if name in ecg.leads:
        return name
    return next(
        (lead for lead in ecg.leads if column_name(lead).lower() == column_name(name).lower()), column_name(name)
    )


def _live_lead(ecg: Recording, name: str) -> str:
    """The recording's own name for a lead, which must not be flat."""
    lead = ecg.leads[ecg.column(_own_name(ecg, name))]
    if np.ptp(ecg.lead(lead)) < FLAT_MV:
        raise Declined(f"Lead {lead} is flat. Check its electrode, or choose another with lead=NAME.")
    return lead
