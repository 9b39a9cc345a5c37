"""Look for AF in a long recording part by part, and note the time that could not be read."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from afx.basics.errors import Declined
from afx.cohort.holter.cuts import parts_of
from afx.cohort.holter.pieces import as_filtered
from afx.cohort.rows import FeatureRow
from afx.cohort.sources import HashedSource
from afx.cohort.workers.runner import Outcome
from afx.contracts.blame import blaming
from afx.contracts.corrections import EPISODE_ACTIONS, Correction
from afx.contracts.kinds import Episodes
from afx.contracts.measurements import BURDEN, EPISODE_COUNT, LONGEST_EPISODE, READABLE
from afx.pipeline.cache import Cache
from afx.pipeline.cached import Recipe
from afx.pipeline.corrections import corrected_beats, marked_episodes, marks
from afx.pipeline.fingerprints import digest
from afx.pipeline.spans import Span, inside, total, united, without

NO_AF = "no_af"  # the flag of a recording in which none was found
NO_EPISODE = "No AF was found in it."
PAUSE_S = 10.0  # so much unreadable time ends an episode; less is a gap within it
LEAST_READABLE_S = 30.0  # to say that there is no AF; the guidelines' shortest episode
_WARN_BELOW = 0.9  # of the time
_STUB_S = 5.0  # less than this, at the seam of two parts, is where only one of them saw AF
_SLIVER_S = 2.0  # what lies before the first beat or after the last goes with its neighbour


@dataclass(frozen=True)
class EpisodeTask:
    """The episodes of one part, and the time that could not be read, in its own time."""

    recipe: Recipe
    method: Episodes | None
    method_digest: str

    def key(self, part: HashedSource) -> str:
        return digest(part.key, self.recipe.stages["beats"], self.method_digest, "episodes")

    def __call__(self, part: HashedSource, cache: Cache) -> Outcome:
        analysis, everything = as_filtered(part).analysis(self.recipe, cache), [[0.0, total([part.span])]]
        found = {"spans": [], "missing": everything, "blind": everything}
        with suppress(Declined):  # it has no samples, or shows no beats
            ecg = analysis.ecg
            gaps = np.zeros(0, bool) if ecg.gaps is None else ecg.gaps.all(axis=1)
            found["missing"] = _pairs(np.flatnonzero(np.diff(gaps, prepend=False, append=False)) / ecg.fs)
            beats = corrected_beats(analysis.detected, part.corrections, len(ecg.signal))[0]
            if self.method:
                with blaming("episodes", self.method):
                    found["spans"] = _pairs(self.method(ecg, beats))
            found["blind"] = _pairs(beats.blind / ecg.fs)
        return found


@dataclass(frozen=True)
class Timeline:
    """What a long recording holds when, in seconds of its file."""

    whole: Span
    episodes: Sequence[Span] | None
    """None if they were neither looked for nor marked."""
    missing: Sequence[Span]
    """Where no lead has a signal: the recorder or the electrodes were off, or a correction excludes it."""
    blind: Sequence[Span]
    """Where the rhythm could not be told."""

    @classmethod
    def joined(cls, whole: Span, parts: Sequence[Outcome], *, searched: bool) -> Timeline:
        """From what each part has in its own time."""
        found = {key: list[Span]() for key in ("spans", "missing", "blind")}
        for (own, (offset, _)), part in zip(parts_of(whole), parts):
            for key, spans in found.items():
                spans += inside(((offset + start, offset + end) for start, end in part[key]), own)
        line = cls(whole, None, united(found["missing"]), united(found["blind"]))
        if not searched:
            return line
        seams = {start for (start, _), _ in parts_of(whole)[1:]}
        spans = [
            (start, end) for start, end in united(found["spans"]) if end - start >= _STUB_S or not seams & {start, end}
        ]
        episodes = without(spans, line.pauses)
        edges = {edge for episode in episodes for edge in episode}
        between = without([whole], [*episodes, *line.pauses])
        slivers = [span for span in between if span[1] - span[0] < _SLIVER_S and edges & set(span)]
        return replace(line, episodes=united([*episodes, *slivers]))

    def marked(self, corrections: Sequence[Correction]) -> Timeline:
        """A person can tell the rhythm in noise that afx cannot, but not where there is no signal."""
        episodes = marked_episodes(self.episodes, corrections, self.whole)
        if episodes is None or not any(each.action in EPISODE_ACTIONS for each in corrections):
            return self
        line = replace(self, blind=without(self.blind, (span for span, _ in marks(corrections))))
        return replace(line, episodes=without(episodes, line.pauses))

    @cached_property
    def unread(self) -> list[Span]:
        return united([*self.missing, *self.blind])

    @cached_property
    def pauses(self) -> list[Span]:
        return [(start, end) for start, end in self.unread if end - start >= PAUSE_S]

    @property
    def readable_s(self) -> float:
        return total(without([self.whole], self.unread))

    @property
    def stretches(self) -> list[tuple[Span, bool | None]]:
        """The episodes and the times between them, each with whether it is AF."""
        if self.episodes is None:
            return [(self.whole, None)]
        between = without([self.whole], self.episodes)
        return sorted([*((span, True) for span in self.episodes), *((span, False) for span in between)])

    def added_to(self, row: FeatureRow) -> FeatureRow:
        """Add the time that could be read, the share of that which is AF, and the count and length of episodes."""
        read_s, span_s = self.readable_s, total([self.whole])
        values, warnings = {READABLE: read_s}, list(row.warnings)
        if self.episodes is not None:
            burden = 100 * total(without(self.episodes, self.unread)) / read_s if read_s else np.nan
            longest_s = max((end - start for start, end in self.episodes), default=0.0)
            rhythm = {BURDEN: burden, EPISODE_COUNT: float(len(self.episodes)), LONGEST_EPISODE: longest_s}
            if not read_s:
                rhythm = dict.fromkeys(rhythm, np.nan)
            values = {**rhythm, **values, f"flag_{NO_AF}": float(not self.episodes)}
        if 0 < read_s < _WARN_BELOW * span_s:
            warnings.append(f"Only {read_s:.0f} s of its {span_s:.0f} s could be read. Its values are of that time.")
        return replace(row, values=row.values | values, episodes=self.episodes, warnings=warnings)


def _pairs(edges: ArrayLike) -> list[list[float]]:
    return np.reshape(edges, (-1, 2)).astype(float).tolist()
