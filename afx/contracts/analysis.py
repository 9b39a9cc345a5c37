"""What a feature method may look at."""

from abc import ABC, abstractmethod
from contextlib import suppress
from typing import Any

from afx.basics.errors import Declined
from afx.contracts.signals import Atrial, Beats, Recording
from afx.contracts.spectra import Spectrum, TimeFrequency


class Analysis(ABC):
    """Every stage of one recording, as a feature method gets it. Each is computed when it is first asked for.

    A feature method reaches every stage, and is recomputed when any of them changes. One that declares fewer, as in
    `uses_stages = ("beats",)`, reaches only those and the stages before them.

    Attributes:
        raw, ecg: The `afx.Recording` before and after preprocessing, in mV.
        beats, lead, atrial, spectrum, time_frequency: The later stages, for the lead that is measured.

    Example:
        >>> def largest(analysis: afx.Analysis) -> dict[str, float]:
        ...     return {"largest_mv": abs(analysis.atrial.signal).max()}
        >>> list(afx.analyze(ecg, features=largest))
        ['largest_mv']
    """

    @property
    @abstractmethod
    def raw(self) -> Recording:
        """The ECG as it was read. It may hold NaN."""

    @property
    @abstractmethod
    def ecg(self) -> Recording:
        """The ECG after preprocessing."""

    @property
    @abstractmethod
    def beats(self) -> Beats: ...

    @property
    @abstractmethod
    def lead(self) -> str:
        """The lead whose f-waves are measured."""

    @property
    @abstractmethod
    def atrial(self) -> Atrial: ...

    @property
    @abstractmethod
    def spectrum(self) -> Spectrum: ...

    @property
    @abstractmethod
    def time_frequency(self) -> TimeFrequency: ...

    @abstractmethod
    def atrial_of(self, lead: str) -> Atrial:
        """The f-waves of any lead, from the same beats and canceller."""

    @property
    def atrials(self) -> dict[str, Atrial]:
        """The f-waves of each lead that can be cancelled, by its name."""
        found = {}
        for lead in self.ecg.leads:
            with suppress(Declined):
                found[lead] = self.atrial_of(lead)
        return found

    @abstractmethod
    def extract(self, raw: Recording) -> tuple[Atrial, float]:
        """Put another ECG through the same preprocessing, detector and canceller, on the same lead.

        Returns its f-waves and the canceller's CPU seconds. This is how a score adds a probe wave.
        """

    @property
    def excluded_s(self) -> list[tuple[float, float]]:
        """The start and end of each stretch that a correction excludes. It is missing in `raw`."""
        return []

    def altered(self, raw: Recording, *, lead: str | None = None, canceller: Any = None) -> "Analysis":
        """The same stages on another ECG, such as this one with noise added; by default on the same lead."""
        raise NotImplementedError

    @abstractmethod
    def features(self) -> dict[str, float]:
        """The row of the pipeline's features. A feature method that asks gets those of the other methods."""
