"""Numbers as text, with the same digits in a whole column."""

import math
from collections.abc import Callable, Iterable

_MOST_DECIMALS, _MOST_DIGITS = 4, 6
_PLAIN = (1e-4, 1e7)  # a number outside this range is written with an exponent


def even_digits(values: Iterable[float], digits: int = 3) -> Callable[[float], str]:
    """Make the function that writes each number of a column with the same count of decimals.

    Where the sizes differ too much for that, as between features in different units, each number has `digits`
    significant digits instead.

    Args:
        values: The numbers of the column.
        digits: The significant digits of their median. The smallest gets two at least.

    Returns:
        A function from a number to its text, which is empty for NaN.

    Example:
        >>> list(map(afx.even_digits([0.5, 1.25]), [0.5, 1.25]))
        ['0.50', '1.25']
    """
    sizes = sorted(abs(value) for value in values if math.isfinite(value) and value)
    decimals: int | None = digits - 1
    if sizes:
        least, usual, largest = (_magnitude(size) for size in (sizes[0], sizes[len(sizes) // 2], sizes[-1]))
        decimals = max(0, digits - 1 - usual, 1 - least)
        if decimals > _MOST_DECIMALS or decimals + largest >= _MOST_DIGITS:
            decimals = None

    def text(value: float) -> str:
        if not math.isfinite(value):
            return "" if math.isnan(value) else str(float(value))
        if decimals is not None:
            return f"{value:.{decimals}f}"
        if value and not _PLAIN[0] <= abs(value) < _PLAIN[1]:
            return f"{value:.{digits - 1}e}"
        return f"{value:.{max(0, digits - 1 - _magnitude(abs(value) or 1))}f}"

    return text


def _magnitude(size: float) -> int:
    return math.floor(math.log10(size))
