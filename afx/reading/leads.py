"""Which channels are ECG leads, what they are called, and the limb leads that follow from two others."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from afx.reading.units import millivolts

ATRIAL_MARK = " f-waves"  # ends the label of a channel that afx wrote

# Each limb lead as a sum of I and II (Einthoven, Goldberger).
LIMB = {"I": (1, 0), "II": (0, 1), "III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}
STANDARD = [*LIMB, "V1", "V2", "V3", "V4", "V5", "V6"]
# Too short to name a lead by themselves: X could be an accelerometer's axis.
_AMONG_LEADS = {"X": "X", "Y": "Y", "Z": "Z", "D1": "I", "D2": "II", "D3": "III"}
_NAMES = {name.lower(): name for name in LIMB} | {
    f"{prefix}{name.lower()}": name for name in ("I", "II", "III") for prefix in ("ml", "d", "l")
}
_OTHER_LEAD = re.compile(r"v[1-9]r?|v|mcl[1-6]?|m?v[1-6]|c[mch][1-6]|cs5|v[xyz]|es|as|ai")
_ECG = re.compile(r"e[ck]g|electrocardiogram|\blead")
_FILLER = re.compile(r"mdc|e[ck]g|leads?|derivation|ableitung|einthoven|goldberger|wilson|modified|mod\b|\bref\b")
_NOT_ECG = re.compile(
    r"\b(e[eomg]g|eda|gsr|resp\w*|pleth|ppg|sp?a?o|abp|art|bp|cvp|pap|icp|co|hr|bpm|mmhg|rate|fs|peaks?|pulse|rr|temp\w*|acc\w*|"
    r"gyro?\w*|flow|airflow|snore|thor\w*|abd\w*|mark\w*|events?|status|trig\w*|annot\w*|labels?|pace\w*|quality|"
    r"battery|time\w*|index|id|age|sex|fpz?|[cfpo]z)\b"
)
_OTHER_UNIT = re.compile(r"%|bpm|1?/min|m?s|hz|mmhg|k?ohms?|m?g|(deg|°) ?[cf]")
_COUNTS = re.compile(r"|adu|adc|counts?|lsb|raw|bits?|digits?|nu|a\.?u\.?|n/?a|none|unknown|units?|-|1")


def ecg_leads(labels: Sequence[str], units: Sequence[str | None] = ()) -> dict[int, str]:
    """The standard name of each channel that is an ECG lead, by its index.

    If any label names a lead or says ECG, only such channels count. Otherwise all do that name no other signal.
    """
    if len(labels) > 6 and list(labels) == [f"V{number + 1}" for number in range(len(labels))]:
        labels = [""] * len(labels)  # R's names for columns that have none
    named: dict[int, str] = {}
    unnamed: dict[int, str] = {}
    for index, label in enumerate(labels):
        unit = (units[index] if units else None) or ""
        label = label[:100].removesuffix(ATRIAL_MARK).strip()
        if _NOT_ECG.search(re.sub(r"[^a-z]+", " ", label.lower())):
            continue
        if name := _lead_name(label):
            if millivolts(unit) or not _OTHER_UNIT.fullmatch(unit.strip().lower()):
                named[index] = name
        elif millivolts(unit) or _COUNTS.fullmatch(unit.strip().lower()):
            # Free text could be a person's name, so only a short code such as A or CH1 is kept.
            short = re.fullmatch(r"[A-Za-z]{1,2}\d{0,2}", label)
            unnamed[index] = label if short else f"ECG{len(unnamed) + 1}"
    if len(named) >= 6:
        named |= {i: _AMONG_LEADS[name.upper()] for i, name in unnamed.items() if name.upper() in _AMONG_LEADS}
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
    repeated = re.fullmatch(r"(.+?)[._]\d", label)  # as pandas and afx number a second lead of one name
    if repeated and (name := _lead_name(repeated[1])) in STANDARD:
        return name
    if inner := next(filter(None, map(_lead_name, re.findall(r"[(\[]([^()\[\]]{2,}|[Ii])[)\]]", label))), None):
        return inner
    if not _ECG.search(text):
        return None
    if core in ("x", "y", "z"):
        return core.upper()
    return "ECG" + (core.upper() if re.fullmatch(r"\d{1,3}|[a-z]\d?", core) else "")


def twelve_leads(signal: np.ndarray) -> list[str] | None:
    """The names of 12 unnamed columns, if four of them follow from the first two as limb leads do from I and II."""
    x = np.diff(signal[:, :6], axis=0)  # free of offsets and of each lead's own baseline filter
    x = x[np.isfinite(x).all(axis=1)]
    derived = x[:, :2] @ np.transpose(list(LIMB.values()))
    errors = ((x[:, :, None] - derived[:, None, :]) ** 2).sum(axis=0)
    best = errors.argmin(axis=1)
    if sorted(best) != list(range(6)) or not (errors.min(axis=1) < 0.1 * (x**2).sum(axis=0)).all():
        return None
    return [STANDARD[index] for index in best] + STANDARD[6:]


def completed(signal: np.ndarray, leads: list[str]) -> tuple[np.ndarray, list[str]]:
    """Add the missing limb leads if two are there to derive them from, and put a full set in the standard order."""
    present = [name for name in LIMB if name in leads]
    missing = [name for name in LIMB if name not in leads]
    if len(present) >= 2 and missing:
        weights = np.array([LIMB[name] for name in missing]) @ np.linalg.inv([LIMB[name] for name in present[:2]])
        derived = signal[:, [leads.index(name) for name in present[:2]]] @ weights.T
        signal, leads = np.hstack([signal, derived]), leads + missing
    if leads[:12] == STANDARD or not set(STANDARD) <= set(leads):
        return signal, leads
    order = [leads.index(name) for name in STANDARD]
    order += [column for column in range(len(leads)) if column not in order]
    return signal.take(order, axis=1), [leads[column] for column in order]
