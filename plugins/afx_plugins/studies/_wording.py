"""Numbers and lists as they stand in a study's sentences."""

import re
from collections.abc import Mapping, Sequence

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.studies._metrics import estimate_in


def p_text(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"


def with_interval(estimate: Sequence[float], form: str, unit: str = "", remark: str = "") -> str:
    """For a headline, as in `0.81 (95 % interval 0.70 to 0.92; chance 0.5)`. `form` is a format such as `.2f`."""
    large = re.sub(r"\.\dg", ".0f", form)  # with no exponent
    value, low, high = (format(number, large if 999 < abs(number) < 1e7 else form) for number in estimate)
    return f"{value}{unit} (95 % interval {low} to {high}{'; ' * bool(remark)}{remark})"


def held_out(metrics: Mapping[str, float], score: str) -> str:
    """The short form, as in `0.810 (0.700 to 0.920)`."""
    value, low, high = estimate_in(metrics, score)
    return f"{value:.3f} ({low:.3f} to {high:.3f})" if np.isfinite(low + high) else f"{value:.3f}"


def first_few(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves the other letters as they are."""
    return text[:1].upper() + text[1:]


def holm_sentence(tests: int) -> list[str]:
    """For the methods, if there was anything to correct."""
    sentence = afx.Sentence(f"P-values were corrected for all {tests} tests by Holm's method.", [references.HOLM])
    return [sentence] if tests > 1 else []
