"""The sources of a long recording's parts, sections and windows. `afx.pipeline.pieces` has their analyses."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property, partial
from typing import Any, Self

from afx.cohort.holter.cuts import parts_of
from afx.cohort.sources import HashedSource
from afx.pipeline.cache import Cache
from afx.pipeline.cached import CachedAnalysis, Recipe
from afx.pipeline.fingerprints import digest
from afx.pipeline.pieces import Part, PartAnalysis, SectionAnalysis, WindowAnalysis
from afx.pipeline.spans import Span


@dataclass(frozen=True)
class _Piece(HashedSource):
    @classmethod
    def cut_from(cls, item: HashedSource, span: Span, **place: Any) -> Self:
        piece = item.with_source(start_s=span[0], end_s=span[1])
        return cls(**{field.name: getattr(piece, field.name) for field in fields(HashedSource)}, **place)


@dataclass(frozen=True)
class PartSource(_Piece):
    def _cut_from(self) -> list[object]:
        return ["part"]

    def analysis(self, recipe: Recipe, cache: Cache) -> CachedAnalysis:
        return PartAnalysis(self.load, self.key, self._own_recipe(recipe), cache)


@dataclass(frozen=True, kw_only=True)
class SectionSource(_Piece):
    whole: Span

    def _cut_from(self) -> list[object]:
        return [(own, part.key) for own, part in self._parts]

    @cached_property
    def _parts(self) -> list[tuple[Span, HashedSource]]:
        return [(own, as_filtered(part)) for own, part in parts(self, self.whole, self.span)]

    def analysis(self, recipe: Recipe, cache: Cache) -> SectionAnalysis:
        def of_part(part: HashedSource) -> CachedAnalysis:
            return cache.recent(digest(part.key, recipe.stages["beats"]), partial(part.analysis, recipe, cache))

        under = [Part(partial(of_part, part), part.span[0], own) for own, part in self._parts]
        return SectionAnalysis(self.load, self.key, self._own_recipe(recipe), cache, parts=under, span=self.span)


@dataclass(frozen=True, kw_only=True)
class WindowSource(_Piece):
    section: Span
    whole: Span

    def _cut_from(self) -> list[object]:
        return [self._section.key]

    @cached_property
    def _section(self) -> SectionSource:
        return SectionSource.cut_from(self, self.section, whole=self.whole)

    def analysis(self, recipe: Recipe, cache: Cache) -> CachedAnalysis:
        own = self._own_recipe(recipe)
        key = digest(self._section.key, recipe.stages["atrial"], own.pipeline.lead)
        section = partial(cache.recent, key, partial(self._section.analysis, recipe, cache))
        return WindowAnalysis(self.load, self.key, own, cache, section=section, span=self.span)


def parts(item: HashedSource, whole: Span, under: Span | None = None) -> list[tuple[Span, HashedSource]]:
    """Each part, after its own time."""
    return [(own, PartSource.cut_from(item, span)) for own, span in parts_of(whole, under)]


def as_filtered(part: HashedSource) -> HashedSource:
    """With the corrections that change its samples. Those of single beats come after the detector."""
    return part.with_source(corrections=tuple(each for each in part.source.corrections if each.action == "exclude"))
