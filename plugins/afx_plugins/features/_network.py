"""A small fitted network, as plain data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields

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
    def of(cls, arrays: Mapping[str, np.ndarray] | None, prefix: str = "") -> Network:
        assert arrays is not None
        return cls(*(arrays[prefix + field.name] for field in fields(cls)))

    def arrays(self, prefix: str = "") -> dict[str, np.ndarray]:
        return {prefix + name: values for name, values in vars(self).items()}

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        """An undefined input counts as the middle of its range."""
        held = np.where(np.isnan(inputs), (self.lowest + self.highest) / 2, inputs.clip(self.lowest, self.highest))
        return np.tanh(held @ self.hidden_weights + self.hidden_biases) @ self.output_weights + self.output_biases
