"""A small fitted network, as plain data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Network:
    """One hidden layer of tanh units."""

    lowest: np.ndarray
    highest: np.ndarray
    """Of each input in training. An input is held between them, so that nothing is extrapolated."""
    hidden_weights: np.ndarray
    hidden_biases: np.ndarray
    output_weights: np.ndarray
    output_biases: np.ndarray

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Network:
        return cls(*(np.array(stored[field.name], float) for field in fields(cls)))

    def to_json(self) -> dict[str, Any]:
        return {name: np.vectorize(lambda x: float(f"{x:.5g}"))(values).tolist() for name, values in vars(self).items()}

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        """An undefined input counts as the middle of its range."""
        held = np.where(np.isnan(inputs), (self.lowest + self.highest) / 2, inputs.clip(self.lowest, self.highest))
        return np.tanh(held @ self.hidden_weights + self.hidden_biases) @ self.output_weights + self.output_biases
