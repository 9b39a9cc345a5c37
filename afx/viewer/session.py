"""What the page may ask and change. Every number comes from the same code and cache as a run's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from afx.basics.errors import InputError
from afx.cohort.corrections.file import CorrectionsFile
from afx.cohort.flags import Flags
from afx.cohort.measurer import Measurer
from afx.config.settings import Settings
from afx.contracts.corrections import verdict
from afx.pipeline.spans import Span
from afx.viewer.background import Background, await_imports
from afx.viewer.edits import Edits
from afx.viewer.names import Names
from afx.viewer.pieces import Look, Pieces
from afx.viewer.results import results
from afx.viewer.traces import stretch
from afx.viewer.worklist import Entry

LONGEST_STRETCH_S = 130.0
_WAIT_S = 0.7  # for a result, before the page is told the progress


class Session:
    """The answers to the page's requests. A parameter `shown` is the name by which the page knows a recording."""

    def __init__(
        self,
        title: str,
        measurer: Measurer,
        variants: Mapping[str, Settings],
        entries: Sequence[Entry],
        file: CorrectionsFile,
        *,
        is_blind: bool,
    ) -> None:
        """The first of `variants` is the one that is shown, and the others can stand beside it. Close it after use."""
        self.names = Names(measurer.cohort.records, is_blind=is_blind)
        self._title, self._variants, self._file = title, variants, file
        self._entries = {entry.name: entry for entry in entries}
        self._pieces = Pieces(measurer, variants)
        self._settings = next(iter(variants.values()))
        self._flags = Flags.of(self._settings)
        self._edits = Edits(file, partial(measurer.sources.identity, self._settings))
        corrections = self._edits.by_record(list(self._entries))
        to_measure = {name: rows for name, rows in corrections.items() if rows or not self._entries[name].is_measured}
        self._background = Background(
            measurer, self._settings, to_measure, lambda name, row: self._entries[name].note(row, self._flags)
        )

    def close(self) -> None:
        self._background.close()

    def listing(self, *, hide_labels: bool) -> dict[str, Any]:
        """Return the list of recordings, with those that need a look first."""
        is_blind, progress = self.names.is_blind, self._background.list_progress
        corrections = self._edits.by_record(list(self._entries))
        rows: list[dict[str, Any]] = []
        for shown, record in self.names.records.items():
            saved = corrections[record.name]
            decisions = {"verdict": verdict(saved), "corrections": len({each.id for each in saved})}
            rows.append(
                {"name": shown} | self._entries[record.name].shown(hide_label=hide_labels or is_blind) | decisions
            )
        return {
            "title": "blind review" if is_blind else self._title,
            "file": self._file.path.name if is_blind else str(self._file.path),
            "is_blind": is_blind,
            "variants": list(self._variants),
            "records": sorted(rows, key=lambda row: -row["urgency"]),
            "progress": progress,
        }

    def corrections(self, shown: str) -> dict[str, Any]:
        """Return what is saved of a recording, even of one that cannot be read."""
        name = self.names.record(shown).name
        saved, of_run = self._edits.shown(name), self._entries[name].run_corrections
        if of_run is not None and of_run != self._edits.of(name):
            saved["problems"].append(
                "Its corrections are not those that the run had, so its values may differ from the run's."
            )
        return saved

    def recording(self, shown: str) -> dict[str, Any]:
        """Return what is known without measuring."""
        record, pipeline = self.names.record(shown), self._settings.pipeline
        await_imports()
        leads = {
            "has_many_leads": pipeline.has_many_leads,
            "prefers_v1": pipeline.lead == "auto" and not record.source.lead,
        }
        return self._pieces.extent(record.name)._asdict() | leads

    def results(self, shown: str, *, wait: bool) -> dict[str, Any]:
        """Return the values under the saved corrections, or else how far the measuring has come."""
        name = self.names.record(shown).name
        wish = name, self._edits.of(name)
        if not (measured := self._background.measured(wish, _WAIT_S if wait else 0.0)):
            return {"progress": self._background.progress(wish)}
        return self._with_shown_name(results(measured, self._flags), shown)

    def traces(self, shown: str, span: Span, look: Look, *, raw: bool) -> dict[str, Any]:
        """Return the signals of a stretch. It does not wait for the recording to be measured."""
        record = self.names.record(shown)
        corrections = self._edits.of(record.name)
        if not 0 < span[1] - span[0] <= LONGEST_STRETCH_S or (look.beside and look.beside not in self._variants):
            raise InputError(f"Ask for up to {LONGEST_STRETCH_S:g} s, and for one of the listed variants.")
        await_imports()
        measured = self._background.latest((record.name, corrections))
        if not (pieces := self._pieces.within(span, record, corrections, measured.row if measured else None, look)):
            raise InputError("The recording has no such time.")
        return self._with_shown_name(stretch(pieces, span, self._flags, raw=raw), shown)

    def change(self, shown: str, kind: str, id: str, rows: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
        """Save, undo or redo one decision, and return what is then saved of the recording."""
        name = self.names.record(shown).name
        if kind == "save":
            self._edits.save(name, id, rows)
        else:
            {"undo": self._edits.undo, "redo": self._edits.redo}[kind](name, id)
        self._background.measure_for_list(name, self._edits.of(name))
        return self.corrections(shown)

    def _with_shown_name(self, answer: dict[str, Any], shown: str) -> dict[str, Any]:
        return answer | {"problems": [self.names.in_message(problem, shown) for problem in answer["problems"]]}
