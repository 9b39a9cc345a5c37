"""The rate, the gain and the filters that the lines above a table state in words."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace

import numpy as np

import afx
from afx_plugins.readers._columns import SECONDS
from afx_plugins.readers._filters import Limits, filter_limits

_NUMBER = r"\d+(?:[.,]\d+)?(?:e[-+]?\d+)?"
_FIRST = r"(?:^|(?<=[,;|\t]))[\s#%\"']*"  # of a line or a cell, unlike the `rate` of `heart rate`
_HERTZ = r"k?hz|hertz\w*|hercios|k?sps|k?s(?:a|amples?)? ?(?:/|per) ?s\w*|1?/s\w*|гц|герц\w*|赫兹|赫茲|ヘルツ|헤르츠"
_VOLTS = r"(?:(?:[a-z/]+ ?){0,2}(?:/|per) ?)?[munµμ]?v(?:olts?)?\b(?: ?(?:/|per) ?[a-z]+)?"


def _fact(key: str, unit: str) -> re.Pattern[str]:
    """A key, and a number whose unit stands before or after it."""
    return re.compile(
        rf"(?:{key})(?:[ _(\[]*(?:in )?(?P<before>{unit})[)\]]?)?(?: (?:is|of|at|was))?[\s:=,;\"']*"
        rf"(?P<number>{_NUMBER})(?:[\s,;\"'(\[]*(?P<after>{unit})(?![a-z]))?",
        re.IGNORECASE,
    )


_TIME = "|".join(sorted(SECONDS, key=len, reverse=True))
_RATE = _fact(
    rf"sampl\w*[ _-]*(?:rate|freq\w*)|(?:sampled|digiti[sz]ed|recorded)(?= at [\d.,]+ ?k?hz)|samples per second|"
    rf"(?:abtast|messrate|muestreo|campionamento|amostragem)\w*|[ée]chantillonnage|\b(?:fs|srate|sfreq)|"
    rf"{_FIRST}(?:(?:data )?rate|sampling)|^(?=[\s#%\"']*{_NUMBER} ?(?:{_HERTZ})[\s,;\"']*$)",
    _HERTZ,
)
_INTERVAL = _fact(
    rf"sampl\w*[ _-]*(?:interval|period|spacing|step)|abtast(?:intervall|periode)|"
    rf"{_FIRST}(?:interval|dt|delta[ _]?t|time[ _]?(?:step|increment))|"
    rf"(?<![\d.,])(?={_NUMBER} ?\w+ ?(?:/|per) ?sample)",
    _TIME,
)
_GAIN = _fact(r"gain|sensitivity|resolution|scal(?:e|ing)(?:[ _]factor)?|calibration|lsb|auflösung|verstärkung", _VOLTS)
_ANY_FREQUENCY = re.compile(rf"({_NUMBER})\s*({_HERTZ})(?![a-z])", re.IGNORECASE)
_FILTER = re.compile(r"(?i)filt|notch|mains|pass|cut|line|power|band|netz|\b[hl]pf?\b")
_NO_GAIN = re.compile(r"(?i)\s*-?\s*(bits?|mm|cm|dpi|k?hz|ms)\b")  # the converter's depth, or the paper's scale
_COUNTS = re.compile(r"(?i)|adu|adc|counts?|lsb|raw|digits?")
_RATE_WORDS = re.compile(r"(?i)sampl\w*[ _-]*(rate|freq\w*|interval|period)[\s:=,;]+[\w./ ]{1,12}")


@dataclass
class Remarks:
    """Each statement goes with the words that made it. Only those are ever quoted: a line may name a patient too."""

    rates: dict[float, str] = field(default_factory=dict)
    gains: dict[str, str] = field(default_factory=dict)
    unclear_rates: list[str] = field(default_factory=list)
    unclear_gains: list[str] = field(default_factory=list)
    filters_hz: Limits = (None, None)

    @classmethod
    def of(cls, lines: list[str], *, is_export: bool = False) -> Remarks:
        """In a device's export, a frequency in words that is no filter's is the rate, in whatever language."""
        found = cls(filters_hz=filter_limits("; ".join(line for line in lines if _FILTER.search(line[:200]))))
        for line in (line[:400] for line in lines):
            found._read_rate(line, is_export)
            for gain in _GAIN.finditer(line):
                unit = f"{gain['number']}{gain['after'] or gain['before'] or ''}"
                if 0 < (afx.millivolts(unit) or 0) < 0.1:  # a larger one is the range of a display
                    found.gains[unit] = _quoted(gain)
                elif not (afx.millivolts(unit) or _NO_GAIN.match(line, gain.end("number"))):
                    found.unclear_gains.append(_quoted(gain))
        return found

    def _read_rate(self, line: str, is_export: bool) -> None:
        stated = [(match, _hertz(match["number"], _unit(match))) for match in _RATE.finditer(line)]
        for match in _INTERVAL.finditer(line):
            step_s = float(match["number"].replace(",", ".")) * SECONDS.get(_unit(match), 0)
            stated.append((match, round(1 / step_s, 6) if 0 < step_s < 0.1 else 0))
        if not stated and not _FILTER.search(line) and (other := _ANY_FREQUENCY.search(line)):
            stated = [(other, _hertz(other[1], other[2].lower()) if is_export and other[2].lower() != "hz" else 0)]
        if not stated and (words := _RATE_WORDS.search(line)):
            stated = [(words, 0)]
        self.rates |= {hertz: _quoted(match) for match, hertz in stated if hertz}
        self.unclear_rates += [_quoted(match) for match, hertz in stated if not hertz]

    @property
    def fs(self) -> float | None:
        """Two that disagree count as none."""
        return min(self.rates) if self.rates and max(self.rates) < 1.001 * min(self.rates) else None

    @property
    def says_something(self) -> bool:
        return bool(self.rates or self.gains)

    def applied_to(self, file: afx.SignalFile) -> afx.SignalFile:
        """A gain is for whole counts. Exports state it above samples that are in mV already, too."""
        unused = [] if file.fs else [*self.rates.values(), *self.unclear_rates]
        units = list(file.units)
        are_counts = ~(file.read(0, min(file.length, 10_000)) % 1 > 0).any(axis=0)
        without_unit = [i for i, unit in enumerate(units) if _COUNTS.fullmatch(unit or "")]
        if len(self.gains) == 1 and (counts := [i for i in without_unit if are_counts[i]]):
            units = [next(iter(self.gains)) if i in counts else unit for i, unit in enumerate(units)]
        elif without_unit or (np.all(are_counts) and self.gains):
            unused += [*self.gains.values(), *self.unclear_gains]
        warnings = [f"afx could not use the line '{words}' above its samples." for words in unused[:3]]
        filters_hz = [self.filters_hz] * len(units)
        return replace(file, units=units, warnings=[*file.warnings, *warnings], filters_hz=filters_hz)


def _unit(match: re.Match[str]) -> str:
    return (match["after"] or match["before"] or "").lower()


def _hertz(number: str, unit: str) -> float:
    whole, _, fraction = number.replace(",", ".").partition(".")
    if fraction == whole:  # one for each channel
        return float(whole)
    has_thousands = len(whole) == 1 and len(fraction) == 3
    return float(number.replace(",", ".")) * (1000 if unit.startswith("k") or has_thousands else 1)


def _quoted(match: re.Match[str]) -> str:
    return " ".join(match[0].strip("#%\"',;| \t").split())
