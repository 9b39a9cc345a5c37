"""The rows of long recordings: find their episodes, cut windows at the edges of those, and sum the windows up."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

from afx.basics.errors import counted
from afx.basics.words import time_of_day
from afx.cohort.holter import cuts, pieces, windows
from afx.cohort.holter.day import day_values
from afx.cohort.holter.episodes import EpisodeTask, Timeline
from afx.cohort.holter.no_af import without_f_waves
from afx.cohort.holter.pieces import WindowSource
from afx.cohort.rows import FeatureRow, RowTask, Window
from afx.cohort.sources import HashedSource
from afx.cohort.workers.runner import Runner
from afx.config.settings import Settings
from afx.pipeline.cached import Recipe
from afx.pipeline.corrections import marks, without_marks
from afx.pipeline.spans import Span

_LEAD_SAMPLES = 9  # windows that vote on the lead
_SUSPECT_STARTS = 3  # so many recordings hardly start in the same second


@dataclass(frozen=True)
class LongRecordings:
    runner: Runner
    recipe: Recipe
    settings: Settings
    progress: bool

    def rows(self, parts: Mapping[str, HashedSource], stubs: Mapping[str, FeatureRow]) -> dict[str, FeatureRow]:
        """`stubs` say how long they are. One of a single rhythm, if not too long, is measured whole."""
        spans = {name: (parts[name].span[0], parts[name].span[0] + (stub.long_s or 0)) for name, stub in stubs.items()}
        # Marks choose among the windows, and change neither a window nor the search. So they stay out of their keys.
        plain = {
            name: parts[name].with_source(corrections=without_marks(parts[name].source.corrections)) for name in stubs
        }
        found, failed = self._timelines(plain, spans)
        lines = {name: line.marked(parts[name].source.corrections) for name, line in found.items()}
        rows, whole = {}, {}
        for name, line in lines.items():
            if len(line.stretches) == 1 and (stubs[name].long_s or 0) <= self.settings["windows"].above_s:
                whole[name] = plain[name]
            else:
                rows[name] = windows.summarise(self._windows(self._cut(plain[name], found[name], line)), line.pauses)
        rows |= zip(whole, self._measured(list(whole.values()), "recordings"))
        rows = {name: _with_late_marks(line.added_to(rows[name]), parts[name], line) for name, line in lines.items()}
        for name, line in lines.items():
            rows[name] = _with_clock(rows[name], parts[name], stubs[name], line)
            if line.episodes is not None and not line.episodes and self.settings["windows"].without_af == "empty":
                rows[name] = without_f_waves(rows[name])
        for name, warning in _shared_starts(parts, stubs).items():
            if name in rows:
                rows[name] = replace(rows[name], warnings=[*rows[name].warnings, warning])
        return {name: _with_facts(row, stubs[name]) for name, row in (rows | failed).items()}

    def _timelines(
        self, parts: Mapping[str, HashedSource], spans: Mapping[str, Span]
    ) -> tuple[dict[str, Timeline], dict[str, FeatureRow]]:
        """Each recording's, and the rows of those in which the search failed."""
        method, found, failed = self.settings["episodes"], {}, {}
        task = EpisodeTask(self.recipe, method, self.runner.code.method(method) if method else "")
        cut = {name: [part for _, part in pieces.parts(parts[name], span)] for name, span in spans.items()}
        label = ("episodes" if method else "pauses") if self.progress else None
        outcomes = iter(self.runner.run(task, list(chain(*cut.values())), label))
        for name, own in cut.items():
            searched = list(islice(outcomes, len(own)))
            if reasons := [each["reason"] for each in searched if "reason" in each]:
                failed[name] = FeatureRow(reason=reasons[0])
            else:
                found[name] = Timeline.joined(spans[name], searched, searched=bool(method))
        return found, failed

    def _cut(self, part: HashedSource, found: Timeline, marked: Timeline) -> list[tuple[HashedSource, bool | None]]:
        """The windows, each with whether it is AF. That is unknown in a pause."""
        length_s = self.settings["windows"].length_s
        edges, section_edges = cuts.window_edges([span for span, _ in found.stretches], found.pauses, length_s)
        cut = [
            (WindowSource.cut_from(part, span, section=section, whole=marked.whole), is_af)
            for stretch, is_af in marked.stretches
            for span, section in cuts.in_sections(cuts.recut(stretch, edges, length_s), section_edges)
        ]
        return [(x, None if windows.paused_share(x, marked.pauses) > 0.5 else is_af) for x, is_af in cut]

    def _windows(self, cut: Sequence[tuple[HashedSource, bool | None]]) -> list[Window]:
        parts, in_af = map(list, zip(*cut))
        if not parts[0].source.lead and self.recipe.pipeline.lead == "auto":
            # One lead throughout, or a change of lead would pass for a trend.
            voters = [part for part, is_af in cut if is_af] or parts
            lead_alone = replace(self.recipe, pipeline=replace(self.recipe.pipeline, features=()), features=())
            votes = RowTask(lead_alone, None).rows(self.runner, voters[:: max(1, len(voters) // _LEAD_SAMPLES)], None)
            parts = [part.with_source(lead=windows.commonest_lead(votes)) for part in parts]
        return list(map(Window, parts, self._measured(parts, "windows"), in_af))

    def _measured(self, parts: Sequence[HashedSource], label: str) -> list[FeatureRow]:
        return RowTask(self.recipe, None).rows(self.runner, parts, label if self.progress else None)


def _with_late_marks(row: FeatureRow, part: HashedSource, line: Timeline) -> FeatureRow:
    """Marks of not AF are counted with the other corrections."""
    late = sum(is_af and start_s >= line.whole[1] for (start_s, _), is_af in marks(part.source.corrections))
    if not late or part.source.end_s:
        return row
    warning = f"{counted(late, 'mark')} of AF beyond its end changed nothing. Are the times in seconds?"
    return replace(row, warnings=[*row.warnings, warning])


def _with_clock(row: FeatureRow, part: HashedSource, stub: FeatureRow, line: Timeline) -> FeatureRow:
    """Add the time of day at which the file starts, and the course over the day. The manifest wins over the file."""
    start_time_s = stub.start_time_s if part.source.start_time_s is None else part.source.start_time_s
    if start_time_s is None:
        return row
    day = {}
    if line.episodes is None or line.episodes:
        day = day_values(windows.counted_windows(row.windows, line.pauses), start_time_s)
    return replace(row, values=row.values | day, start_time_s=start_time_s)


def _shared_starts(parts: Mapping[str, HashedSource], stubs: Mapping[str, FeatureRow]) -> dict[str, str]:
    """Return a warning for each recording whose file states the same start as several other files do."""
    stated = {
        name: time_of_day(stub.start_time_s)
        for name, stub in stubs.items()
        if stub.start_time_s is not None and parts[name].source.start_time_s is None
    }
    files_by_start = Counter({parts[name].content: start for name, start in stated.items()}.values())
    return {
        name: f"Its file starts at {start}, as several others do. If an anonymiser wrote that, every time of day is "
        "wrong: give the true starts in a manifest's column `clock_start`."
        for name, start in stated.items()
        if files_by_start[start] >= _SUSPECT_STARTS
    }


def _with_facts(row: FeatureRow, stub: FeatureRow) -> FeatureRow:
    warnings = (text for each in (stub, row, *(window.row for window in row.windows)) for text in each.warnings)
    return replace(
        row,
        values=row.values | stub.values,
        warnings=list(dict.fromkeys(warnings)),
        fingerprint=stub.fingerprint,
        acquisition=stub.acquisition,
    )
