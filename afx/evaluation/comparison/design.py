"""The design of a sweep: which of its keys are seeds, conditions and factors, and which runs belong together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from afx.config.settings import Settings
from afx.evaluation.comparison.variants import differing_settings
from afx.report.tables import cell

if TYPE_CHECKING:
    from pandas import DataFrame

Levels = tuple[tuple[str, str], ...]  # keys, each with its value as text


@dataclass(frozen=True, eq=False)
class Entry:
    """One run. One that did not finish has no evidence, and a reason."""

    id: str
    settings: Settings
    record: Mapping[str, Any]
    metrics: Mapping[str, float] = field(default_factory=dict)
    evidence: Mapping[str, DataFrame] = field(default_factory=dict)
    """By cohort: the run's own, and those that it was validated on."""


@dataclass(frozen=True)
class Contrast:
    """One level of a factor against its first, as two weighted means of variants."""

    factor: str
    level: str
    reference: str
    side: Mapping[Levels, float]
    other: Mapping[Levels, float]


@dataclass(frozen=True, eq=False)
class Condition:
    """The runs on one choice of data and outcome."""

    levels: Levels
    variants: Mapping[Levels, Sequence[Entry]]
    """Each choice of the factors, to its runs. Those have the same seeds in the same order in every variant."""

    def contrasts(self) -> Iterator[Contrast]:
        """For each factor and level, its variants against those with the first level, matched in the other factors."""
        variants = {levels: dict(levels) for levels in self.variants}
        for keys in _factors(list(variants.values())):
            # A method's parameters belong to it, so its level is the mean over them.
            groups: dict[str, dict[Levels, list[Levels]]] = defaultdict(lambda: defaultdict(list))
            for levels, values in variants.items():
                if keys[0] in values:
                    others = tuple(pair for pair in levels if not any(_is_within(pair[0], key) for key in keys))
                    groups[", ".join(values[key] for key in keys)][others].append(levels)
            (reference, first), *later = groups.items()
            for level, own in later:
                if matched := [others for others in own if others in first]:
                    side, other = (_weights([group[others] for others in matched]) for group in (own, first))
                    yield Contrast(", ".join(keys), level, reference, side, other)


@dataclass(frozen=True, eq=False)
class Design:
    conditions: Sequence[Condition]
    notes: Sequence[str]

    @classmethod
    def of(cls, entries: Sequence[Entry], levels: Mapping[Entry, Mapping[str, str]], *, is_sweep: bool) -> Design:
        """`entries` are the runs that have a score, and `levels` are as from `levels_of`.

        Among stored runs that are no sweep, other data make a condition only where each has several variants.
        Otherwise the runs are ranked on the recordings that they share.
        """
        keys = list(dict.fromkeys(key for entry in entries for key in levels[entry]))
        seeds = [key for key in keys if key.rpartition(".")[2] == "seed"]
        outcome = [key for key in keys if _changes_outcome(key, entries)]
        data = [key for key in keys if _is_within(key, "dataset") and key not in (*seeds, *outcome)]

        def chosen(entry: Entry, some: Sequence[str]) -> Levels:
            return tuple((key, levels[entry][key]) for key in keys if key in some and key in levels[entry])

        if not is_sweep and min(map(len, _grouped(entries, [chosen(entry, data) for entry in entries]).values())) < 2:
            data = []
        conditions, notes = [], []
        factors = [key for key in keys if key not in (*seeds, *outcome, *data)]
        for own_levels, runs in _grouped(entries, [chosen(entry, [*outcome, *data]) for entry in entries]).items():
            variants = _grouped(runs, [chosen(entry, factors) for entry in runs])
            by_seed = {name: {chosen(entry, seeds): entry for entry in own} for name, own in variants.items()}
            common = [seed for seed in next(iter(by_seed.values())) if all(seed in own for own in by_seed.values())]
            if not common:  # each variant has seeds of its own, so they replicate nothing
                variants = _grouped(runs, [chosen(entry, [*factors, *seeds]) for entry in runs])
            else:
                variants = {name: [own[seed] for seed in common] for name, own in by_seed.items()}
                if any(len(own) > len(common) for own in by_seed.values()):
                    notes.append("Some variants lack a seed, so only the seeds that all of them have are pooled.")
            conditions.append(Condition(own_levels, variants))
        return cls(conditions, list(dict.fromkeys(notes)))


def levels_of(entries: Sequence[Entry]) -> dict[Entry, dict[str, str]]:
    """What tells each run from the others, as text by key: its settings, its command, its corrections, or its id."""
    differing = differing_settings([entry.settings for entry in entries])
    levels = {entry: {key: _text(value) for key, value in own.items()} for entry, own in zip(entries, differing)}
    further = {
        "tuned": [cell(entry.record.get("command") == "tune") for entry in entries],
        "corrections": [str(entry.record.get("corrections", {}).get("count", 0)) for entry in entries],
    }
    for key, values in further.items():
        if len(set(values)) > 1:
            for entry, value in zip(entries, values):
                levels[entry][key] = value
    if len({tuple(own.items()) for own in levels.values()}) < len(entries):
        return {entry: own | {"run": entry.id[:8]} for entry, own in levels.items()}
    return levels


def in_text(levels: Levels) -> str:
    return " ".join(f"{key}={value}" for key, value in levels)


def _text(value: Any) -> str:
    """With all its digits, so that two levels never read alike."""
    return f"{value:.12g}" if isinstance(value, float) else cell(value) or "null"


def _changes_outcome(key: str, entries: Sequence[Entry]) -> bool:
    declared = {
        f"study.{name}"
        for entry in entries
        for name in getattr(entry.settings.study, "outcome_parameters", ("outcome",))
    }
    return any(_is_within(key, outer) for outer in (*declared, "shuffle_labels", "dataset.columns"))


def _is_within(key: str, outer: str) -> bool:
    return key == outer or key.startswith(f"{outer}.")


def _grouped(entries: Sequence[Entry], keys: Sequence[Levels]) -> dict[Levels, list[Entry]]:
    groups: dict[Levels, list[Entry]] = defaultdict(list)
    for key, entry in zip(keys, entries):
        groups[key].append(entry)
    return dict(groups)


def _factors(variants: Sequence[Mapping[str, str]]) -> list[list[str]]:
    """The keys that have several levels. Keys that always change together, as those of a preset do, are one factor."""
    by_pattern: dict[tuple[int, ...], list[str]] = defaultdict(list)
    for key in dict.fromkeys(key for own in variants for key in own):
        values = [own.get(key) for own in variants]
        if len(set(values) - {None}) > 1:
            by_pattern[tuple(-1 if value is None else values.index(value) for value in values)].append(key)
    return list(by_pattern.values())


def _weights(groups: Sequence[Sequence[Levels]]) -> dict[Levels, float]:
    """Each group counts alike, and so does each variant within one."""
    return {levels: 1 / len(groups) / len(group) for group in groups for levels in group}
