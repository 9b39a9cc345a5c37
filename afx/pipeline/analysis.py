"""One recording on its way through the pipeline. Each stage is computed when it is first asked for."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from afx.contracts import kinds
from afx.contracts.analysis import Analysis
from afx.contracts.blame import blaming
from afx.contracts.signals import Atrial, Beats, Recording
from afx.contracts.spectra import Spectrum, TimeFrequency
from afx.errors import Declined
from afx.pipeline.lead import FLAT_MV, auto_lead
from afx.pipeline.stages import Pipeline, merge_features
from afx.reading.labels import ecg_leads
from afx.reading.leads import STANDARD

T = TypeVar("T")


class PipelineAnalysis(Analysis):
    """The stages that a pipeline gives."""

    def __init__(self, load: Callable[[], Recording], pipeline: Pipeline) -> None:
        self._load = load
        self._pipeline = pipeline
        self._stages: dict[str, Any] = {}

    @property
    def raw(self) -> Recording:
        return self._stage("raw", self._load)

    @property
    def ecg(self) -> Recording:
        return self._stage("ecg", lambda: self._pipeline.clean(self.raw))

    @property
    def beats(self) -> Beats:
        return self._stage("beats", lambda: self._pipeline.detect(self.ecg))

    @property
    def lead(self) -> str:
        return self._stage("lead", self._choose_lead)

    @property
    def atrial(self) -> Atrial:
        return self._stage("atrial", lambda: self._pipeline.cancel(self.ecg, self.beats, self.lead))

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

    def features(self) -> dict[str, float]:
        return merge_features([(method, self._measure(method)) for method in self._pipeline.features])

    def _stage(self, name: str, compute: Callable[[], T]) -> T:
        if name not in self._stages:
            self._stages[name] = compute()
        return self._stages[name]

    def _measure(self, method: kinds.Features) -> dict[str, float]:
        with blaming("features", method):
            return {str(name): float(value) for name, value in method(self).items()}

    def _choose_lead(self) -> str:
        ecg, wanted = self.ecg, self._pipeline.lead
        return _live_lead(ecg, auto_lead(ecg, self.beats) if wanted == "auto" else wanted)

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


def _live_lead(ecg: Recording, name: str) -> str:
    """The recording's own name for a lead, which must not be flat."""
    # MLII and II are one lead, whichever of them the user or the recording says.
    if name not in ecg.leads and (standard := ecg_leads([name]).get(0)) in STANDARD:
        name = next((lead for lead in ecg.leads if ecg_leads([lead]).get(0) == standard), name)
    lead = ecg.leads[ecg.column(name)]
    if np.ptp(ecg.lead(lead)) < FLAT_MV:
        raise Declined(f"Lead {lead} is flat. Check its electrode, or choose another with lead=NAME.")
    return lead
