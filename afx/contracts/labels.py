"""Which of a cohort's labels a setting names."""

from collections.abc import Iterable


def label_among(name: str, labels: Iterable[str]) -> str:
    """The label or condition that a study's parameter names.

    Args:
        name: As the parameter has it.
        labels: As the cohort spells them.

    Returns:
        The only one that is the same number, or the same true or false; else `name` as it is.

    Example:
        >>> afx.label_among("true", ["True", "False"]), afx.label_among("1.10", ["1.1", "1.10"])
        ('True', '1.10')
    """
    same = {label for label in labels if _meaning(label) == _meaning(name)}
    return same.pop() if len(same) == 1 else name


def _meaning(text: str) -> float | str:
    """All that is left of a label that came as a number or a bool, from Python or from an earlier release."""
    try:
        return float(text)
    except ValueError:
        return text.lower() if text.lower() in ("true", "false") else text
