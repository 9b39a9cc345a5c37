"""The Python interface for one recording. Each keyword takes a method's name or an instance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from afx.config.folders import default_choices
from afx.contracts.analysis import Analysis
from afx.contracts.kinds import STACKED
from afx.contracts.signals import Atrial, Recording
from afx.errors import InputError
from afx.pipeline.analysis import PipelineAnalysis
from afx.pipeline.stages import Pipeline
from afx.reading.units import check_millivolts
from afx.registry.catalog import installed


def create(kind: str, name: str, /, **parameters: Any) -> Any:
    """Make an installed method, with validated parameters."""
    return installed().create(kind, name, **parameters)


def detect(ecg: Recording, *, preprocess: Any = None, detector: Any = None) -> np.ndarray:
    """The beat positions, as sample indices of `ecg`."""
    return analysis_of(ecg, "auto", preprocess=preprocess, detector=detector).beats.samples


def extract(
    ecg: Recording, *, lead: str = "auto", preprocess: Any = None, detector: Any = None, canceller: Any = None
) -> Atrial:
    """The f-waves of one lead."""
    if not isinstance(lead, str | None) or str(lead).lower() == "all":
        raise InputError(f"lead={lead!r} is not a name of one lead. Call afx.extract for each of them.")
    return analysis_of(ecg, lead, preprocess=preprocess, detector=detector, canceller=canceller).atrial


def analyze(
    ecg: Recording,
    *,
    lead: str | Sequence[str] = "auto",
    preprocess: Any = None,
    detector: Any = None,
    canceller: Any = None,
    spectrum: Any = None,
    transform: Any = None,
    features: Any = None,
) -> dict[str, float]:
    """The features of one recording, by name. `preprocess` and `features` also take lists.

    With `lead="all"` or a list of leads, a feature of one lead is given for each, as in `amplitude_mv_V1`.
    """
    return analysis_of(
        ecg,
        lead,
        preprocess=preprocess,
        detector=detector,
        canceller=canceller,
        spectrum=spectrum,
        transform=transform,
        features=features,
    ).features()


def analysis_of(ecg: Recording, lead: str | Sequence[str], **chosen: Any) -> Analysis:
    if not isinstance(ecg, Recording):
        raise InputError(f"Expected a Recording, not {type(ecg).__name__}. Use afx.read(path) or afx.Recording(x, fs).")
    if isinstance(lead, list | tuple) and lead and all(isinstance(name, str) for name in lead):
        lead = tuple(lead)
    elif not isinstance(lead, str | None):
        raise InputError(f"lead={lead!r} is not a name. Give 'auto', 'all', a list, or one of {', '.join(ecg.leads)}.")
    check_millivolts(ecg)
    unused: dict[str, Any] = dict.fromkeys(("canceller", "spectrum", "transform")) | {"features": ()}
    methods = unused | {kind: _resolve(kind, choice) for kind, choice in chosen.items()}
    return PipelineAnalysis(lambda: ecg, Pipeline(lead=lead or "auto", **methods))


def _resolve(kind: str, choice: Any) -> Any:
    def instance(item: Any) -> Any:
        return create(kind, item) if isinstance(item, str) else item() if isinstance(item, type) else item

    if choice is None:
        choice = default_choices()[kind]
    if kind in STACKED:
        return tuple(map(instance, choice if isinstance(choice, list | tuple) else [choice]))
    return instance(choice)
