"""Observe what a method's `fit` reads: which of its own parameters, and whether any known truth."""

from __future__ import annotations

import copy
from typing import Any

from afx.contracts.analysis import Analysis
from afx.contracts.example import LabelWatch
from afx.contracts.kinds import MARK
from afx.contracts.registry.parameters import parameters
from afx.contracts.signals import Recording
from afx.contracts.weights import LEARNT


class ParameterWatch:
    """Gives a copy of a method that notes which of its attributes are read."""

    def __init__(self, method: Any) -> None:
        cls: Any = type(method)
        read: set[str] = set()
        self._original, self._read, self._parameters = method, read, parameters(cls)

        def noted(instance: Any, name: str) -> Any:
            read.add(name)
            return cls.__getattribute__(instance, name)

        def pickled(instance: Any, protocol: int) -> Any:
            read.update(self._parameters)  # what happens to a copy in another process cannot be seen
            return copy.copy, (method,)

        marks = {name: vars(cls)[name] for name in (MARK, LEARNT, "__module__") if name in vars(cls)}
        watched = type(cls.__name__, (cls,), marks | {"__getattribute__": noted, "__reduce_ex__": pickled})
        self.method = copy.copy(method)
        object.__setattr__(self.method, "__class__", watched)

    @property
    def read_parameters(self) -> tuple[str, ...]:
        """All of them, if `fit` read a value that the method had derived from its parameters beforehand."""
        names = [name for name in self._parameters if name != LEARNT]
        derived = {*vars(self._original), "__dict__"} - {*names, LEARNT}
        return tuple(name for name in names if name in self._read or derived & self._read)


@Analysis.register
class WatchedAnalysis:
    """An analysis that tells a `LabelWatch` when the truth in its `raw` is read."""

    def __init__(self, analysis: Analysis, watch: LabelWatch) -> None:
        self._analysis, self._watch = analysis, watch

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # as pickle asks, before there is an analysis
            raise AttributeError(name)
        return getattr(self._analysis, name)

    @property
    def raw(self) -> Recording:
        watched = object.__new__(_WatchedRecording)
        vars(watched).update(vars(self._analysis.raw), _watch=self._watch)
        return watched


class _WatchedRecording(Recording):
    def __getattribute__(self, name: str) -> Any:
        value = super().__getattribute__(name)
        if name in ("true_atrial", "reference_beats") and value is not None and "_watch" in vars(self):
            vars(self)["_watch"].note()
        return value
