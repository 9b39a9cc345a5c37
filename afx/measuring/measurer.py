"""Measure a cohort under any number of pipelines, computing only what the cache lacks."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice

from afx.config.settings import Settings
from afx.contracts.blame import MethodFailed
from afx.contracts.cohort import Cohort
from afx.errors import InputError
from afx.measuring import episodes, windows
from afx.measuring.copies import with_copies_joined
from afx.measuring.in_memory import InMemory
from afx.measuring.outside import OutsideMethods, agree
from afx.measuring.rows import EpisodeFinder, FeatureRow, RowMaker, Window
from afx.measuring.sources import HashedSource
from afx.measuring.workers import Workers
from afx.pipeline.analysis import PipelineAnalysis
from afx.pipeline.cache import Cache
from afx.pipeline.cached import Recipe
from afx.pipeline.fingerprints import CodeDigests
from afx.progress import progress_bar
from afx.reading.recording import Hints

log = logging.getLogger("afx")
_LEAD_SAMPLES = 9  # windows that vote on the lead of a long recording


class Measurer:
    """Its cohort is hashed once, however many pipelines a sweep or a search puts it through."""

    def __init__(self, cohort: Cohort, names: Sequence[str], workers: Workers, code: CodeDigests, cache: Cache) -> None:
        """`names` are those that the cohort goes by: its data set's, and its manifest's or folder's."""
        if repeated := [name for name, count in Counter(record.name for record in cohort.records).items() if count > 1]:
            raise InputError(f"The data set has two records named '{repeated[0]}'. Each needs a name of its own.")
        self.cohort, self.names = cohort, names
        self._sources = {record.name: record.source for record in cohort.records}
        self._workers, self._code, self._cache = workers, code, cache
        self._hashed: dict[tuple[str, str], HashedSource | FeatureRow] = {}
        self._untrimmed_bytes = 0
        self._warned = False
        self._is_one_file = all(source.origin == cohort.records[0].source.origin for source in self._sources.values())
        self._makers: dict[str, object] = {}
        self._checked: set[str] = set()
        self._first: InMemory | None = None
        self.warnings: list[str] = []
        self.joined: dict[str, str] = {}
        """Each recording that was found to be a copy and went with its original's patient, to that original."""

    def measure(self, settings: Settings, names: Iterable[str], *, progress: bool = True) -> dict[str, FeatureRow]:
        found = self._excerpts(settings, names)
        sources = {name: item for name, item in found.items() if isinstance(item, HashedSource)}
        outside = self._outside(settings)
        is_new = not self._checked >= outside.names.keys()
        cached = outside.longest_cached(sources) if is_new else []
        rows = self._rows(settings, sources, self._cache, progress)
        if cached:
            name = next((name for name in cached if rows[name].reason is None), cached[0])
            if not agree(rows[name], self._rows(settings, {name: sources[name]}, Cache.off(), progress=False)[name]):
                self.warnings.append(outside.drop())
                rows = self._rows(settings, sources, self._cache, progress)
        if is_new:
            outside.mark(sources)
            self._checked |= outside.names.keys()
        return {name: item if isinstance(item, FeatureRow) else rows[name] for name, item in found.items()}

    def join_copies(self, rows: Mapping[str, FeatureRow]) -> None:
        self.cohort, joined = with_copies_joined(self.cohort, {name: row.fingerprint for name, row in rows.items()})
        self.joined |= joined

    def by_episode(self, settings: Settings) -> Measurer:
        """The cohort whose recordings are the episodes of these. One that is too short to search stays whole."""
        if not settings["episodes"]:
            raise InputError("windows.episodes_as_records needs a method that finds them. Add episodes=rhythm.")
        rows, records, skipped = self.measure(settings, self._sources), [], dict(self.cohort.skipped)
        for record in self.cohort.records:
            if (found := rows[record.name].episodes) is None:
                records.append(record)
            elif not found:
                skipped[record.name] = episodes.NO_EPISODE
            for start_s, end_s in found or ():
                source = replace(record.source, start_s=start_s, end_s=end_s)
                records.append(replace(record, name=f"{record.name}@{start_s:.0f}s", source=source))
        return self.of(replace(self.cohort, records=records, skipped=skipped))

    def of(self, cohort: Cohort) -> Measurer:
        """For a cohort that is made from this one's recordings."""
        measurer = Measurer(cohort, self.names, self._workers, self._code, self._cache)
        measurer.warnings, measurer._is_one_file = self.warnings, self._is_one_file
        return measurer

    def data_hashes(self, settings: Settings) -> dict[str, str]:
        found = self._locate(settings, self._sources)
        return {name: item.data_hash for name, item in found.items() if isinstance(item, HashedSource)}

    def analysis(self, settings: Settings, name: str, window: Window | None = None) -> PipelineAnalysis:
        """The stages of a measured recording, or of one window of it."""
        return self.analysis_of(settings, window.part if window else self.part(settings, name))

    def analysis_of(self, settings: Settings, part: HashedSource) -> PipelineAnalysis:
        return part.analysis(self._recipe(settings), self._cache.read_only())

    def part(self, settings: Settings, name: str) -> HashedSource:
        """What is measured of a recording."""
        if isinstance(item := self._excerpts(settings, [name])[name], FeatureRow):
            raise InputError(str(item.reason))
        return item

    def trim_cache(self) -> None:
        if self._untrimmed_bytes:
            self._cache.settle(self._untrimmed_bytes)
            self._untrimmed_bytes = 0

    def _outside(self, settings: Settings) -> OutsideMethods:
        return OutsideMethods.of(settings, self._makers, self._code, self._cache)

    def _recipe(self, settings: Settings) -> Recipe:
        return Recipe.of(settings.pipeline, self._code, self._outside(settings).generation)

    def _rows(
        self, settings: Settings, sources: Mapping[str, HashedSource], cache: Cache, progress: bool
    ) -> dict[str, FeatureRow]:
        options = settings["windows"]
        longest_s = min(options.above_s, options.episodes_above_s) if settings["episodes"] else options.above_s
        maker = RowMaker(self._recipe(settings), cache, longest_s)
        rows = (
            self._first.rows_under(maker.recipe, sources)
            if self._first and not progress and cache is self._cache
            else {}
        )
        others = {name: source for name, source in sources.items() if name not in rows}
        rows |= zip(others, self._run(maker, list(others.values()), "recordings" if progress else None))
        if progress:
            self._first = InMemory(maker.recipe, cache, sources, dict(rows))
        spans = {name: span_s for name in sources if (span_s := rows[name].long_s)}
        long = self._measure_long(
            settings, replace(maker, longest_s=None), {n: sources[n] for n in spans}, spans, progress
        )
        for name, row in long.items():
            own = (
                text for each in (rows[name], row, *(window.row for window in row.windows)) for text in each.warnings
            )
            rows[name] = replace(row, warnings=list(dict.fromkeys(own)), fingerprint=rows[name].fingerprint)
        return rows

    def _excerpts(self, settings: Settings, names: Iterable[str]) -> dict[str, HashedSource | FeatureRow]:
        span = settings["excerpt"].start_s, settings["excerpt"].length_s
        found = self._locate(settings, names).items()
        return {name: item.excerpt(*span) if isinstance(item, HashedSource) else item for name, item in found}

    def _locate(self, settings: Settings, names: Iterable[str]) -> dict[str, HashedSource | FeatureRow]:
        reader, options = settings["reader"], settings.options
        hints = Hints(options.fs, options.unit, options.lead_names)
        how = repr((reader, hints))
        found = {}
        for name in names:
            if (name, how) not in self._hashed:
                source = self._sources[name]
                if self._is_one_file:  # the options can only mean this file, so it must agree with them
                    source = replace(source, **{k: getattr(source, k) or hint for k, hint in vars(hints).items()})
                try:
                    item = HashedSource.of(source, reader, hints, self._code)
                    self._hashed[name, how] = replace(item, is_simulated=self.cohort.simulated)
                    self._makers[item.code] = item.reader or source.origin
                except (InputError, MethodFailed) as error:
                    self._hashed[name, how] = FeatureRow(reason=str(error))
                except OSError as error:
                    self._hashed[name, how] = FeatureRow(reason=f"It cannot be opened: {error.strerror}.")
            found[name] = self._hashed[name, how]
        return found

    def _measure_long(
        self,
        settings: Settings,
        maker: RowMaker,
        sources: Mapping[str, HashedSource],
        spans: Mapping[str, float],
        progress: bool,
    ) -> dict[str, FeatureRow]:
        """A recording that is of one rhythm, and not too long, is measured whole. The others are cut into windows."""
        found: dict[str, Sequence[episodes.Span] | None] = dict.fromkeys(sources)
        rows, options, whole = {}, settings["windows"], []
        if method := settings["episodes"]:
            finder = EpisodeFinder(maker.recipe, maker.cache, None, method, self._code.method(method))
            parts = {name: episodes.overlapping_parts(source, spans[name]) for name, source in sources.items()}
            results = iter(self._run(finder, list(chain(*parts.values())), "episodes" if progress else None))
            for name, own in parts.items():
                searched = list(islice(results, len(own)))
                if failed := [row for row in searched if row.reason]:
                    rows[name] = failed[0]
                found[name] = episodes.joined(sources[name], spans[name], searched)
        for name in [name for name in sources if name not in rows]:
            stretches = episodes.stretches(sources[name], spans[name], found[name])
            if len(stretches) == 1 and spans[name] <= options.above_s:
                whole.append(name)
                continue
            cut = [
                (part, is_af)
                for span, is_af in stretches
                for part in windows.cut(sources[name], span, options.length_s)
            ]
            rows[name] = windows.summarise(self._run_windows(maker, cut, progress))
        rows |= zip(whole, self._run(maker, [sources[name] for name in whole], "recordings" if progress else None))
        return {name: episodes.with_burden(row, spans[name], found[name]) for name, row in rows.items()}

    def _run_windows(
        self, maker: RowMaker, cut: Sequence[tuple[HashedSource, bool | None]], progress: bool
    ) -> list[Window]:
        parts, in_af = map(list, zip(*cut))
        if not parts[0].source.lead and maker.recipe.pipeline.lead == "auto":
            # One lead throughout, or a change of lead would pass for a trend.
            voters = [part for part, is_af in cut if is_af] or parts
            lead_alone = replace(maker.recipe, pipeline=replace(maker.recipe.pipeline, features=()))
            votes = self._run(replace(maker, recipe=lead_alone), voters[:: max(1, len(voters) // _LEAD_SAMPLES)], None)
            parts = [part.with_source(lead=windows.commonest_lead(votes)) for part in parts]
        return list(map(Window, parts, self._run(maker, parts, "windows" if progress else None), in_af))

    def _run(self, maker: RowMaker, items: Sequence[HashedSource], label: str | None) -> list[FeatureRow]:
        rows = {index: row for index, item in enumerate(items) if (row := maker.look_up(item))}
        missing = [index for index in range(len(items)) if index not in rows]
        with progress_bar(label, len(items), len(rows)) as bar:
            for chunk, result in self._workers.map(maker, [items[index] for index in missing]):
                died = FeatureRow(reason="Its worker process died, twice. A plugin crashed on it, or memory ran out.")
                done, written_bytes, cache_failure = result or ([died], 0, None)
                rows |= zip((missing[index] for index in chunk), done)
                if cache_failure and not self._warned:
                    bar.clear()
                    self._warned = True
                    log.warning(
                        f"The cache cannot be written ({cache_failure}), so nothing is kept. AFX_CACHE moves it."
                    )
                self._note_cache_use(written_bytes)
                bar.update(len(chunk))
        return [rows[index] for index in range(len(items))]

    def _note_cache_use(self, written_bytes: int) -> None:
        self._untrimmed_bytes += written_bytes
        if self._untrimmed_bytes > self._cache.limit_bytes / 4:
            self.trim_cache()
