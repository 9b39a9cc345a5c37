"""Sets of times, as rising spans that do not touch."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable

Span = tuple[float, float]


def united(spans: Iterable[Span]) -> list[Span]:
    found: list[Span] = []
    for start, end in sorted(span for span in spans if span[1] > span[0]):
        if found and start <= found[-1][1]:
            found[-1] = found[-1][0], max(found[-1][1], end)
        else:
            found.append((start, end))
    return found


def without(spans: Iterable[Span], holes: Iterable[Span]) -> list[Span]:
    holes, found = united(holes), []
    for start, end in united(spans):
        first = bisect_right(holes, start, key=lambda hole: hole[1])
        stop = bisect_left(holes, end, key=lambda hole: hole[0])
        for low, high in holes[first:stop]:
            found.append((start, low))
            start = high
        found.append((start, end))
    return united(found)


def inside(spans: Iterable[Span], bounds: Span) -> list[Span]:
    return united((max(start, bounds[0]), min(end, bounds[1])) for start, end in spans)


def total(spans: Iterable[Span]) -> float:
    return sum(end - start for start, end in spans)
