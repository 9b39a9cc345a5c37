"""The samples of a text format whose header says what its columns are."""

import io
import re

import numpy as np

import afx


def text_samples(text: str, widths: range) -> np.ndarray:
    """Rows x columns, of which there must be one of `widths`. Commas are decimal marks unless they alone separate."""
    text = text.strip()
    first = text[: 2**16].partition("\n")[0].strip()
    is_spaced = re.search(r"\d[ \t;]+[-+.\d]", first) or widths[-1] == 1
    text = text.replace(",", "." if is_spaced else " ").replace(";", " ")
    afx.SignalFile.check_size(text.count("\n") + 1, widths[-1])
    try:
        values = np.loadtxt(io.StringIO(text), ndmin=2, comments=None) if text else np.empty((0, widths[0]))
    except ValueError:
        raise afx.InputError("Its rows of samples are truncated, or hold other text. Export it again.") from None
    if values.shape[1] not in widths:
        raise afx.InputError(
            f"Its header lists {widths[0]} columns, and its rows have {values.shape[1]}. Export it again."
        )
    return values
