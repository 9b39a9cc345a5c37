"""A column's name as words with their unit, for titles, axes and the heads of tables."""

import re
from collections.abc import Sequence

_UNITS = {
    "per_min": "per min",
    "hz": "Hz",
    "mv": "mV",
    "uv": "µV",
    "mv2": "mV²",
    "ms": "ms",
    "mm": "mm",
    "s": "s",
    "percent": "%",
    "bpm": "per min",
    "db": "dB",
    "rad": "rad",
}
_ABBREVIATIONS = (
    "AF AUC CoSEn CPU CV ECG F1 ICA ICC NMSE PCA pNN50 QRS RMS RMSSD RR SD SDNN SNR SVD Holm Brier Spearman Wilcoxon"
)
_SPELT = {word.lower(): word for word in _ABBREVIATIONS.split()}
_AS_THEY_ARE = ("p", "r", "t", "n", "k95")
_NAME = re.compile(rf"(.+?)(?:_({'|'.join(_UNITS)}))?(?:_(I|II|III|aV[RLF]|V\d))?")
TITLES: dict[str, str] = {}  # a column, to the words and the unit that its features method declares
NAME_IN_TEXT = re.compile(r"(?<![\w.=@/'-])[a-z][a-z]+(?:_[A-Za-z0-9]+)+(?![\w.=@/'-])")


def in_words(name: str) -> str:
    """A feature's name for a reader: from its method's `titles`, or else spelt out. Any other text stays as it is.

    Args:
        name: A column of features.csv.

    Returns:
        Its words, with the lead and the unit.

    Example:
        >>> afx.in_words("amplitude_rms_mv_V1")
        'Amplitude RMS in V1 (mV)'
    """
    if not (re.fullmatch(r"[a-z][\w]*", name) and (match := _NAME.fullmatch(name))):
        return name
    if title := TITLES.get(name.removesuffix(f"_{match[3]}")):
        words, bracket, unit = title.partition(" (")
        return words + (f" in {match[3]}" if match[3] else "") + bracket + unit
    first, *others = (_SPELT.get(word, word) for word in match[1].split("_"))
    text = " ".join([first if first in (*_AS_THEY_ARE, *_SPELT.values()) else first[0].upper() + first[1:], *others])
    return text + (f" in {match[3]}" if match[3] else "") + (f" ({_UNITS[match[2]]})" if match[2] else "")


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def time_of_day(seconds: float) -> str:
    """Write a time in seconds after some midnight as a clock shows it, from 00:00:00 to 23:59:59."""
    return clock(round(seconds) % 86400).zfill(8)


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def first_few(names: Sequence[str], most: int) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
