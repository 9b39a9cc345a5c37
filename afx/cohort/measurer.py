"""A cohort and settings go in, and a row for each recording comes out.

`Sources` hashes each recording. The `Runner` takes its row from the cache, or has a worker do a `RowTask`, which pulls
the stages of a `CachedAnalysis`. A long recording comes back unmeasured, and goes to `LongRecordings`.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from afx.basics.errors import InputError
from afx.cohort.copies import with_copies_joined
from afx.cohort.holter.episodes import LEAST_READABLE_S, NO_EPISODE
from afx.cohort.holter.long import LongRecordings
from afx.cohort.outside import OutsideCheck
from afx.cohort.rows import FeatureRow, RowTask
from afx.cohort.sources import HashedSource, Sources
from afx.cohort.workers.runner import Runner
from afx.config.settings import Settings
from afx.contracts.cohort import Cohort
from afx.contracts.measurements import READABLE
from afx.contracts.weights import require_fitted
from afx.pipeline.analysis import PipelineAnalysis
from afx.pipeline.cached import Recipe, is_quick
from afx.pipeline.stages import Pipeline


class Measurer:
    def __init__(self, cohort: Cohort, names: Sequence[str], runner: Runner, made_from: Measurer | None = None) -> None:
        """`names` are those that the cohort goes by: its data set's, and its manifest's or folder's."""
        if repeated := [name for name, count in Counter(record.name for record in cohort.records).items() if count > 1]:
            raise InputError(f"The data set has two records named '{repeated[0]}'. Each needs a name of its own.")
        is_one_file = all(record.source.origin == cohort.records[0].source.origin for record in cohort.records)
        self.cohort, self.names, self.runner = cohort, names, runner
        self.sources: Sources = Sources(
            cohort, runner.code, is_one_file=made_from.sources.is_one_file if made_from else is_one_file
        )
        self.warnings: list[str] = made_from.warnings if made_from else []
        self.joined: dict[str, str] = {}
        """Each recording that was found to be a copy and went with its original's patient, to that original."""
        self._outside = OutsideCheck(runner, self.sources.makers, self.warnings)
        self._measured: dict[str, set[str]] = {}
        """The key of the signals of each pass over the cohort, to the digests of the features that it measured."""
        self._drawn: tuple[Settings, Recipe] | None = None

    def measure(self, settings: Settings, names: Iterable[str], *, progress: bool = True) -> dict[str, FeatureRow]:
        require_fitted(settings.learners)
        found = self.sources.excerpts(settings, names)
        parts = {name: item for name, item in found.items() if isinstance(item, HashedSource)}
        rows = self._outside.rows(settings, parts, lambda some, runner: self._rows(settings, some, runner, progress))
        return {name: FeatureRow(reason=item) if isinstance(item, str) else rows[name] for name, item in found.items()}

    def inspect(self, settings: Settings, names: Iterable[str]) -> dict[str, FeatureRow]:
        """Rows with no values, for their fingerprints. No method runs."""
        parts = {name: x for name, x in self.sources.excerpts(settings, names).items() if isinstance(x, HashedSource)}
        recipe = self.recipe(settings, replace(settings.pipeline.before("detector", None), preprocess=()))
        return dict(zip(parts, RowTask(recipe, math.inf, "").rows(self.runner, list(parts.values()), "files")))

    def recipe(self, settings: Settings, pipeline: Pipeline | None = None) -> Recipe:
        return Recipe.of(pipeline or settings.pipeline, self.runner.code, self._outside.generation(settings))

    def _rows(
        self, settings: Settings, parts: Mapping[str, HashedSource], runner: Runner, progress: bool
    ) -> dict[str, FeatureRow]:
        recipe, options = self.recipe(settings), settings["windows"]
        task = RowTask(
            recipe, min(options.above_s, options.episodes_above_s) if settings["episodes"] else options.above_s
        )
        in_memory = not progress and runner is self.runner and self._is_quick(recipe)
        label = "recordings" if progress else None
        rows = dict(zip(parts, task.rows(runner, list(parts.values()), label, in_memory=in_memory)))
        if progress:
            self._measured.setdefault(recipe.signals_key, set()).update(recipe.features)
        stubs = {name: row for name, row in rows.items() if row.long_s}
        return rows | LongRecordings(runner, recipe, settings, progress).rows(parts, stubs) if stubs else rows

    def _is_quick(self, recipe: Recipe) -> bool:
        """Whether the recipe's signals were computed before, and each feature that is new declares `is_quick`."""
        if (measured := self._measured.get(recipe.signals_key)) is None:
            return False
        features = zip(recipe.pipeline.features, recipe.features)
        return all(key in measured or is_quick(method) for method, key in features)

    def part(self, settings: Settings, name: str) -> HashedSource:
        """What is measured of a recording."""
        if isinstance(item := self.sources.excerpts(settings, [name])[name], str):
            raise InputError(item)
        return item

    def analysis_of(self, settings: Settings, part: HashedSource) -> PipelineAnalysis:
        """The stages of a measured recording, or of one window of it, to draw from."""
        if (drawn := self._drawn) is None or drawn[0] is not settings:  # a Holter asks for each of its windows
            drawn = self._drawn = settings, self.recipe(settings)
        return part.analysis(drawn[1], self.runner.cache.read_only())

    def of(self, cohort: Cohort) -> Measurer:
        """For a cohort that is made from this one's recordings."""
        return Measurer(cohort, self.names, self.runner, self)

    def join_copies(self, rows: Mapping[str, FeatureRow]) -> None:
        self.cohort, joined = with_copies_joined(self.cohort, {name: row.fingerprint for name, row in rows.items()})
        self.joined |= joined

    def by_episode(self, settings: Settings) -> Measurer:
        """The cohort whose recordings are the episodes of these. One that is too short to search stays whole."""
        if not settings["episodes"]:
            raise InputError("windows.episodes_as_records needs a method that finds them. Add episodes=rhythm.")
        rows = self.measure(settings, [record.name for record in self.cohort.records])
        records, skipped = [], dict(self.cohort.skipped)
        for record in self.cohort.records:
            if (found := rows[record.name].episodes) is None:
                records.append(record)
            elif not found:
                row = rows[record.name]
                is_unread = row.values[READABLE] < LEAST_READABLE_S
                skipped[record.name] = row.reason if is_unread and row.reason else NO_EPISODE
            for start_s, end_s in found or ():
                source = replace(record.source, start_s=start_s, end_s=end_s)
                records.append(replace(record, name=f"{record.name}@{start_s:.0f}s", source=source))
        return self.of(replace(self.cohort, records=records, skipped=skipped))
