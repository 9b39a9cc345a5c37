"""What the page may ask and change. Every number comes from the same code and cache as a run's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from afx.basics.errors import InputError
from afx.cohort.corrections.file import CorrectionsFile, parse
from afx.cohort.flags import Flags
from afx.cohort.measurer import Measurer
from afx.config.settings import Settings
from afx.contracts.corrections import Correction, verdict
from afx.pipeline.spans import Span
from afx.viewer.background import Background, await_imports
from afx.viewer.pieces import Look, Pieces
from afx.viewer.results import results
from afx.viewer.traces import stretch
from afx.viewer.worklist import Entry

LONGEST_STRETCH_S = 130.0
_WAIT_S = 0.7  # for a result, before the page is told the progress


class Session:
    def __init__(
        self,
        title: str,
        measurer: Measurer,
        variants: Mapping[str, Settings],
        entries: Sequence[Entry],
        file: CorrectionsFile,
    ) -> None:
        """The first of `variants` is the one that is shown, and the others can stand beside it. Close it after use."""
        self._title, self._variants, self._file = title, variants, file
        self._entries = {entry.name: entry for entry in entries}
        self._records = {record.name: record for record in measurer.cohort.records}
        self._pieces = Pieces(measurer, variants)
        self._settings = next(iter(variants.values()))
        self._flags = Flags.of(self._settings)
        unmeasured = [each.name for each in entries if not each.is_measured]
        self._background = Background(
            measurer, self._settings, unmeasured, lambda name, row: self._entries[name].note(row, self._flags)
        )

    def close(self) -> None:
        self._background.close()

    def listing(self, *, blind: bool) -> dict[str, Any]:
        progress, corrections, rows = self._background.list_progress, self._file.read(), []
        for name, entry in self._entries.items():
            own = corrections.get(name, ())
            rows.append(entry.shown(blind=blind) | {"verdict": verdict(own), "corrections": len(own)})
        rows.sort(key=lambda row: -row["urgency"])  # type: ignore[operator]
        facts = {"title": self._title, "file": str(self._file.path), "variants": list(self._variants)}
        return facts | {"records": rows, "progress": progress}

    def recording(self, name: str) -> dict[str, Any]:
        """What is known without measuring."""
        own = self._corrections(name)
        await_imports()
        facts = {"corrections": list(map(asdict, own)), "has_many_leads": self._settings.pipeline.has_many_leads}
        return self._pieces.extent(name)._asdict() | facts

    def results(self, name: str, *, wait: bool) -> dict[str, Any]:
        """With its corrections; or how far the measuring has come."""
        wish = name, self._corrections(name)
        measured = self._background.measured(wish, _WAIT_S * wait)
        return results(measured, self._flags) if measured else {"progress": self._background.progress(wish)}

    def traces(self, name: str, span: Span, look: Look, *, raw: bool) -> dict[str, Any]:
        """It does not wait for the recording to be measured."""
        own = self._corrections(name)
        if not 0 < span[1] - span[0] <= LONGEST_STRETCH_S or (look.beside and look.beside not in self._variants):
            raise InputError(f"Ask for up to {LONGEST_STRETCH_S:g} s, and for one of the listed variants.")
        await_imports()
        measured = self._background.latest((name, own))
        if not (
            pieces := self._pieces.within(span, self._records[name], own, measured.row if measured else None, look)
        ):
            raise InputError("The recording has no such time.")
        return stretch(pieces, span, raw=raw)

    def change(self, cells: Mapping[str, Any], *, undo: bool) -> None:
        record, correction = parse({key: "" if value is None else str(value) for key, value in cells.items()})
        self._corrections(record)
        (self._file.remove if undo else self._file.add)(record, correction)

    def _corrections(self, name: str) -> tuple[Correction, ...]:
        if name not in self._records:
            raise InputError("This run has no such recording.")
        return self._file.read().get(name, ())
