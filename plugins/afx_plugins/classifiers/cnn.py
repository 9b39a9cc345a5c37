from typing import Annotated, Any

from annotated_types import Interval

import afx


@afx.method("classifier", "cnn")
class Cnn:
    """A small convolutional network in PyTorch, for a feature that is an array. It needs the extra `torch`.

    The array's last axis is time, and the others are its channels. Each recording is standardised. Each layer is a
    convolution of seven samples, batch normalisation, a rectifier and a halving of the rate. The last one's mean and
    maximum over time, with the recording's mean and log SD, give the classes. AdamW trains it with balanced class
    weights, on arrays that are shifted in time at random.

    Some of the training patients are held back. The weights are those of the epoch that did best on them, and they set
    the temperature of the probabilities. A stored model holds those weights, and no signal.
    """

    citation = afx.Citation("a convolutional network of {layers} layers, stopped early on held-back training patients")
    takes_arrays = calibrated = True

    layers: Annotated[afx.Count, afx.Search(2, 8)] = 6
    """How many convolutions."""
    width: Annotated[afx.Count, afx.Search(8, 64, log=True)] = 24
    """The channels of each."""
    learning_rate: Annotated[afx.Positive, afx.Search(1e-4, 1e-2, log=True)] = 3e-3
    """AdamW's."""
    epochs: afx.Count = 100
    """The most passes over the training recordings."""
    patience: afx.Count = 15
    """Stop after this many passes with no gain on the held-back patients."""
    held_back_percent: Annotated[float, Interval(gt=0, le=50)] = 20.0
    """Of the training patients of each class."""
    device: str = "cpu"
    """Where to train, such as `cuda` or `mps`. Only `cpu` repeats to the last digit. Prediction is on the CPU."""

    def __call__(self, seed: int) -> Any:
        try:
            from afx_plugins.classifiers._cnn import CnnClassifier
        except ImportError as error:
            raise afx.InputError(
                f"It needs PyTorch ({error}). Install the extra `torch`, with pip install '.[torch]' in afx's "
                "folder, or use classifier=rocket, which needs nothing more."
            ) from None
        return CnnClassifier(self, seed)
