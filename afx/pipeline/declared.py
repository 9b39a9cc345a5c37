"""The stages that a feature method declares in `uses_stages`, and the analysis that holds it to them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import Any

from afx.basics.errors import InputError, unknown
from afx.contracts.analysis import Analysis
from afx.contracts.kinds import name_of
from afx.contracts.signals import Atrial, Beats, Recording
from afx.contracts.spectra import Spectrum, TimeFrequency
from afx.pipeline.stages import Values

# Each stage, to those that it is computed from.
_INPUTS: dict[str, tuple[str, ...]] = {
    "raw": (),
    "ecg": ("raw",),
    "beats": ("ecg",),
    "lead": ("beats",),
    "atrial": ("lead",),
    "spectrum": ("atrial",),
    "time_frequency": ("atrial",),
    "features": ("spectrum", "time_frequency"),
}


def declared_stages(method: object) -> tuple[str, ...]:
    """Return the method's `uses_stages`, or every stage if it declares none.

    A subclass does not inherit the declaration, since its own code may read more.
    """
    if "uses_stages" not in vars(type(method)):
        return tuple(_INPUTS)
    declared = method.uses_stages  # type: ignore[attr-defined]
    stages = tuple(declared) if isinstance(declared, tuple | list | set | frozenset) else (declared,)
    for stage in stages:
        if stage not in _INPUTS:
            raise unknown(f"stage in `uses_stages` of features {name_of(method)}:", str(stage), _INPUTS)
    return stages


def with_inputs(stages: Collection[str]) -> frozenset[str]:
    """Return these stages and all that come before them."""
    return frozenset(stages).union(*(with_inputs(_INPUTS[stage]) for stage in stages))


@dataclass(frozen=True, eq=False)
class DeclaredAnalysis(Analysis):
    """An analysis as one feature method gets it. It refuses the stages that the method's cache key does not cover."""

    _analysis: Any = field(repr=False)
    """The `PipelineAnalysis` that computes the stages."""
    _method: object
    _allowed: frozenset[str]
    _read: set[str]
    """It collects the stages that were read, for the methods paragraph. No cache key depends on them."""

    @classmethod
    def of(cls, analysis: Analysis, method: object, read: set[str]) -> DeclaredAnalysis:
        return cls(analysis, method, with_inputs(declared_stages(method)), read)

    @property
    def raw(self) -> Recording:
        return self._reach("raw").raw

    @property
    def ecg(self) -> Recording:
        return self._reach("ecg").ecg

    @property
    def beats(self) -> Beats:
        return self._reach("beats").beats

    @property
    def lead(self) -> str:
        return self._reach("lead").lead

    @property
    def atrial(self) -> Atrial:
        return self._reach("atrial").atrial

    @property
    def spectrum(self) -> Spectrum:
        return self._reach("spectrum").spectrum

    @property
    def time_frequency(self) -> TimeFrequency:
        return self._reach("time_frequency").time_frequency

    @property
    def atrials(self) -> dict[str, Atrial]:
        return self._reach("atrial", "atrials").atrials

    @property
    def excluded_s(self) -> list[tuple[float, float]]:
        return self._analysis.excluded_s

    def atrial_of(self, lead: str) -> Atrial:
        return self._reach("atrial", "atrial_of").atrial_of(lead)

    def extract(self, raw: Recording) -> tuple[Atrial, float]:
        return self._reach("atrial", "extract").extract(raw)

    def altered(self, raw: Recording, *, lead: str | None = None, canceller: Any = None) -> Analysis:
        if "lead" not in self._allowed:
            lead = "auto"  # to keep this analysis's lead, it would have to be chosen, which is beyond the declaration
        other = self._analysis.altered(raw, lead=lead, canceller=canceller)
        # What the method's own canceller gives must not be credited to the pipeline's.
        return replace(self, _analysis=other, _read=self._read if canceller is None else set())

    def features(self) -> Values:
        others = self._reach("features").without_feature(self._method)
        values = others.features()
        self._read.update(others.stages_read)
        return values

    def _reach(self, stage: str, member: str | None = None) -> Any:
        if stage not in self._allowed:
            raise InputError(
                f"It declares uses_stages = {declared_stages(self._method)!r}, so it cannot reach "
                f"`analysis.{member or stage}`. Add {stage!r} to uses_stages, or remove the declaration."
            )
        self._read.add(stage)
        return self._analysis
