"""A recorder's own filters, as a header's free text states them."""

import math
import re

Limits = tuple[float | None, float | None]  # of the high-pass and of the low-pass, in Hz

_NUMBER = r"(\d+(?:[.,]\d+)?|[.,]\d+)"
_VALUE = rf"[ _-]*(?:filter)?[ _-]*(?:\(hz\))?[\s:=,;\"]*{_NUMBER}\s*(khz|hz|ms\b|s\b|sec)?"
_HIGH_PASS = re.compile(rf"(?<![a-z])(?:hpf?|high[ _-]?pass|hi[ _-]?pass|low[ _-]?cut|lff|hochpass|(tc)){_VALUE}")
_LOW_PASS = re.compile(rf"(?<![a-z])(?:lpf?|low[ _-]?pass|high[ _-]?cut|hff|tiefpass){_VALUE}")
_BAND = re.compile(rf"{_NUMBER}\s*(?:hz)?\s*(?:-|–|to|~)\s*{_NUMBER}\s*(k?hz)")
_STOP_BAND = re.compile(r"(?:notch|stop|\bn:|\bbs\b)[^;]*?hz")


def filter_limits(text: str) -> Limits:
    """Of `HP:0.5Hz LP:40Hz`, `0.05-150 Hz` and the like. A high-pass in seconds is a time constant."""
    text = _STOP_BAND.sub(" ", text[:400].lower())
    high, low, band = _HIGH_PASS.search(text), _LOW_PASS.search(text), _BAND.search(text)
    if band and not (high or low):
        return _hz(band[1], "hz"), _hz(band[2], band[3])
    return _hz(high[2], high[3] or ("s" if high[1] else "hz")) if high else None, _hz(low[1], low[2]) if low else None


def leading_number(text: object) -> float | None:
    """Of a field that holds one limit. Writers leave it empty, or fill it with words, where there was no filter."""
    found = re.match(rf"\s*{_NUMBER}", str(text))
    return float(found[1].replace(",", ".")) if found else None


def _hz(number: str, unit: str | None) -> float | None:
    if not (value := float(number.replace(",", "."))):
        return None
    if unit in ("s", "sec", "ms"):
        return round((1000 if unit == "ms" else 1) / (2 * math.pi * value), 3)
    return value * (1000 if unit == "khz" else 1)
