"""Which channels are ECG leads, what they are called, and the limb leads that follow from two others."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from afx.reading.units import millivolts

ATRIAL_MARK = " f-waves"  # ends the label of a channel that afx wrote

# Each limb lead as a sum of I and II (Einthoven, Goldberger).
LIMB = {"I": (1, 0), "II": (0, 1), "III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}
_NAMES = {name.lower(): name for name in LIMB} | {
    f"{prefix}{name.lower()}": name for name in ("I", "II", "III") for prefix in ("ml", "d", "l")
}
_OTHER_LEAD = re.compile(r"v[1-9]r?|v|mcl[1-6]?|m?v[1-6]|c[mch][1-6]|cs5|v[xyz]|es|as|ai")
_ECG = re.compile(r"e[ck]g|electrocardiogram")
_FILLER = re.compile(r"mdc|e[ck]g|leads?|derivation|ableitung|einthoven|goldberger|wilson|modified|mod\b|\bref\b")
_NOT_ECG = re.compile(
    r"\b(e[eomg]g|eda|gsr|resp\w*|pleth|ppg|sp?a?o|abp|art|bp|cvp|pap|icp|co|hr|heart ?rate|pulse|rr|temp\w*|acc\w*|"
    r"gyro?\w*|flow|airflow|snore|thor\w*|abd\w*|mark\w*|events?|status|trig\w*|annot\w*|labels?|pace\w*|quality|"
    r"battery|time\w*|index|id|age|sex|fpz?|[cfpo]z)\b"
)
_COUNTS = re.compile(r"|adu|adc|counts?|lsb|raw|bits?|digits?|nu|a\.?u\.?|n/?a|none|unknown|units?|-|1")


def ecg_leads(labels: Sequence[str], units: Sequence[str | None] = ()) -> dict[int, str]:
    """The standard name of each channel that is an ECG lead, by its index.

    If any label names a lead or says ECG, only such channels count. Otherwise all do that name no other signal.
    """
    named, unnamed = {}, {}
    for index, label in enumerate(labels):
        unit = (units[index] if units else None) or ""
        if not millivolts(unit) and not _COUNTS.fullmatch(unit.strip().lower()):
            continue
        label = label.removesuffix(ATRIAL_MARK).strip()
        if _NOT_ECG.search(re.sub(r"[^a-z]+", " ", label.lower())):
            continue
        if name := _lead_name(label):
            named[index] = name
        else:
            # Free text could be a person's name, so only a short code such as A or CH1 is kept.
            short = re.fullmatch(r"[A-Za-z]{1,2}\d{0,2}", label)
            unnamed[index] = label if short else f"ECG{len(unnamed) + 1}"
    if len(named) >= 8:  # beside a standard ECG these letters are Frank's leads, and no accelerometer
        named |= {index: name.upper() for index, name in unnamed.items() if name.upper() in ("X", "Y", "Z")}
    return dict(sorted((named or unnamed).items()))


def _lead_name(label: str) -> str | None:
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", label.lower()).replace("_", " ")
    core = re.sub(r"[\W_]+", "", _FILLER.sub(" ", text))
    if core == "avrneg" or (core == "avr" and re.search(r"(^|\s)[-−]\s*avr", text)):
        return "-aVR"
    if core in _NAMES:
        return _NAMES[core]
    if _OTHER_LEAD.fullmatch(core):
        return core.upper()
    if inner := next(filter(None, map(_lead_name, re.findall(r"[(\[]([^()\[\]]{2,}|[Ii])[)\]]", label))), None):
        return inner
    if _ECG.search(text) or re.search(r"\blead", text):
        return "ECG" + (core.upper() if re.fullmatch(r"\d{1,3}|[a-z]\d?", core) else "")
    return None


def with_limb_leads(signal: np.ndarray, leads: list[str]) -> tuple[np.ndarray, list[str]]:
    """Add the missing limb leads, behind the last one present, if two are there to derive them from."""
    present = [name for name in LIMB if name in leads]
    missing = [name for name in LIMB if name not in leads]
    if len(present) < 2 or not missing:
        return signal, leads
    weights = np.array([LIMB[name] for name in missing]) @ np.linalg.inv([LIMB[name] for name in present[:2]])
    derived = signal[:, [leads.index(name) for name in present[:2]]] @ weights.T
    at = max(map(leads.index, present)) + 1
    return np.hstack([signal[:, :at], derived, signal[:, at:]]), leads[:at] + missing + leads[at:]
