"""An analysis whose stages come from the cache, under keys made of their input, parameters and code."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from afx.basics.errors import Declined
from afx.contracts import kinds
from afx.contracts.signals import Recording
from afx.pipeline.analysis import Measured, PipelineAnalysis
from afx.pipeline.cache import Cache
from afx.pipeline.declared import declared_stages, with_inputs
from afx.pipeline.fingerprints import CodeDigests, digest
from afx.pipeline.stages import Pipeline, Values

T = TypeVar("T")
_OF_ALL_LEADS = ("raw", "ecg", "detected", "beats", "atrials")
_STAGES_READ = " stages read"  # beside a feature's values, since the cache holds arrays only at the top of a dict


@dataclass(frozen=True)
class Recipe:
    """A pipeline with a digest for each stage, which covers every stage before it."""

    pipeline: Pipeline
    stages: dict[str, str]
    features: tuple[str, ...]
    """The digest of each feature method, which covers the stages that it may reach."""

    @classmethod
    def of(cls, pipeline: Pipeline, code: CodeDigests, generation: str = "") -> Recipe:
        """A new `generation` leaves all earlier results behind."""
        raw = digest(code.framework, generation)
        ecg = digest(raw, "ecg", *map(code.method, pipeline.preprocess))
        beats = digest(ecg, code.method(pipeline.detector))
        atrial = digest(beats, code.method(pipeline.canceller))
        stages = {
            "raw": raw,
            "ecg": ecg,
            **dict.fromkeys(("detected", "missed", "beats"), beats),
            "lead": atrial if pipeline.has_many_leads else beats,
            **dict.fromkeys(("atrial", "atrials", "chosen_atrials", "leads"), atrial),
            "spectrum": digest(atrial, code.method(pipeline.spectrum)),
            "time_frequency": digest(atrial, code.method(pipeline.transform)),
        }
        features = []
        for method in pipeline.features:
            reachable = sorted(with_inputs(declared_stages(method)) & stages.keys())
            features.append(digest(code.method(method), *(stages[stage] for stage in reachable)))
        return cls(pipeline, stages, tuple(features))

    @cached_property
    def signals_key(self) -> str:
        """Of everything but the features."""
        return digest(self.stages["spectrum"], self.stages["time_frequency"], self.pipeline.lead)

    @cached_property
    def key(self) -> str:
        return digest(self.signals_key, *self.features)


class CachedAnalysis(PipelineAnalysis):
    def __init__(self, load: Callable[[], Recording], source_key: str, recipe: Recipe, cache: Cache) -> None:
        super().__init__(load, recipe.pipeline)
        self._source_key, self._recipe, self._cache = source_key, recipe, cache

    def _key(self, stage: str) -> str:
        lead = "" if stage in _OF_ALL_LEADS else self._pipeline.lead
        return digest(self._source_key, lead, stage, self._recipe.stages[stage])

    def _stage(self, name: str, compute: Callable[[], T]) -> T:
        return super()._stage(name, lambda: self._cached_stage(name, compute))

    def _cached_stage(self, name: str, compute: Callable[[], T]) -> T:
        if name == "raw":  # a file is its own cache
            return self._cache.held(self._key(name), compute)
        if name == "ecg":
            return self._cache.held(digest(self._key(name), "held"), lambda: self._filtered(compute))
        key = self._key(name)
        if (stored := self._stored(key)) is not None:
            return stored
        try:
            return self._cache.put(key, compute())
        except Declined as refusal:
            self._store_refusal(key, refusal)
            raise

    def _filtered(self, compute: Callable[[], T]) -> T:
        """The filtered ECG is most of a recording's bytes, so it is not kept if every filter declares `is_quick`."""
        key = self._key("ecg")
        if all(map(is_quick, self._pipeline.preprocess)):
            return self._cache.read_only().put(key, compute())
        if (stored := self._cache.get(key)) is not None:
            return stored
        return self._cache.put(key, compute())

    def _measure(self, place: int, method: kinds.Features) -> Measured:
        key = digest(self._source_key, self._pipeline.lead, self._recipe.features[place])
        if (entry := self._stored(key)) is None:
            entry = self._measure_and_store(key, method)
        values = dict(entry)
        stages = values.pop(_STAGES_READ)
        return Measured(values, stages)

    def _measure_and_store(self, key: str, method: kinds.Features) -> Values:
        """The key does not cover the other features, so a result that rests on them is kept only within its row."""
        read: set[str] = set()
        try:
            values = self._call_feature(method, read)
        except Declined as refusal:
            if "features" not in read:
                self._store_refusal(key, refusal)
            raise
        cache = self._cache.read_only() if "features" in read else self._cache
        return cache.put(key, values | {_STAGES_READ: sorted(read)})

    def _stored(self, key: str) -> Any:
        """Return the stored result, or None if there is none. A stored refusal is raised."""
        value = self._cache.get(key)
        if isinstance(value, list):  # no stage gives a list, so it marks a refusal
            refusal = Declined(*value)
            refusal.blamed = True
            raise refusal
        return value

    def _store_refusal(self, key: str, refusal: Declined) -> None:
        """A method's own refusal would come again. Any other, as of a file, may not."""
        if refusal.blamed:
            self._cache.put(key, [str(refusal)])


def is_quick(method: object) -> bool:
    """Whether a filter or a feature method declares that it is too quick for its result to be worth storing."""
    return bool(getattr(method, "is_quick", False))
