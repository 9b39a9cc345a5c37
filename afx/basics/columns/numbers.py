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
_FAR_OUT = 4  # robust standard deviations from the median
_SD_PER_MAD = 1.4826  # of a normal distribution
_HEAP = 3  # cells with one and the same value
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


def outliers(values: np.ndarray) -> np.ndarray:
    """The distinct values that stand apart from the others, as 300 or 0 do among ages.

    The centre and the spread are medians of the distinct values, which a group of outliers cannot move. The tail of a
    skewed column is far out too, but not on a logarithmic scale, and it is neither a heap of equal cells nor all nines.
    """
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < _FEWEST_DISTINCT:
        return distinct[:0]
    is_apart, is_positive = _stand_apart(distinct), distinct > 0
    is_apart_in_logs = np.ones(len(distinct), bool)
    if is_positive.sum() >= _FEWEST_DISTINCT:
        is_apart_in_logs[is_positive] = _stand_apart(np.log(distinct[is_positive]))
    is_nines = np.array([bool(re.fullmatch(r"9{2,}", f"{value:.10g}")) for value in distinct])
    far = distinct[is_apart & (is_apart_in_logs | (counts >= _HEAP) | is_nines)]
    # A code such as 0 or -1 may be near enough to a wide column, but it is the only value that is not positive.
    is_lone_code = is_positive[1:].all() and (distinct[0] < 0 or distinct[1] > 2 * _robust_sd(distinct))
    if not is_positive[0] and is_lone_code and distinct[1] - distinct[0] > _robust_sd(distinct):
        return np.union1d(far, distinct[:1])
    return far


def look_like_codes(values: np.ndarray) -> bool:
    """Whether a column has a few whole numbers, each in several cells, as codes of categories do."""
    distinct = np.unique(values)
    return 2 < len(distinct) < _FEWEST_DISTINCT and len(values) >= 2 * len(distinct) and not np.any(distinct % 1)


def _robust_sd(values: np.ndarray) -> float:
    return float(_SD_PER_MAD * np.median(np.abs(values - np.median(values))))


def _stand_apart(ordered: np.ndarray) -> np.ndarray:
    """Which of some ascending values are far from the median, with a gap of one robust SD or more on the way there."""
    middle, sd = np.median(ordered), _robust_sd(ordered)
    cluster = np.r_[0, np.cumsum(np.diff(ordered) > sd)]
    return (np.abs(ordered - middle) > _FAR_OUT * sd) & (cluster != cluster[len(ordered) // 2])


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
