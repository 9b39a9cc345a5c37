"""A recording's analysis from methods that are named or given in Python, with no config file and no cache."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from afx.basics.errors import InputError
from afx.config.folders import default_choices
from afx.contracts.kinds import STACKED
from afx.contracts.registry.catalog import with_own_methods
from afx.contracts.signals import Recording
from afx.contracts.weights import require_fitted
from afx.files.reading.units import check_millivolts
from afx.pipeline.analysis import PipelineAnalysis
from afx.pipeline.stages import Pipeline


def analysis_of(ecg: Recording, lead: str | Sequence[str], **chosen: Any) -> PipelineAnalysis:
    if isinstance(lead, list | tuple) and lead and all(isinstance(name, str) for name in lead):
        lead = tuple(lead)
    elif not isinstance(lead, str | None):
        raise InputError(f"lead={lead!r} is not a name. Give 'auto', 'all', a list, or one of {', '.join(ecg.leads)}.")
    check_millivolts(ecg)
    unused: dict[str, Any] = dict.fromkeys(("detector", "canceller", "spectrum", "transform")) | {"features": ()}
    methods = unused | {kind: _resolve(kind, choice) for kind, choice in chosen.items()}
    require_fitted(each for kind, own in methods.items() for each in (own if kind in STACKED else [own]))
    return PipelineAnalysis(lambda: ecg, Pipeline(lead=lead or "auto", **methods))


def _resolve(kind: str, choice: Any) -> Any:
    def instance(item: Any) -> Any:
        if isinstance(item, str):
            return with_own_methods().create(kind, item)
        return item() if isinstance(item, type) else item

    if choice is None:
        choice = default_choices()[kind]
    if kind in STACKED:
        return tuple(map(instance, choice if isinstance(choice, list | tuple) else [choice]))
    return instance(choice)
