"""Measure a cohort under any number of pipelines, computing only what the cache lacks."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from afx.config.settings import Settings
from afx.contracts.analysis import Analysis
from afx.contracts.blame import MethodFailed
from afx.contracts.cohort import Cohort
from afx.errors import InputError
from afx.measuring import windows
from afx.measuring.rows import FeatureRow, RowMaker, Window
from afx.measuring.sources import HashedSource
from afx.measuring.workers import Workers
from afx.pipeline.cache import Cache
from afx.pipeline.cached import Recipe
from afx.pipeline.fingerprints import CodeDigests
from afx.progress import progress_bar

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

    def measure(self, settings: Settings, names: Iterable[str], *, progress: bool = True) -> dict[str, FeatureRow]:
        found = self._locate(settings, names)
        sources = {name: item for name, item in found.items() if isinstance(item, HashedSource)}
        maker = RowMaker(Recipe.of(settings.pipeline, self._code), self._cache, settings["windows"].above_s)
        rows = {name: item for name, item in found.items() if isinstance(item, FeatureRow)}
        rows |= zip(sources, self._run(maker, list(sources.values()), "recordings" if progress else None))
        for name, source in sources.items():
            if span_s := rows[name].long_s:
                pieces = windows.cut(source, span_s, settings["windows"].length_s)
                rows[name] = windows.summarise(self._run_windows(replace(maker, longest_s=None), pieces, progress))
        return {name: rows[name] for name in found}

    def data_hashes(self, settings: Settings) -> dict[str, str]:
        found = self._locate(settings, self._sources)
        return {name: item.data_hash for name, item in found.items() if isinstance(item, HashedSource)}

    def analysis(self, settings: Settings, name: str, window: Window | None = None) -> Analysis:
        """The stages of a measured recording, or of one window of it."""
        item = window.part if window else self._locate(settings, [name])[name]
        assert isinstance(item, HashedSource)
        return item.analysis(Recipe.of(settings.pipeline, self._code), self._cache)

    def trim_cache(self) -> None:
        if self._untrimmed_bytes:
            self._cache.trim()
            self._untrimmed_bytes = 0

    def _locate(self, settings: Settings, names: Iterable[str]) -> dict[str, HashedSource | FeatureRow]:
        reader, options = settings["reader"], settings.options
        how = repr((reader, options.fs, options.unit))
        found = {}
        for name in names:
            if (name, how) not in self._hashed:
                source = self._sources[name]
                source = replace(source, fs=source.fs or options.fs, unit=source.unit or options.unit)
                try:
                    self._hashed[name, how] = HashedSource.of(source, reader, self._code)
                except (InputError, MethodFailed) as error:
                    self._hashed[name, how] = FeatureRow(reason=str(error))
                except OSError as error:
                    self._hashed[name, how] = FeatureRow(reason=f"It cannot be opened: {error.strerror}.")
            found[name] = self._hashed[name, how]
        return found

    def _run_windows(self, maker: RowMaker, pieces: list[HashedSource], progress: bool) -> list[Window]:
        if not pieces[0].source.lead and maker.recipe.pipeline.lead == "auto":
            # One lead throughout, or a change of lead would pass for a trend.
            voters = pieces[:: max(1, len(pieces) // _LEAD_SAMPLES)]
            lead_alone = replace(maker.recipe, pipeline=replace(maker.recipe.pipeline, features=()))
            lead = windows.commonest_lead(self._run(replace(maker, recipe=lead_alone), voters, None))
            pieces = [piece.with_source(lead=lead) for piece in pieces]
        return list(map(Window, pieces, self._run(maker, pieces, "windows" if progress else None)))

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
