"""An analysis whose stages come from the cache, under keys made of their input, parameters and code."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeVar

from afx.basics.errors import Declined
from afx.contracts import kinds
from afx.contracts.signals import Recording
from afx.pipeline.analysis import PipelineAnalysis
from afx.pipeline.cache import Cache
from afx.pipeline.fingerprints import CodeDigests, digest
from afx.pipeline.stages import Pipeline, Values

T = TypeVar("T")
Reach = tuple[str, ...]

# How far down the pipeline a feature method may have looked. It is stored under the least that it used, so
# that a new transform leaves the RR features alone.
_REACHES = (("lead",), ("atrial",), ("spectrum",), ("time_frequency",), ("spectrum", "time_frequency"))
_KINDS = {"atrial": "canceller", "spectrum": "spectrum", "time_frequency": "transform"}
_OF_ALL_LEADS = (("raw",), ("ecg",), ("detected",), ("beats",), ("atrials",))
_SLOW_S, _SLOW_S_PER_MB = 0.05, 0.1


@dataclass(frozen=True)
class Recipe:
    """A pipeline with a digest for each stage, which covers every stage before it."""

    pipeline: Pipeline
    stages: dict[str, str]
    features: tuple[str, ...]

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
        return cls(pipeline, stages, tuple(map(code.method, pipeline.features)))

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
        self._touched: set[str] = set()
        self.used: set[str] = set()
        """The kinds of method that its values rest on, among those that run on demand."""

    def _key(self, reach: Reach, feature: str = "") -> str:
        lead = "" if reach in _OF_ALL_LEADS else self._pipeline.lead
        return digest(self._source_key, lead, feature, *reach, *map(self._recipe.stages.get, reach))

    def _stage(self, name: str, compute: Callable[[], T]) -> T:
        self._note_use(name)
        return super()._stage(name, lambda: self._cached_stage(name, compute))

    def _cached_stage(self, name: str, compute: Callable[[], T]) -> T:
        if name == "raw":  # a file is its own cache
            return self._cache.held(self._key((name,)), compute)
        if name == "ecg":
            return self._cache.held(self._key((name,), "held"), lambda: self._filtered(compute))
        return self._through_cache([(name,)], compute, lambda: (name,))

    def _filtered(self, compute: Callable[[], T]) -> T:
        """It is most of a recording's bytes, and the usual filters are quick. So it is kept only after slow ones.

        A call that imports a library does not count as slow.
        """
        if (ecg := self._cache.get(key := self._key(("ecg",)))) is not None:
            return ecg
        megabytes, modules, began = self.raw.signal.nbytes / 1e6, len(sys.modules), time.perf_counter()
        ecg = compute()
        is_slow = time.perf_counter() - began > _SLOW_S + _SLOW_S_PER_MB * megabytes
        return (self._cache if is_slow and modules == len(sys.modules) else self._cache.read_only()).put(key, ecg)

    def _note_use(self, stage: str) -> None:
        self._touched.add("atrial" if stage.endswith("atrials") else stage)

    def _measure(self, place: int, method: kinds.Features) -> Values:
        def reached() -> Reach:
            maps = tuple(stage for stage in ("spectrum", "time_frequency") if stage in self._touched)
            return maps or ("atrial" if "atrial" in self._touched else "lead",)

        def looked_up() -> tuple[Values, set[str]]:
            self._touched = set()
            compute = partial(PipelineAnalysis._measure, self, place, method)
            before, self.used = self.used, set()
            values = self._through_cache(_REACHES, compute, reached, feature)
            used, self.used = self.used, before
            return values, used

        # Most features of a trial are unchanged, and are then found without trying each reach.
        feature = self._recipe.features[place]
        values, used = self._cache.held(
            f"{self._source_key}{feature}{self._recipe.signals_key}{self._pipeline.lead}", looked_up
        )
        self.used |= used
        return values

    def _through_cache(
        self, reaches: Iterable[Reach], compute: Callable[[], T], reached: Callable[[], Reach], feature: str = ""
    ) -> T:
        for reach in reaches:
            if (value := self._cache.get(self._key(reach, feature))) is not None:
                break
        else:
            try:
                value = compute()
            except Declined as refusal:
                if not refusal.blamed:
                    raise
                value = [str(refusal)]  # no stage gives a list, so it marks a refusal
            value = self._cache.put(self._key(reach := reached(), feature), value)
        if isinstance(value, list):
            declined = Declined(*value)
            declined.blamed = True
            raise declined
        self.used.update(_KINDS[stage] for stage in reach if stage in _KINDS)
        return value
