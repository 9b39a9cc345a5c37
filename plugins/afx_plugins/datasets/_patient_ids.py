"""Find the columns that group a sheet's rows as patients' ids do, whatever they are called.

Ids put the rows into many small groups. So does an age, by chance. A column is taken for ids only if something shows
that its groups are no chance: its cells are codes, its groups are of even size, or other columns follow them.
"""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import scipy

import afx

_CHANCE = 0.001  # how rarely a column of measurements may pass one of the tests
_FEWEST_GROUPS = 5  # fewer are classes, sites or visits
_LARGEST_SHARE = 0.3  # of the rows, in one group
_SMALL_GROUP = 4  # rows
_NAMED_AS_IDS = re.compile(r"(?i:(.*[\W_])?(id|mrn|no|nr|number)\.?)|.*[a-z](ID|Id|No|Nr|Number)")


def columns_like_ids(columns: Mapping[int, Sequence[str]], header: Sequence[str]) -> list[int]:
    """The columns that may hold patients' ids, the likeliest first. `columns` has each one's cells, by its place."""
    folded = {index: [cell.casefold() for cell in cells] for index, cells in columns.items()}
    named, coded, others = [], [], []
    for index, typed in folded.items():
        cells = _filled_down(typed) if _is_typed_once(typed) else typed
        sizes = Counter(cell for cell in cells if cell)
        if not 0 < len(sizes) < sizes.total() or sizes.total() < 0.9 * len(cells):
            continue
        has_small_groups = len(sizes) >= _FEWEST_GROUPS and max(sizes.values()) <= _LARGEST_SHARE * len(cells)
        is_named = _NAMED_AS_IDS.fullmatch(header[index])
        if is_named and (has_small_groups or header[index].lower() in ("id", "mrn")):
            named.append(index)
        elif not has_small_groups:
            continue
        elif _are_codes(sizes):
            # A code in some rows and blanks between them is also what a remark looks like.
            if cells is typed or any(map(str.isdigit, "".join(sizes))):
                coded.append(index)
        elif cells is typed:
            rest = [own for other, own in folded.items() if other != index]
            if _are_even(sizes) or _is_followed(cells, rest):
                others.append(index)
    return [*named, *coded, *sorted(others, key=lambda index: -len(set(folded[index])))]


def _is_typed_once(cells: Sequence[str]) -> bool:
    """Whether each value stands once, with blanks below it, as merged cells do in a CSV file."""
    filled = [cell for cell in cells if cell]
    return bool(cells[0]) and len(set(filled)) == len(filled) < len(cells)


def _filled_down(cells: Sequence[str]) -> list[str]:
    filled: list[str] = []
    for cell in cells:
        filled.append(cell or filled[-1])
    return filled


def _are_codes(sizes: Counter[str]) -> bool:
    """Whether the values measure nothing: they are names, or numbers that count from 1, are padded or are long."""
    values, is_small = list(sizes), sizes.total() <= _SMALL_GROUP * len(sizes)
    outnumber_their_size = len(sizes) ** 2 >= sizes.total()
    try:
        kind = afx.Column.of("", values, values, values).kind
    except afx.InputError:  # numbers or dates that afx cannot read
        return False
    if kind == "category":
        has_digits = all(re.search(r"\d", value) for value in values)
        return is_small or (has_digits and outnumber_their_size)
    if kind == "date" or not all(re.fullmatch(r"[0-9]{1,18}", value) for value in values):
        return False
    numbers = sorted(map(int, values))
    counts_up = numbers[0] % 100 == 1 and numbers[-1] - numbers[0] < 1.2 * len(numbers) and len(numbers) > 12
    is_padded = any(re.match(r"0\d", value) for value in values)
    return (counts_up and outnumber_their_size) or is_padded or min(map(len, values)) >= 6


def _are_even(sizes: Counter[str]) -> bool:
    """Whether the groups are more alike in size than chance makes them, by Fisher's index of dispersion."""
    repeats = np.array(list(sizes.values())) - 1
    dispersion = np.sum((repeats - repeats.mean()) ** 2) / repeats.mean()
    return bool(scipy.special.chdtr(len(repeats) - 1, dispersion) < _CHANCE) and len(sizes) >= repeats.mean()


def _is_followed(cells: Sequence[str], others: Sequence[Sequence[str]]) -> bool:
    """Whether half of the other columns or more keep one value in each group, more often than chance would have it."""
    log_chances, varied = [], 0
    for other in others:
        counts = Counter(cell for cell in other if cell)
        if len(counts) < 2:
            continue
        varied += 1
        pairs = [(group, cell) for group, cell in zip(cells, other) if group and cell]
        groups = {group for group, _ in pairs}
        if len(set(pairs)) == len(groups) < len(pairs):
            agreement = sum((count / counts.total()) ** 2 for count in counts.values())
            log_chances.append((len(pairs) - len(groups)) * math.log(agreement))
    return 2 * len(log_chances) >= varied and sum(log_chances) < math.log(_CHANCE)
