"""HL7 annotated ECG."""

import re
from datetime import datetime
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

import afx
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
        sets = max((series.findall("component/sequenceSet") for series in rhythms), key=_size, default=[])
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
        return side_by_side(traces, round(1 / step_s, 6) if step_s else None)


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
