"""A source whose content is known, so that its results can be cached."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NamedTuple

from afx.basics.errors import Declined, InputError
from afx.cohort.copies import fingerprint
from afx.config.settings import Settings
from afx.contracts.blame import MethodFailed, blaming
from afx.contracts.cohort import Cohort, Source
from afx.contracts.corrections import Correction
from afx.contracts.kinds import name_of
from afx.contracts.signals import Recording
from afx.files import reading
from afx.files.reading.opened import Opened
from afx.files.reading.recording import Hints, open_recording
from afx.pipeline.cache import Cache
from afx.pipeline.cached import CachedAnalysis, Recipe
from afx.pipeline.corrections import within
from afx.pipeline.fingerprints import CodeDigests, digest, values_digest
from afx.pipeline.pieces import cut_recording


class Facts(NamedTuple):
    span_s: float
    warnings: list[str]
    """What is doubtful about the file."""
    fingerprint: str
    columns: dict[str, float]
    """What its row says of the file."""
    acquisition: dict[str, Any]
    """Its `fs` in Hz, the `length_s` that is measured and its `format`; empty for a simulated ECG."""
    start_time_s: float | None
    """The time of day at which the file says that it starts, in seconds after midnight."""


@dataclass(frozen=True)
class HashedSource:
    """A source, with the digest of its content and the reader that opens it."""

    source: Source
    content: str
    """Covers the data alone, so that it is the same on another machine and in another release."""
    code: str
    reader: Any = None
    stamps: tuple[tuple[Path, int, int], ...] = ()
    least_s: float = 0.0
    """A shorter recording is declined."""
    shared: Hints = field(default_factory=Hints)
    """What the user says of all files, for those that say nothing."""
    is_simulated: bool = False

    @classmethod
    def of(cls, source: Source, reader: Any, shared: Hints, code: CodeDigests) -> HashedSource:
        if not isinstance(source.origin, Path):
            if not dataclasses.is_dataclass(source.origin):
                raise InputError("The data set's Source needs a Path or a frozen dataclass as its origin.")
            return cls(source, values_digest(source.origin), code.source_of(type(source.origin)))
        reader, files = reading.locate(source.origin, reader)
        stamps = tuple(map(_stamp, files))
        return cls(source, code.data(files), code.method(reader), reader, stamps, shared=shared)

    @property
    def data_hash(self) -> str:
        span = self.source.start_s, self.source.end_s
        whole = self.content if self.source.exam is None else digest(self.content, self.source.exam)
        return whole if span == (None, None) else digest(whole, *span)

    @cached_property
    def key(self) -> str:
        own = self.data_hash, self.code, self._own, self.shared, self.least_s, self.is_simulated
        return digest(*own, *self.corrections, *self._cut_from())

    def _cut_from(self) -> list[object]:
        """What else the results of a long recording's piece rest on."""
        return []

    @property
    def corrections(self) -> tuple[Correction, ...]:
        return within(self.source.corrections, self.source.start_s or 0.0, self.source.end_s or math.inf)

    @property
    def span(self) -> tuple[float, float]:
        """Of a part or a window, in seconds of the file."""
        return self.source.start_s or 0.0, self.source.end_s or 0.0

    @property
    def _own(self) -> Hints:
        return Hints(self.source.fs, self.source.unit, self.source.leads, self.source.overrule_fs)

    def with_source(self, **changes: Any) -> HashedSource:
        return replace(self, source=replace(self.source, **changes), least_s=0.0)

    def excerpt(self, start_s: float, length_s: float | None) -> HashedSource:
        if not start_s and length_s is None:
            return self
        start_s += self.source.start_s or 0
        ends = [end for end in (length_s and start_s + length_s, self.source.end_s) if end]
        return replace(self.with_source(start_s=start_s, end_s=min(ends, default=None)), least_s=length_s or 0.0)

    def inspect(self) -> Facts:
        """Without loading a file. A made ECG counts as short."""
        if not isinstance(origin := self.source.origin, Path):
            if self.is_simulated:
                return Facts(0.0, [], self.content, {}, {}, None)
            with blaming("dataset", origin):
                whole = origin()
            own = fingerprint(whole.duration_s, partial(_cut, whole)) or self.content
            return Facts(0.0, [], own, {}, self._acquisition(whole.fs, whole.duration_s, type(origin).__name__), None)
        opened = self.open(origin)
        return Facts(
            self._part_s(opened.duration_s),
            opened.verified_warnings,
            fingerprint(opened.duration_s, opened.cut) or self.content,
            dict.fromkeys(opened.marks, 1.0) | opened.recorder_band,
            self._acquisition(opened.fs, opened.duration_s, name_of(opened.reader)),
            opened.start_time_s,
        )

    def _acquisition(self, fs: float, duration_s: float, file_format: str) -> dict[str, Any]:
        return {"fs": float(fs), "length_s": float(self._part_s(duration_s)), "format": file_format}

    def load(self) -> Recording:
        source = self.source
        if not isinstance(source.origin, Path):
            with blaming("dataset", source.origin):
                whole = source.origin()
            self._part_s(whole.duration_s)
            return _cut(whole, source.start_s, source.end_s)
        opened = self.open(source.origin)
        self._part_s(opened.duration_s)
        ecg = opened.cut(source.start_s, source.end_s)
        # Else the new content's results would be stored under the old content's key.
        if any(_stamp(stamp[0]) != stamp for stamp in self.stamps):
            raise InputError(f"{source.origin.name} changed during the run. Run again.")
        return ecg

    def open(self, path: Path) -> Opened:
        opened = open_recording(path, self.reader, self._own, self.shared, self.source.exam)
        if opened.doubt:
            raise InputError(f"{path.name}: {opened.doubt}")
        return opened

    def _part_s(self, duration_s: float) -> float:
        """The length of the source in a recording of this length. It declines an excerpt that does not fit."""
        length_s = min(duration_s, self.source.end_s or duration_s) - (self.source.start_s or 0)
        if self.least_s and length_s < 0.99 * self.least_s:
            raise Declined("It ends before its excerpt does. Lower excerpt.start_s or excerpt.length_s.")
        return length_s

    def analysis(self, recipe: Recipe, cache: Cache) -> CachedAnalysis:
        return CachedAnalysis(self.load, self.key, self._own_recipe(recipe), cache)

    def _own_recipe(self, recipe: Recipe) -> Recipe:
        if self.source.lead and not recipe.pipeline.has_many_leads:
            recipe = replace(recipe, pipeline=replace(recipe.pipeline, lead=self.source.lead))
        if corrections := self.corrections:
            recipe = replace(recipe, pipeline=replace(recipe.pipeline, corrections=corrections))
        return recipe


