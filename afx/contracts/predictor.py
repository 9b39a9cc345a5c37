"""What every stored model can do, whether it gives a class or a risk."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from afx.basics.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame, Series

    from afx.contracts.measurements import Measurements

Covariates = Mapping[str, Sequence[str]]  # each column with its categories, or with none for a number


class Predictor(ABC):
    inputs: tuple[str, ...]
    covariates: Covariates
    """The cohort's columns among the inputs, where they come last."""
    records: tuple[str, ...]
    """Those that it learnt from, where that is known."""

    @abstractmethod
    def predict(self, rows: DataFrame) -> dict[str, np.ndarray]: ...

    @abstractmethod
    def to_json(self) -> dict[str, Any]: ...

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The part of its stored form that is too large for JSON."""
        return {}

    @abstractmethod
    def usual_range(self, name: str) -> tuple[float, float]:
        """Where an input lay in training."""

    @property
    def features(self) -> tuple[str, ...]:
        """The inputs that are measured in the ECG."""
        return self.inputs[: len(self.inputs) - sum(max(1, len(levels) - 1) for levels in self.covariates.values())]

    def rows_of(self, data: Measurements) -> DataFrame:
        """The table, with the covariates as this model takes them."""
        terms: dict[str, np.ndarray] = {}
        for name, levels in self.covariates.items():
            try:
                terms |= replace(data.column(name, categories=bool(levels)), name=name).terms(levels)
            except InputError as error:
                needed = ", ".join(self.covariates)
                raise InputError(f"The model needs a manifest with these columns: {needed}. {error}") from None
        return data.table.assign(**terms) if terms else data.table

    def why_unpredicted(self, row: Mapping[str, Any]) -> str | None:
        """For a row of `rows_of`."""
        for name in (name for name in self.inputs if not is_defined(row.get(name))):
            if name in self.features:
                return f"Its {name} is undefined."
            return f"Its {name.partition('=')[0]} is missing, or is a category that the model never saw."
        return None

    def unit_doubts(self, data: Measurements) -> list[str]:
        """Warnings of covariates that new patients seem to have in another unit."""
        rows, found = self.rows_of(data), []
        for name in (name for name, levels in self.covariates.items() if not levels and rows[name].notna().any()):
            (low, high), middle = self.usual_range(name), rows[name].median()
            if not low - 0.2 * (high - low) <= middle <= high + 0.2 * (high - low):
                found.append(
                    f"The column `{name}` has a median of {middle:.4g}, which is outside what the model learnt from. "
                    "Check that it has the unit that it had in training."
                )
        return found


def covariates_from_json(stored: Mapping[str, Any]) -> Covariates:
    return {str(name): tuple(map(str, levels)) for name, levels in stored.get("covariates", {}).items()}


def matrix(rows: DataFrame, inputs: Sequence[str]) -> np.ndarray:
    """Rows x inputs. For an array it is rows x its shape, and for several arrays rows x inputs x their one shape."""
    columns = [rows[name] for name in inputs]
    if not (arrays := [name for name, column in zip(inputs, columns) if is_array(column)]):
        return np.column_stack([column.to_numpy(float) for column in columns])
    stacks = [np.stack(rows[name].tolist()) for name in arrays]
    if len(arrays) < len(inputs) or len({each.shape for each in stacks}) > 1:
        raise InputError(
            f"The input {arrays[0]} is an array, so any other must be an array of its shape, and there can be no "
            "covariate. Change study.inputs, or let one feature method join them."
        )
    return np.stack(stacks, axis=1) if stacks[1:] else stacks[0]


def is_array(column: Series) -> bool:
    return column.dtype == object and any(isinstance(cell, np.ndarray) for cell in column.tolist())


def is_defined(value: Any) -> bool:
    return value is not None and bool(np.isfinite(value).all())
