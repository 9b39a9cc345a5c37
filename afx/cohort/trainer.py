"""Fit the methods that have not learnt yet, on chosen patients alone."""

from __future__ import annotations

import inspect
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from afx.basics.errors import InputError
from afx.cohort.fits import Fit, FitTask, Lesson
from afx.cohort.flags import exclusion
from afx.cohort.holter import windows
from afx.cohort.measurer import Measurer
from afx.cohort.rows import FeatureRow, RowTask
from afx.cohort.sources import HashedSource
from afx.config.frozen import without_folders
from afx.config.settings import Settings
from afx.contracts.kinds import STACKED, name_of
from afx.contracts.splits import dealt
from afx.contracts.weights import LEARNT, Past, Weights, family_of, key_of, require_fitted
from afx.pipeline.cached import Recipe
from afx.pipeline.fingerprints import CodeDigests, digest

if TYPE_CHECKING:
    from pandas import DataFrame

CROSS_FOLDS = 5
Patients = frozenset[str]
_AT_ONCE = 10  # training sets whose weights are in memory together
# The stage that a recording must reach to be an example, and the kinds that come before a method.
_REACHED = {"preprocess": "ecg", "detector": "ecg", "episodes": "beats", "canceller": "lead", "features": "atrial"}
_BEFORE = {
    "preprocess": (),
    "detector": ("preprocess",),
    "episodes": ("preprocess", "detector"),
    "canceller": ("preprocess", "detector"),
    "features": ("preprocess", "detector", "canceller", "spectrum", "transform"),
}


class Fitted(NamedTuple):
    """The settings with weights from some patients, and the rows that a model may be trained and tested on."""

    settings: Settings
    rows: dict[str, FeatureRow]
    cross_fitted: dict[str, Settings]
    """The records that were measured with weights from the other training patients, to those settings."""


@dataclass(frozen=True, eq=False)
class Trainer:
    measurer: Measurer
    settings: Settings
    records: DataFrame
    """With the labels that a study is to see, which a control has shuffled."""
    progress: bool
    _lessons: dict[tuple[str, str, str], list[Lesson] | str] = field(default_factory=dict)
    measured_flags: set[str] = field(default_factory=set)
    """Those by which the examples so far were judged."""

    def rows(self, splits: Sequence[tuple[Patients, Patients]], *, all_held_out: bool = False) -> Iterator[Fitted]:
        """For each pair of training and test patients.

        What has learnt from labels flatters its own training rows. So those are cross-fitted: each is measured with
        weights from the other training patients. `all_held_out` does so for any method, where every row is scored.
        """
        for start in range(0, len(splits), _AT_ONCE):
            some = splits[start : start + _AT_ONCE]
            label = f"fits for folds {start + 1}-{start + len(some)} of {len(splits)}" if splits[1:] else "fits"
            wholes = self.fitted([train for train, _ in some], label)
            folds = [
                self._cross_folds(train) if all_held_out or self.read_labels(own) else []
                for (train, _), own in zip(some, wholes)
            ]
            crossed = iter(self.fitted([train - fold for (train, _), own in zip(some, folds) for fold in own], label))
            for (train, test), whole, own in zip(some, wholes, folds):
                rows = self._measure(whole, test - train if own else train | test, is_first=not splits[1:])
                cross_fitted: dict[str, Settings] = {}
                for fold in own:
                    held_out = self._measure(settings := next(crossed), fold, is_first=not splits[1:])
                    rows |= held_out
                    cross_fitted |= dict.fromkeys(held_out, settings)
                yield Fitted(whole, rows, cross_fitted)

    def fitted(self, groups: Sequence[Patients], label: str) -> list[Settings]:
        """The settings with the weights from each group. A method learns after those that come before it."""
        require_fitted(method for method in self.settings.learners if method.learnt is not None)
        found = [self.settings] * len(groups)
        for key in map(key_of, self.settings.unfitted):
            fits = [self._fit(settings, key, group) for settings, group in zip(found, groups)]
            outcomes = self.measurer.runner.run(FitTask(), fits, label if self.progress else None)
            for reason in (each["reason"] for each in outcomes if "reason" in each):
                raise InputError(f"The fit of {key} ended: {reason}")
            weights = (Weights.from_bytes(each["weights"].tobytes()) for each in outcomes)
            found = [settings.with_learnt(key, own) for settings, own in zip(found, weights)]
        return found

    def read_labels(self, fitted: Settings) -> bool:
        keys = set(map(key_of, self.settings.unfitted))
        return any(method.learnt.past.read_labels for method in fitted.learners if key_of(method) in keys)

    def lessons(
        self, settings: Settings, method: Any, patients: Patients
    ) -> tuple[Recipe, list[Lesson], dict[str, str]]:
        """The stages before a method, its examples, and why each other recording of these patients is none."""
        kind, rows = key_of(method).partition(".")[0], self.records[self.records["patient"].isin(patients)]
        before = settings.pipeline.before(kind, method)
        by_flags = kind == "features" and settings.options.exclude_flags
        recipe = self.measurer.recipe(settings, before if by_flags else replace(before, features=()))
        task = RowTask(recipe, settings["windows"].above_s, "features" if by_flags else _REACHED[kind])
        keys = {name: (recipe.key, kind, name) for name in rows["record"].tolist()}
        if new := [name for name, key in keys.items() if key not in self._lessons]:
            self._lessons.update({keys[name]: own for name, own in self._usable(task, rows, new).items()})
        found = {name: self._lessons[key] for name, key in keys.items()}
        unusable = {name: own for name, own in found.items() if isinstance(own, str)}
        return recipe, [lesson for own in found.values() if not isinstance(own, str) for lesson in own], unusable

    def _fit(self, settings: Settings, key: str, patients: Patients) -> Fit:
        method = next(each for each in settings.unfitted if key_of(each) == key)
        recipe, lessons, unusable = self.lessons(settings, method, patients)
        if not lessons:
            first = next(iter(unusable.values()), "There is no training patient.")
            raise InputError(f"{key} has no usable recording to learn from. {first}")
        version, source = code_of(method, settings, self.measurer.runner.code)
        own_settings = training_settings(self.settings, method)
        past = Past(family_of(method), own_settings, settings.options.seed, version=version, source=source)
        return Fit(method, self.measurer.runner.code.method(method), recipe, lessons, past)

    def _usable(self, task: RowTask, rows: DataFrame, names: Collection[str]) -> dict[str, list[Lesson] | str]:
        """A long recording is an example in pieces. One that fails in an earlier stage never reaches `fit`."""
        runner, label = self.measurer.runner, "examples" if self.progress else None
        found: dict[str, Any] = self.measurer.sources.excerpts(self.settings, names)
        parts = {name: part for name, part in found.items() if not isinstance(part, str)}
        facts = dict(zip(parts, task.rows(runner, list(parts.values()), label)))
        cut = {name: _pieces(parts[name], row.long_s, task.longest_s) for name, row in facts.items() if row.long_s}
        probes = iter(replace(task, longest_s=None).rows(runner, [x for own in cut.values() for x in own], label))
        whose = {name: own for name, *own in rows[["record", "patient", "label"]].itertuples(index=False)}
        records = {record.name: record for record in self.measurer.cohort.records}
        exclude_flags = self.settings.options.exclude_flags
        for name, row in facts.items():
            pieces = [(piece, next(probes)) for piece in cut[name]] if name in cut else [(parts[name], row)]
            reasons = [own.reason or exclusion(own, records[name], exclude_flags).reason for _, own in pieces]
            self.measured_flags.update(*(own.measured_flags for _, own in pieces))
            patient, text = whose[name]
            found[name] = [
                Lesson(
                    x,
                    row.fingerprint,
                    name,
                    patient,
                    text if isinstance(text, str) else None,
                    _within(records[name].rhythms, x),
                )
                for (x, _), reason in zip(pieces, reasons)
                if not reason
            ] or reasons[0]
        return found

    def _cross_folds(self, patients: Patients) -> list[Patients]:
        if len(patients) < 2:
            raise InputError(
                f"{key_of(self.settings.unfitted[0])} must learn from other patients than it measures, and the cohort "
                "has one. Add patients, or give it weights from `afx train`."
            )
        rows = self.records[self.records["patient"].isin(patients)]
        return dealt(
            rows["patient"].tolist(), rows["label"].fillna("").tolist(), CROSS_FOLDS, self.settings.options.seed, 0
        )

    def _measure(self, settings: Settings, patients: Patients, *, is_first: bool) -> dict[str, FeatureRow]:
        names = self.records["record"][self.records["patient"].isin(patients)].tolist()
        return self.measurer.measure(settings, names, progress=self.progress and is_first) if names else {}


