"""Numbers with any decimal mark, and the signs that a column mixes units or holds a code."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from afx.basics.columns.cells import Reading, Unreadable

_NUMBER = re.compile(r"([-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?)(%|[a-zμ][a-zμ/]*2?\.?)?")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")  # 1,200 is 1.2 or 1200
_ADVICE = "Write a number, or leave the cell empty if the value is not known."
_FRACTIONS = "Other cells hold percentages, and this looks like a fraction. Write all as percentages, or none."
_FAR_OUT = 2  # interquartile ranges from the median
_FEWEST_DISTINCT = 8  # to tell what is far from the others


def read_numbers(texts: Sequence[str]) -> Reading | None:
    """None if the texts are no numbers."""
    matches = {text: _NUMBER.fullmatch(re.sub(r"(?<=\d)['’ ]", "", text.casefold())) for text in texts}
    found = {text: match for text, match in matches.items() if match}
    units = {match[2]: text for text, match in found.items() if match[2]}
    # Classes such as 2a and 2b are no numbers with units.
    if 2 * len(found) <= len(texts) or (len(texts) <= _FEWEST_DISTINCT and len(units) > 1):
        return None
    for text in (text for text in texts if text not in found):
        raise Unreadable(text, _ADVICE)
    if len({unit.rstrip("s.") for unit in units}) > 1:
        raise Unreadable(list(units.values())[1], "Other cells have another unit. Write all in one unit.")
    values = _values({text: match[1] for text, match in found.items()})
    _refuse_fractions(values)
    unit, example = next(iter(units.items()), ("", ""))
    return Reading("number", values, example[len(example) - len(unit) :])


def two_units(values: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The small and the large values, if they form two groups that one factor would join."""
    logs = np.log(np.unique(values[values > 0]))
    if len(logs) < _FEWEST_DISTINCT or (values < 0).any():
        return None
    cut = int(np.diff(logs).argmax()) + 1
    (few, many), gap = sorted((logs[:cut], logs[cut:]), key=len), logs[cut] - logs[cut - 1]
    spread, distance = many.std(), abs(np.median(many) - np.median(few))
    if len(few) < 3:  # one or two values may be a skewed column's tail, unless the column is narrow
        is_apart = spread < 0.3 and distance > np.log(6.5) and np.ptp(few) < 4 * spread
    else:
        is_apart = gap > max(0.4, 2 * spread) and distance > 5 * spread and few.std() < 2 * spread
    return (np.exp(logs[:cut]), np.exp(logs[cut:])) if is_apart else None


def suspect_code(values: np.ndarray) -> float | None:
    """A number such as 999 or 0 that may stand for 'not known'."""
    if len(distinct := np.unique(values)) < _FEWEST_DISTINCT:
        return None
    low, middle, high = np.quantile(distinct, [0.25, 0.5, 0.75])
    far = distinct[np.abs(distinct - middle) > _FAR_OUT * (high - low)]
    return next((value for value in far if re.fullmatch(r"-?9{2,}|-[19]|0", f"{value:.10g}")), None)


def _values(digits: Mapping[str, str]) -> dict[str, float]:
    decimal = {
        found[1]
        for x in digits.values()
        if not _AMBIGUOUS.fullmatch(x) and (found := re.search(r"([.,])\d+(e.*)?$", x))
    }
    values = {}
    for text, number in digits.items():
        if (mark := _AMBIGUOUS.fullmatch(number)) and mark[1] not in decimal:
            # Among whole numbers in the hundreds, 1.200 may be 1200 too.
            if not decimal and (mark[1] == "," or any(re.fullmatch(r"[1-9]\d\d", x) for x in digits.values())):
                raise Unreadable(text, "That could be a decimal or a thousands mark. Save it without thousands marks.")
            number = number.replace(mark[1], "") if decimal else number
        try:
            values[text] = float(re.sub(r",(?=\d{3}[.,])|\.(?=\d{3}[.,])", "", number).replace(",", "."))
        except ValueError:
            raise Unreadable(text, _ADVICE) from None
    return values


def _refuse_fractions(values: Mapping[str, float]) -> None:
    """A workbook holds 55 % as 0.55, so the two also meet without a percent sign."""
    fractions = [text for text, value in values.items() if 0 < value < 1 and not text.endswith("%")]
    if not fractions:
        return
    marked = [value for text, value in values.items() if text.endswith("%")]
    if marked and (min(marked) > 1 or all(value <= 1 for text, value in values.items() if not text.endswith("%"))):
        raise Unreadable(fractions[0], _FRACTIONS)
    if groups := two_units(np.array(list(values.values()))):
        small, large = groups
        if (
            small.max() <= 1.0001 < large.min() <= large.max() <= 100.01
            and 40 < np.median(large) / np.median(small) < 250
        ):
            raise Unreadable(fractions[0], _FRACTIONS)
