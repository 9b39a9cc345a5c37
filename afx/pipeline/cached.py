"""An analysis whose stages come from the cache, under keys made of their input, parameters and code."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from afx.contracts import kinds
from afx.contracts.signals import Recording
from afx.errors import Declined
from afx.pipeline.analysis import PipelineAnalysis
from afx.pipeline.cache import Cache
from afx.pipeline.fingerprints import CodeDigests, digest
from afx.pipeline.stages import Pipeline

T = TypeVar("T")

# How far down the pipeline a feature method may have looked. It is stored under the least that it used, so
# that a new transform leaves the RR features alone.
_REACHES = (("lead",), ("atrial",), ("spectrum",), ("time_frequency",), ("spectrum", "time_frequency"))


class NotCached(BaseException):
    """Raised in place of computing, by an analysis that may only look things up."""


@dataclass(frozen=True)
class Recipe:
    """A pipeline with a digest for each stage, which covers every stage before it."""

    pipeline: Pipeline
    framework: str
    stages: dict[str, str]
    features: tuple[str, ...]

    @classmethod
    def of(cls, pipeline: Pipeline, code: CodeDigests, generation: str = "") -> Recipe:
        """A new `generation` leaves all earlier results behind."""
        framework = digest(code.framework, generation)
        ecg = digest(framework, "ecg", *map(code.method, pipeline.preprocess))
        beats = digest(ecg, code.method(pipeline.detector))
        atrial = digest(beats, code.method(pipeline.canceller))
        stages = {
            "ecg": ecg,
            **dict.fromkeys(("detected", "missed", "beats"), beats),
            "lead": atrial if pipeline.has_many_leads else beats,
            **dict.fromkeys(("atrial", "atrials", "chosen_atrials", "leads"), atrial),
            "spectrum": digest(atrial, code.method(pipeline.spectrum)),
            "time_frequency": digest(atrial, code.method(pipeline.transform)),
        }
        return cls(pipeline, framework, stages, tuple(map(code.method, pipeline.features)))


class CachedAnalysis(PipelineAnalysis):
    """`load` is None for an analysis that only looks things up."""

    def __init__(self, load: Callable[[], Recording] | None, source_key: str, recipe: Recipe, cache: Cache) -> None:
        super().__init__(load or _not_cached, recipe.pipeline)
        self._may_compute = load is not None
        self._source_key, self._recipe, self._cache = source_key, recipe, cache
        self._touched: set[str] = set()

    def _key(self, *stages: str, feature: str = "") -> str:
        lead = "" if stages in (("ecg",), ("beats",), ("atrials",)) else self._pipeline.lead
        return digest(self._source_key, lead, feature, *stages, *(self._recipe.stages[stage] for stage in stages))

    def _stage(self, name: str, compute: Callable[[], T]) -> T:
        self._note_use(name)
        if name == "raw":  # the file is its own cache
            return super()._stage(name, compute)
        return super()._stage(name, lambda: self._through_cache([self._key(name)], compute, lambda: self._key(name)))

    def _note_use(self, stage: str) -> None:
        self._touched.add("atrial" if stage.endswith("atrials") else stage)

    def _measure(self, method: kinds.Features) -> dict[str, float]:
        feature = self._recipe.features[self._pipeline.features.index(method)]

        def reached() -> str:
            maps: list[str] = [stage for stage in ("spectrum", "time_frequency") if stage in self._touched]
            return self._key(*maps or ["atrial" if "atrial" in self._touched else "lead"], feature=feature)

        self._touched = set()
        keys = (self._key(*stages, feature=feature) for stages in _REACHES)
        return self._through_cache(keys, lambda: PipelineAnalysis._measure(self, method), reached)

    def _through_cache(self, keys: Iterable[str], compute: Callable[[], T], key_to_store: Callable[[], str]) -> T:
        for key in keys:
            if isinstance(value := self._cache.get(key), list):  # no stage gives a list, so it marks a refusal
                refusal = Declined(*value)
                refusal.blamed = True
                raise refusal
            if value is not None:
                return value
        if not self._may_compute:
            raise NotCached
        try:
            value = compute()
        except Declined as refusal:
            if refusal.blamed:
                self._cache.put(key_to_store(), [str(refusal)])
            raise
        return self._cache.put(key_to_store(), value)


def _not_cached() -> Recording:
    raise NotCached
