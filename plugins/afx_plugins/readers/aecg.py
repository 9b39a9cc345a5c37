"""HL7 annotated ECG."""

import re
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

import afx
from afx_plugins.readers._filters import leading_number
from afx_plugins.readers._traces import Trace, side_by_side
from afx_plugins.readers._xml_tree import has_root, number, parse_xml

SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "min": 60.0}


@afx.method("reader", "aecg")
class Aecg:
    """HL7 annotated ECG (`AnnotatedECG`): the longest rhythm series, with each sequence set at its own time."""

    def recognises(self, path: Path, head: bytes) -> bool:
        return has_root(path, head, "AnnotatedECG")

    def __call__(self, path: Path) -> afx.SignalFile:
        rhythms = [series for series in parse_xml(path).iter("series") if "BEAT" not in _code(series)]
        series = max(rhythms, key=lambda one: _size(one.findall("component/sequenceSet")), default=Element(""))
        sets = series.findall("component/sequenceSet")
        sets = sorted(filter(lambda one: _size([one]), sets), key=lambda one: _clock(one)[0])
        if not sets:
            return side_by_side([], None)
        first_s, step_s = _clock(max(sets, key=lambda one: _size([one])))
        traces = []
        for one in sets:
            start_s, own_step_s = _clock(one)
            if own_step_s == step_s:
                start = round((start_s - first_s) / step_s) if step_s else 0
                traces += [_trace(s, start) for s in one.iter("sequence") if not _code(s).startswith("TIME")]
        limits = _cutoff_hz(series, "HIGH_PASS"), _cutoff_hz(series, "LOW_PASS")
        return side_by_side(traces, round(1 / step_s, 6) if step_s else None, limits)


def _cutoff_hz(series: Element, kind: str) -> float | None:
    filters = (each for each in series.iterfind("controlVariable/controlVariable") if _code(each).endswith(kind))
    cutoffs = (part for each in filters for part in each.iter("controlVariable") if "CUTOFF" in _code(part))
    return next((leading_number(_attributes(cutoff, "value").get("value")) for cutoff in cutoffs), None)


def _code(element: Element) -> str:
    return _attributes(element, "code").get("code", "").upper()


def _attributes(element: Element, path: str) -> dict[str, str]:
    return {} if (found := element.find(path)) is None else found.attrib


def _size(sets: list[Element]) -> int:
    return sum(len((digits.text or "").split()) for one in sets for digits in one.iter("digits"))


def _clock(sequence_set: Element) -> tuple[float, float]:
    """The time of the first sample and the time between two, in seconds; zeros if they are not stated."""
    for sequence in sequence_set.iter("sequence"):
        if _code(sequence).startswith("TIME"):
            head, step = _attributes(sequence, "value/head"), _attributes(sequence, "value/increment")
            step_s = number(step.get("value"), 0) * SECONDS[step.get("unit", "s").lower()]
            step_s /= number(_attributes(sequence, "value").get("denominator"), 1)
            if _code(sequence) == "TIME_RELATIVE":
                return number(head.get("value"), 0) * SECONDS[head.get("unit", "s").lower()], step_s
            return _timestamp_s(head.get("value", "")), step_s
    return 0.0, 0.0


def _timestamp_s(text: str) -> float:
    try:
        stamp = re.match(r"(\d{14})(\.\d+)?", text)
        whole = datetime.strptime(stamp[1] if stamp else "", "%Y%m%d%H%M%S") - datetime(2000, 1, 1)
    except ValueError:
        return 0.0  # anonymisers blank it
    return whole.total_seconds() + float((stamp and stamp[2]) or 0)


def _trace(sequence: Element, start: int) -> Trace:
    origin, scale = _attributes(sequence, "value/origin"), _attributes(sequence, "value/scale")
    unit = scale.get("unit")
    zero = (
        number(origin.get("value"), 0) * (afx.millivolts(origin.get("unit", unit)) or 1) / (afx.millivolts(unit) or 1)
    )
    digits = np.array(sequence.findtext("value/digits", "").replace(",", " ").split(), float)
    return Trace(_code(sequence), zero + digits * number(scale.get("value"), 1), unit, start)