def training_settings(settings: Settings, method: Any) -> dict[str, Any]:
    """A method's own parameters and the stages before it, by config key. A path may name a person, so it is cut."""
    key = key_of(method)
    kind, tree = key.partition(".")[0], settings.tree
    own = tree[kind][name_of(method)] if kind in STACKED else tree[kind]
    nodes = {"own": own} | {earlier: tree[earlier] for earlier in _BEFORE[kind]}
    return without_folders({**nodes, "own": {name: value for name, value in own.items() if name != LEARNT}})


def code_of(method: Any, settings: Settings, code: CodeDigests) -> tuple[str, str]:
    """The version of a method's package, and a digest of its source that is the same in every process."""
    cls, kind = type(method), key_of(method).partition(".")[0]
    version, package = settings.registry.get(kind, name_of(method)).version, cls.__module__.split(".")[0]
    whole = code.package(package) if hasattr(method, "learns_as") else code.source_of(cls)
    if package in code.known:
        return version, whole
    # A notebook or a script is no package, so the class's own text has to do.
    functions = (each for each in vars(cls).values() if inspect.isfunction(each))
    with suppress(OSError, TypeError):
        return version, digest(
            *(inspect.getsource(each) for each in functions if each.__name__[:2] != "__" or each.__name__ == "__call__")
        )
    return version, ""


def _pieces(part: HashedSource, span_s: float, longest_s: float | None) -> list[HashedSource]:
    start_s = part.source.start_s or 0.0
    return windows.cut(part, (start_s, start_s + span_s), longest_s or span_s)


def _within(rhythms: Iterable[tuple[str, float, float]], part: HashedSource) -> tuple[tuple[str, float, float], ...]:
    """In the part's own time."""
    first, last = part.source.start_s or 0.0, part.source.end_s or float("inf")
    spans = ((name, max(start, first) - first, min(end, last) - first) for name, start, end in rhythms)
    return tuple(span for span in spans if span[2] > span[1])
