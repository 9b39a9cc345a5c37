"""Where a long recording is cut into the parts and the sections of `afx.pipeline.pieces`."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from itertools import groupby, pairwise

from afx.pipeline.spans import Span

PART_S, OVERLAP_S = 600.0, 40.0
SECTION_S, MARGIN_S = 480.0, 2.0


def even(span: Span, length_s: float) -> list[Span]:
    """Spans that cover it. A remainder of less than half their length joins the last one."""
    start, end = span
    return list(pairwise([*(start + length_s * i for i in range(max(1, round((end - start) / length_s)))), end]))


def recut(span: Span, edges: Sequence[float], length_s: float) -> list[Span]:
    """As `even`, at those of the rising `edges` that leave half a window. So a mark moves only its neighbours."""
    (start, end), least_s = span, length_s / 2 - 1e-6
    kept = [start]
    for edge in edges[bisect_left(edges, start) : bisect_left(edges, end)]:
        if min(edge - kept[-1], end - edge) >= least_s:
            kept.append(edge)
    return list(pairwise([*kept, end]))


def parts_of(whole: Span, under: Span | None = None) -> list[tuple[Span, Span]]:
    """Each part's own time, and that with an overlap on both sides, so that its edges are judged as its middle is."""
    low, high = under or whole
    own = (span for span in even(whole, PART_S) if span[0] < high and span[1] > low)
    return [(span, _widened(span, OVERLAP_S, whole)) for span in own]


def window_edges(stretches: Sequence[Span], pauses: Sequence[Span], length_s: float) -> tuple[list[float], set[float]]:
    """Where windows start, and those of them at which a section does. Both count from the start of each stretch.

    A section starts after a pause too, in which the electrodes may have been moved.
    """
    starts = [[start for start, _ in even(span, length_s)] for span in stretches]
    step = max(1, int(SECTION_S / length_s))
    edges = [start for own in starts for start in own]
    # A last section of one window would leave the canceller the fewest beats for no reason.
    regular = {start for own in starts for start in own[: -1 if step > 1 else None : step]}
    return edges, regular.union(*(edges[bisect_left(edges, end - length_s / 2) :][:1] for _, end in pauses))


def in_sections(windows: Sequence[Span], section_edges: set[float]) -> list[tuple[Span, Span]]:
    """Each window of a stretch, with its section. That reaches a little beyond its windows, but not the stretch."""
    count, stretch = 0, (windows[0][0], windows[-1][1])
    numbered = [(count := count + (start in section_edges), (start, end)) for start, end in windows]
    groups = [[span for _, span in group] for _, group in groupby(numbered, key=lambda item: item[0])]
    return [(span, _widened((own[0][0], own[-1][1]), MARGIN_S, stretch)) for own in groups for span in own]


def _widened(span: Span, by_s: float, bounds: Span) -> Span:
    return max(bounds[0], span[0] - by_s), min(bounds[1], span[1] + by_s)
