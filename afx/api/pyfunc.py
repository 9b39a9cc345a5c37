"""A stored model as `mlflow.pyfunc.load_model` gives it."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from afx.api.cohorts import as_manifest, is_path
from afx.basics.scratch import scratch_folder
from afx.contracts.registry.catalog import with_own_methods

if TYPE_CHECKING:
    from pandas import DataFrame


class PyfuncModel:
    """The whole pipeline and the model of a run, from the run's folder `model`."""

    def __init__(self, folder: str) -> None:
        from afx.store.runs.files import RunFiles

        self._files = RunFiles.in_folder(Path(folder), with_own_methods())
        self._model, self._settings = self._files.model()

    def predict(self, model_input: Any) -> DataFrame:
        """A row for each recording, in the order given. One that has no prediction has the reason in `skipped`.

        Args:
            model_input: Recordings in any form that `afx.predict` takes, or a DataFrame of the model's inputs.
        """
        import pandas as pd

        from afx.store.runs.workspace import Workspace
        from afx.workflows.predict import predictions_for

        if isinstance(model_input, pd.DataFrame) and set(self._model.inputs) <= set(model_input):
            return pd.DataFrame(self._model.predict(model_input), index=model_input.index)
        with Workspace() as workspace, scratch_folder() as scratch:
            path = Path(model_input) if is_path(model_input) else as_manifest(model_input, scratch)
            return predictions_for(workspace, self._files, self._model, self._settings, path)
