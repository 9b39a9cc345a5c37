"""Measure named sources under any number of pipelines, computing only what the cache lacks."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from afx.batch import windows
from afx.batch.jobs import Input, Outcome, Task
from afx.batch.windows import Window
from afx.batch.workers import Workers
from afx.config.settings import Settings
from afx.data.cohort import Source
from afx.errors import InputError
from afx.pipeline.analysis import Analysis
from afx.pipeline.cache import Cache
from afx.pipeline.cached import Recipe
from afx.pipeline.fingerprints import CodeDigests
from afx.pipeline.stages import MethodFailed
from afx.progress import progress_bar

log = logging.getLogger("afx")
_LEAD_SAMPLES = 9  # windows that vote on the lead of a long recording


@dataclass(frozen=True)
class Measured:
    outcomes: dict[str, Outcome]
    windows: dict[str, list[Window]] = field(default_factory=dict)
    """The windows of each long recording."""


class Batch:
    """Its sources are hashed once, however many pipelines a sweep or a search puts them through."""

    def __init__(self, sources: Mapping[str, Source], workers: Workers, code: CodeDigests, cache: Cache) -> None:
        self._sources, self._workers, self._code = sources, workers, code
        self._inputs: dict[tuple[str, str], Input | Outcome] = {}
        self._cache = cache
        self._untrimmed_bytes = 0
        self._warned = False

    def measure(self, settings: Settings, names: Iterable[str], *, progress: bool = True) -> Measured:
        found = self._locate(settings, names)
        inputs = {name: item for name, item in found.items() if isinstance(item, Input)}
        task = Task(Recipe.of(settings.pipeline, self._code), self._cache, settings["windows"].above_s)
        outcomes = {name: item for name, item in found.items() if isinstance(item, Outcome)}
        outcomes |= zip(inputs, self._run(task, list(inputs.values()), "recordings" if progress else None))
        measured = Measured({name: outcomes[name] for name in found})
        for name, item in inputs.items():
            if span_s := outcomes[name].long_s:
                pieces = windows.cut(item, span_s, settings["windows"].length_s)
                measured.windows[name] = self._run_windows(replace(task, longest_s=None), pieces, progress)
                measured.outcomes[name] = windows.summarise(measured.windows[name])
        return measured

    def data_hashes(self, settings: Settings) -> dict[str, str]:
        found = self._locate(settings, self._sources)
        return {name: item.data_hash for name, item in found.items() if isinstance(item, Input)}

    def analysis(self, settings: Settings, name: str, window: Window | None = None) -> Analysis:
        """The stages of a measured recording, or of one window of it."""
        item = window.item if window else self._locate(settings, [name])[name]
        assert isinstance(item, Input)
        return item.analysis(Recipe.of(settings.pipeline, self._code), self._cache)

    def trim_cache(self) -> None:
        if self._untrimmed_bytes:
            self._cache.trim()
            self._untrimmed_bytes = 0

    def _locate(self, settings: Settings, names: Iterable[str]) -> dict[str, Input | Outcome]:
        reader, options = settings["reader"], settings.options
        how = repr((reader, options.fs, options.unit))
        found = {}
        for name in names:
            if (name, how) not in self._inputs:
                source = self._sources[name]
                source = replace(source, fs=source.fs or options.fs, unit=source.unit or options.unit)
                try:
                    self._inputs[name, how] = Input.of(source, reader, self._code)
                except (InputError, MethodFailed) as error:
                    self._inputs[name, how] = Outcome(reason=str(error))
                except OSError as error:
                    self._inputs[name, how] = Outcome(reason=f"It cannot be opened: {error.strerror}.")
            found[name] = self._inputs[name, how]
        return found

    def _run_windows(self, task: Task, pieces: list[Input], progress: bool) -> list[Window]:
        if not pieces[0].source.lead and task.recipe.pipeline.lead == "auto":
            # One lead throughout, or a change of lead would pass for a trend.
            voters = pieces[:: max(1, len(pieces) // _LEAD_SAMPLES)]
            lead_alone = replace(task.recipe, pipeline=replace(task.recipe.pipeline, features=()))
            lead = windows.commonest_lead(self._run(replace(task, recipe=lead_alone), voters, None))
            pieces = [piece.with_source(lead=lead) for piece in pieces]
        return list(map(Window, pieces, self._run(task, pieces, "windows" if progress else None)))

    def _run(self, task: Task, items: Sequence[Input], label: str | None) -> list[Outcome]:
        outcomes = {index: outcome for index, item in enumerate(items) if (outcome := task.look_up(item))}
        missing = [index for index in range(len(items)) if index not in outcomes]
        with progress_bar(label, len(items), len(outcomes)) as bar:
            for chunk, result in self._workers.map(task, [items[index] for index in missing]):
                died = Outcome(reason="Its worker process died, twice. A plugin crashed on it, or memory ran out.")
                done, written_bytes, cache_failure = result or ([died], 0, None)
                outcomes |= zip((missing[index] for index in chunk), done)
                if cache_failure and not self._warned:
                    bar.clear()
                    self._warned = True
                    log.warning(
                        f"The cache cannot be written ({cache_failure}), so nothing is kept. AFX_CACHE moves it."
                    )
                self._note_cache_use(written_bytes)
                bar.update(len(chunk))
        return [outcomes[index] for index in range(len(items))]

    def _note_cache_use(self, written_bytes: int) -> None:
        self._untrimmed_bytes += written_bytes
        if self._untrimmed_bytes > self._cache.limit_bytes / 4:
            self.trim_cache()