class Sources:
    """A cohort's sources, each hashed once, however many pipelines a sweep or a search puts it through."""

    def __init__(self, cohort: Cohort, code: CodeDigests, *, is_one_file: bool) -> None:
        self._sources = {record.name: record.source for record in cohort.records}
        self._code, self._is_simulated, self.is_one_file = code, cohort.simulated, is_one_file
        self._hashed: dict[tuple[str, str], HashedSource | str] = {}
        self.makers: dict[str, object] = {}
        """What reads or makes the ECGs, by digest."""

    def whole(self, settings: Settings, names: Iterable[str]) -> dict[str, HashedSource | str]:
        """Each one, or the reason why it cannot be opened."""
        reader, options = settings["reader"], settings.options
        hints = Hints(options.fs, options.unit, options.lead_names, options.overrule_fs)
        how, found = repr((reader, hints)), {}
        for name in names:
            if (name, how) not in self._hashed:
                self._hashed[name, how] = self._hash(self._sources[name], reader, hints)
            found[name] = self._hashed[name, how]
        return found

    def identity(self, settings: Settings, name: str) -> str:
        """Return what a correction knows a record's ECG by: a digest of its file. Empty if that cannot be opened."""
        item = self.whole(settings, [name])[name]
        return "" if isinstance(item, str) else f"ecg-{digest(item.content, item.source.exam)[:12]}"

    def excerpts(self, settings: Settings, names: Iterable[str]) -> dict[str, HashedSource | str]:
        """What is measured of each."""
        span, found = (settings["excerpt"].start_s, settings["excerpt"].length_s), self.whole(settings, names)
        return {name: item if isinstance(item, str) else item.excerpt(*span) for name, item in found.items()}

    def _hash(self, source: Source, reader: Any, hints: Hints) -> HashedSource | str:
        if self.is_one_file:  # the options can only mean this file, so it must agree with them
            source = replace(source, **{key: getattr(source, key) or hint for key, hint in vars(hints).items()})
        try:
            item = HashedSource.of(source, reader, hints, self._code)
        except (InputError, MethodFailed) as error:
            return str(error)
        except OSError as error:
            return f"It cannot be opened: {error.strerror}."
        self.makers[item.code] = item.reader or source.origin
        return replace(item, is_simulated=self._is_simulated)


def _stamp(path: Path) -> tuple[Path, int, int]:
    status = path.stat()
    return path, status.st_size, status.st_mtime_ns


def _cut(ecg: Recording, start_s: float | None, end_s: float | None) -> Recording:
    if start_s is None and end_s is None:
        return ecg
    return cut_recording(ecg, round((start_s or 0) * ecg.fs), round((end_s or ecg.duration_s) * ecg.fs))
