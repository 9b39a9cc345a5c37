"""The rows of long recordings: find their episodes, cut windows at the edges of those, and sum the windows up."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice

from afx.config.settings import Settings
from afx.measuring import episodes, windows
from afx.measuring.episodes import EpisodeTask, Span
from afx.measuring.rows import FeatureRow, RowTask, Window
from afx.measuring.runner import Runner
from afx.measuring.sources import HashedSource
from afx.pipeline.cached import Recipe

_LEAD_SAMPLES = 9  # windows that vote on the lead


@dataclass(frozen=True)
class LongRecordings:
    runner: Runner
    recipe: Recipe
    settings: Settings
    progress: bool

    def rows(self, parts: Mapping[str, HashedSource], stubs: Mapping[str, FeatureRow]) -> dict[str, FeatureRow]:
        """`stubs` say how long they are. One of a single rhythm, if not too long, is measured whole."""
        spans, options = {name: stub.long_s or 0.0 for name, stub in stubs.items()}, self.settings["windows"]
        found, rows = self._episodes(parts, spans)
        whole = []
        for name in [name for name in stubs if name not in rows]:
            stretches = episodes.stretches(parts[name], spans[name], found.get(name))
            if len(stretches) == 1 and spans[name] <= options.above_s:
                whole.append(name)
            else:
                cut = [
                    (x, is_af) for span, is_af in stretches for x in windows.cut(parts[name], span, options.length_s)
                ]
                rows[name] = windows.summarise(self._windows(cut))
        rows |= zip(whole, self._measured([parts[name] for name in whole], "recordings"))
        return {
            name: _with_facts(episodes.with_burden(row, spans[name], found.get(name)), stubs[name])
            for name, row in rows.items()
        }

    def _episodes(
        self, parts: Mapping[str, HashedSource], spans: Mapping[str, float]
    ) -> tuple[dict[str, list[Span]], dict[str, FeatureRow]]:
        """Each recording's, and the rows of those in which the search failed."""
        if not (method := self.settings["episodes"]):
            return {}, {}
        task, found, failed = EpisodeTask(self.recipe, method, self.runner.code.method(method)), {}, {}
        pieces = {name: episodes.overlapping_parts(parts[name], span_s) for name, span_s in spans.items()}
        outcomes = iter(self.runner.run(task, list(chain(*pieces.values())), "episodes" if self.progress else None))
        for name, own in pieces.items():
            searched = list(islice(outcomes, len(own)))
            if reasons := [each["reason"] for each in searched if "reason" in each]:
                failed[name] = FeatureRow(reason=reasons[0])
            found[name] = episodes.joined(parts[name], spans[name], [each.get("spans", ()) for each in searched])
        return found, failed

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


def _with_facts(row: FeatureRow, stub: FeatureRow) -> FeatureRow:
    warnings = (text for each in (stub, row, *(window.row for window in row.windows)) for text in each.warnings)
    return replace(row, warnings=list(dict.fromkeys(warnings)), fingerprint=stub.fingerprint)
