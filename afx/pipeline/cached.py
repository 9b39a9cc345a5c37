"""An analysis whose stages come from the cache, under keys made of their input, parameters and code."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable, Mapping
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
Reach = tuple[str, ...]
_USES = {"atrial": "canceller", "spectrum": "spectrum", "time_frequency": "transform"}
_SLOW_S, _SLOW_S_PER_MB = 0.05, 0.1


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
        self.used: set[str] = set()
        self._own_values: dict[str, dict[str, float]] = {}

    @property
    def held_bytes(self) -> int:
        parts = (part for stage in self._stages.values() for part in getattr(stage, "__dict__", {}).values())
        return sum(getattr(part, "nbytes", 0) for part in parts)

    def features_under(self, other: Recipe) -> dict[str, float]:
        """For a recipe with the same stages and other features. Those that differ are not cached."""
        measured: list[tuple[object, Mapping[str, float]]] = []
        for method, key in zip(other.pipeline.features, other.features):
            if key in self._recipe.features and key not in self._own_values:
                self._own_values[key] = self._measure(self._pipeline.features[self._recipe.features.index(key)])
            measured.append((method, self._own_values.get(key) or PipelineAnalysis._measure(self, method)))
        return self._row(measured)

    def _key(self, *stages: str, feature: str = "") -> str:
        lead = "" if stages in (("ecg",), ("beats",), ("atrials",)) else self._pipeline.lead
        return digest(self._source_key, lead, feature, *stages, *(self._recipe.stages[stage] for stage in stages))

    def _stage(self, name: str, compute: Callable[[], T]) -> T:
        self._note_use(name)
        if name == "raw" or name in self._stages:  # a file is its own cache
            return super()._stage(name, compute)
        if name == "ecg":
            return super()._stage(name, lambda: self._filtered(compute))
        return super()._stage(name, lambda: self._through_cache([(name,)], compute, lambda: (name,)))

    def _filtered(self, compute: Callable[[], T]) -> T:
        """It is most of a recording's bytes, and the usual filters are quick. So it is kept only after slow ones.

        A call that imports a library does not count as slow.
        """
        if (ecg := self._cache.get(key := self._key("ecg"))) is not None:
            return ecg
        megabytes, modules, began = self.raw.signal.nbytes / 1e6, len(sys.modules), time.perf_counter()
        ecg = compute()
        is_slow = time.perf_counter() - began > _SLOW_S + _SLOW_S_PER_MB * megabytes
        return (self._cache if is_slow and modules == len(sys.modules) else self._cache.read_only()).put(key, ecg)

    def _note_use(self, stage: str) -> None:
        self._touched.add("atrial" if stage.endswith("atrials") else stage)

    def _measure(self, method: kinds.Features) -> dict[str, float]:
        def reached() -> Reach:
            maps = tuple(stage for stage in ("spectrum", "time_frequency") if stage in self._touched)
            return maps or ("atrial" if "atrial" in self._touched else "lead",)

        self._touched, feature = set(), self._recipe.features[self._pipeline.features.index(method)]
        return self._through_cache(_REACHES, lambda: PipelineAnalysis._measure(self, method), reached, feature)

    def _through_cache(
        self, reaches: Iterable[Reach], compute: Callable[[], T], reached: Callable[[], Reach], feature: str = ""
    ) -> T:
        for reach in reaches:
            value = self._cache.get(self._key(*reach, feature=feature))
            if isinstance(value, list):  # no stage gives a list, so it marks a refusal
                refusal = Declined(*value)
                refusal.blamed = True
                raise refusal
            if value is not None:
                self.used.update(_USES.get(stage, "") for stage in reach)
                return value
        if not self._may_compute:
            raise NotCached
        try:
            value = compute()
        except Declined as refusal:
            if refusal.blamed:
                self._cache.put(self._key(*reached(), feature=feature), [str(refusal)])
            raise
        self.used.update(_USES.get(stage, "") for stage in reached())
        return self._cache.put(self._key(*reached(), feature=feature), value)


def _not_cached() -> Recording:
    raise NotCached
