"""A training recording, as `fit` gets it."""

from __future__ import annotations

import mmap
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from afx.contracts.analysis import Analysis

Rhythms = Sequence[tuple[str, float, float]]


class LabelWatch:
    """Whether any label was read. It is shared memory, so that it hears of a data loader's forked processes too."""

    def __init__(self) -> None:
        self._flag = mmap.mmap(-1, 1)

    def note(self) -> None:
        self._flag[0] = 1

    @property
    def was_read(self) -> bool:
        return bool(self._flag[0])

    def __reduce__(self) -> tuple[Any, ...]:
        self.note()  # what happens to a copy cannot be seen
        return LabelWatch, ()


class Example:
    """One training recording. Its ECG is loaded when it is asked for, and is not kept.

    Attributes:
        analysis: An `afx.Analysis` with the stages before the method that learns.
        record, patient, label: Text. The label is None if there is none.
        reference_beats, rhythms, true_atrial: What its data set knows to be true; None if it does not.

    Example:
        >>> @afx.method("features", "above_usual")
        ... class AboveUsual:
        ...     def fit(self, examples, seed):
        ...         return {"rr_s": np.mean([example.analysis.beats.rr_s.mean() for example in examples])}
        ...
        ...     def __call__(self, analysis):
        ...         return {"above_usual_s": analysis.beats.rr_s.mean() - self.learnt["rr_s"]}
        >>> "above_usual_s" in afx.run(*small, "+features=above_usual").features
        True
    """

    def __init__(
        self,
        load: Callable[[], Analysis],
        record: str,
        patient: str,
        label: str | None = None,
        rhythms: Rhythms = (),
        watch: LabelWatch | None = None,
    ) -> None:
        self.record, self.patient = record, patient
        self._load, self._label, self._rhythms, self._watch = load, label, rhythms, watch or LabelWatch()

    def __repr__(self) -> str:
        return f"<Example: {self.record}>"

    @property
    def analysis(self) -> Analysis:
        return self._load()

    @property
    def label(self) -> str | None:
        self._watch.note()
        return self._label

    @property
    def rhythms(self) -> Rhythms | None:
        """Rows of 'AF', 'flutter' or 'other', with the start and the end in seconds. They count as a label."""
        self._watch.note()
        return self._rhythms or None

    @property
    def reference_beats(self) -> np.ndarray | None:
        """As sample indices. They count as a label."""
        self._watch.note()
        return self.analysis.raw.reference_beats

    @property
    def true_atrial(self) -> np.ndarray | None:
        """Samples x leads, in mV. It counts as a label."""
        self._watch.note()
        return self.analysis.raw.true_atrial
