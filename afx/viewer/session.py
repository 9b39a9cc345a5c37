"""What the page may ask and change. Every number comes from the same code and cache as a run's."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cache, lru_cache
from typing import Any

from afx.config.settings import Settings
from afx.contracts.corrections import Correction, verdict
from afx.contracts.measurements import BURDEN, is_feature
from afx.correcting.cohort import with_corrections
from afx.correcting.file import CorrectionsFile, parse
from afx.errors import InputError
from afx.measuring.measurer import Measurer
from afx.measuring.rows import FeatureRow, lead_of
from afx.measuring.sources import HashedSource
from afx.viewer.traces import Piece, numbers, stretch
from afx.viewer.worklist import Entry
from afx.words import in_words

LONGEST_STRETCH_S = 130.0
_KEPT_PIECES, _KEPT_ROWS = 8, 4


class Session:
    def __init__(
        self,
        title: str,
        measurer: Measurer,
        variants: Mapping[str, Settings],
        entries: Sequence[Entry],
        file: CorrectionsFile,
    ) -> None:
        """The first of `variants` is the one that is shown, and the others can stand beside it."""
        self._title, self._measurer, self._variants, self._entries, self._file = (
            title,
            measurer,
            variants,
            entries,
            file,
        )
        self._settings = next(iter(variants.values()))
        self._records = {record.name: record for record in measurer.cohort.records}
        self._measuring = threading.Lock()
        self._latest: dict[str, FeatureRow] = {}
        self._row = lru_cache(_KEPT_ROWS)(self._measure)
        self._piece = lru_cache(_KEPT_PIECES)(self._analyse)

    def listing(self, *, blind: bool) -> dict[str, Any]:
        corrections, rows = self._file.read(), []
        for entry in self._entries:
            own = corrections.get(entry.name, ())
            rows.append(entry.shown(blind=blind) | {"verdict": verdict(own), "corrections": len(own)})
        rows.sort(key=lambda row: -row["urgency"])  # type: ignore[operator]
        return {"title": self._title, "file": str(self._file.path), "variants": list(self._variants), "records": rows}

    def recording(self, name: str) -> dict[str, Any]:
        """Its features with and without the corrections, and the overview of a long one."""
        own = self._corrections(name)
        with self._measuring:
            before, row = self._row(name, ()), self._row(name, own)
        self._latest = {name: row}
        part = self._measurer.part(self._settings, name)
        start_s = part.source.start_s or 0.0
        shown_lead = ("", "V1" if "V1" in row.flags_by_lead else next(iter(row.flags_by_lead), ""))
        names = [key for key in row.values or before.values if is_feature(key) or key == BURDEN]
        trend = next((key for key in names if lead_of(key, row.flags_by_lead) in shown_lead), "")
        features = zip(names, *(numbers([each.values.get(key) for key in names], 8) for each in (row, before)))
        return {
            "span": [start_s, start_s + (part.inspect()[0] or part.load().duration_s)],
            "corrections": list(map(asdict, own)),
            "features": [
                {"name": key, "words": in_words(key), "now": now, "before": then} for key, now, then in features
            ],
            "flags": row.flags,
            "problems": [*filter(None, [row.reason]), *row.warnings],
            "episodes": row.episodes or [],
            "trend": {
                "words": in_words(trend),
                "s": [((w.part.source.start_s or 0) + (w.part.source.end_s or 0)) / 2 for w in row.windows],
                "values": numbers([w.row.values.get(trend) for w in row.windows]),
                "clean": [w.is_clean for w in row.windows],
            },
        }

    def traces(self, name: str, start_s: float, end_s: float, beside: str) -> dict[str, Any]:
        """It does not wait for a long recording to be measured again, and takes the windows that it had."""
        own = self._corrections(name)
        if not 0 < end_s - start_s <= LONGEST_STRETCH_S or (beside and beside not in self._variants):
            raise InputError(f"Ask for up to {LONGEST_STRETCH_S:g} s, and for one of the listed variants.")
        if (row := self._latest.get(name)) is None:
            with self._measuring:
                row = self._row(name, own)
        parts = [window.part for window in row.windows] or [self._measurer.part(self._settings, name)]
        pieces = [
            self._piece(name, part, own, beside)
            for part in parts
            if (part.source.start_s or 0) < end_s and (part.source.end_s or end_s) > start_s
        ]
        if not pieces:
            raise InputError("The recording has no such time.")
        return stretch(pieces, start_s, end_s)

    def change(self, cells: Mapping[str, Any], *, undo: bool) -> None:
        record, correction = parse({key: "" if value is None else str(value) for key, value in cells.items()})
        self._corrections(record)
        (self._file.remove if undo else self._file.add)(record, correction)

    def _corrections(self, name: str) -> tuple[Correction, ...]:
        if name not in self._records:
            raise InputError("This run has no such recording.")
        return self._file.read().get(name, ())

    def _measure(self, name: str, own: tuple[Correction, ...]) -> FeatureRow:
        alone = replace(self._measurer.cohort, records=[with_corrections(self._records[name], own)])
        return self._measurer.of(alone).measure(self._settings, [name], progress=False)[name]

    def _analyse(self, name: str, part: HashedSource, own: tuple[Correction, ...], beside: str) -> Piece:
        lead = (
            with_corrections(self._records[name], own).source.lead
            if any(each.lead for each in own)
            else part.source.lead
        )
        plain, part = (replace(part, source=replace(part.source, lead=lead, corrections=each)) for each in ((), own))
        variants = [self._settings, *([self._variants[beside]] if beside else [])]
        analyses = [self._measurer.analysis_of(settings, part) for settings in variants]
        unexcluded = analyses[0] if plain.key == part.key else self._measurer.analysis_of(self._settings, plain)
        start_s = part.source.start_s or 0.0
        return Piece(
            start_s, part.source.end_s or start_s + unexcluded.raw.duration_s, cache(lambda: unexcluded.ecg), analyses
        )
