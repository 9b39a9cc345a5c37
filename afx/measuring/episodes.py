"""Look for AF in a long recording part by part, and cut its windows at the edges of the episodes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from afx.contracts.blame import blaming
from afx.contracts.kinds import Episodes
from afx.contracts.measurements import BURDEN
from afx.errors import Declined
from afx.measuring import windows
from afx.measuring.rows import FeatureRow
from afx.measuring.runner import Outcome
from afx.measuring.sources import HashedSource
from afx.pipeline.analysis import PipelineAnalysis
from afx.pipeline.cache import Cache
from afx.pipeline.cached import Recipe
from afx.pipeline.fingerprints import digest

Span = tuple[float, float]

NO_AF = "no_af"  # the flag of a recording in which none was found
NO_EPISODE = "No AF was found in it."
PART_S, OVERLAP_S = 600.0, 40.0
_SLIVER_S = 2.0  # what lies before the first beat or after the last goes with its neighbour


@dataclass(frozen=True)
class EpisodeTask:
    """The episodes of one part, in its own time. They are cached, and the signals of so long a part are not."""

    recipe: Recipe
    method: Episodes
    method_digest: str

    def key(self, part: HashedSource) -> str:
        return digest(part.key, self.recipe.stages["beats"], self.method_digest, "episodes")

    def __call__(self, part: HashedSource, cache: Cache) -> Outcome:
        analysis = PipelineAnalysis(part.load, replace(self.recipe.pipeline, corrections=part.corrections))
        try:
            with blaming("episodes", self.method):
                return {"spans": np.reshape(self.method(analysis.ecg, analysis.beats), (-1, 2)).astype(float).tolist()}
        except Declined:  # it shows no beats, and so no AF
            return {"spans": []}


def overlapping_parts(source: HashedSource, span_s: float) -> list[HashedSource]:
    """Each with some time beyond its own on both sides, so that its edges are judged as well as its middle."""
    first, last = _ends(source, span_s)
    return [
        part.with_source(start_s=max(first, start - OVERLAP_S), end_s=min(last, end + OVERLAP_S))
        for part, (start, end) in _own_times(source, span_s)
    ]


def joined(source: HashedSource, span_s: float, found: Sequence[Sequence[Span]]) -> list[Span]:
    """The episodes of the whole, from those that each of `overlapping_parts` has in its own time."""
    (first, last), episodes = _ends(source, span_s), list[Span]()
    for (_, (low, high)), spans in zip(_own_times(source, span_s), found):
        offset = max(first, low - OVERLAP_S)
        for start, end in ((max(offset + start, low), min(offset + end, high)) for start, end in spans):
            if end > start:
                start = episodes.pop()[0] if episodes and start - episodes[-1][1] < _SLIVER_S else start
                episodes.append(
                    (first if start - first < _SLIVER_S else start, last if last - end < _SLIVER_S else end)
                )
    return episodes


def stretches(source: HashedSource, span_s: float, episodes: Sequence[Span] | None) -> list[tuple[Span, bool | None]]:
    """The episodes and the times between them, each with whether it is AF."""
    first, last = _ends(source, span_s)
    if episodes is None:
        return [((first, last), None)]
    edges = [first, *(edge for episode in episodes for edge in episode), last]
    return [(span, bool(number % 2)) for number, span in enumerate(pairwise(edges)) if span[1] > span[0]]


def with_burden(row: FeatureRow, span_s: float, episodes: Sequence[Span] | None) -> FeatureRow:
    if episodes is None:
        return row
    burden = {BURDEN: 100 * sum(end - start for start, end in episodes) / span_s, f"flag_{NO_AF}": float(not episodes)}
    return replace(row, values=row.values | burden, episodes=episodes)


def _ends(source: HashedSource, span_s: float) -> Span:
    return source.source.start_s or 0.0, (source.source.start_s or 0.0) + span_s


def _own_times(source: HashedSource, span_s: float) -> list[tuple[HashedSource, Span]]:
    parts = windows.cut(source, _ends(source, span_s), PART_S)
    return [(part, (part.source.start_s or 0.0, part.source.end_s or 0.0)) for part in parts]
