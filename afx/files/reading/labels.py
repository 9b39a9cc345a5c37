"""What a channel's label says: which lead it is, that it is some ECG, or that it is another signal."""

from __future__ import annotations

import re
from collections.abc import Sequence

from afx.files.reading.leads import LIMB, STANDARD
from afx.files.reading.units import millivolts

ATRIAL_MARK = " f-waves"  # ends the label of a channel that afx wrote

# Too short to name a lead by themselves: X could be an accelerometer's axis.
_AMONG_LEADS = {"X": "X", "Y": "Y", "Z": "Z", "D1": "I", "D2": "II", "D3": "III"}
_NAMES = {name.lower(): name for name in LIMB} | {
    f"{prefix}{name.lower()}": name for name in ("I", "II", "III") for prefix in ("ml", "d", "l")
}
_OTHER_LEAD = re.compile(r"v[1-9]r?|v|mcl[1-6]?|m?v[1-6]|c[mch][1-6]|cs5|v[xyz]|es|as|ai")
_ECG = re.compile(r"e[ck]g|electrocardiogram|\blead")
_FILLER = re.compile(r"mdc|e[ck]g|leads?|derivation|ableitung|einthoven|goldberger|wilson|modified|mod\b|\bref\b")
_TYPE_PREFIX = re.compile(r"(?i)^(eeg|pol)[ _-]+(?=e[ck]g)")  # EEG systems put their type before every label
_FILTERED = re.compile(r"(?i)(?<![a-z])(clean(ed)?|filt(ered)?|denoised|smooth(ed)?|processed)(?![a-z])")
_CHEST = re.compile(r"(?i)(?:e[ck]g[ _]?|lead[ _]?)?c([1-6])")  # V1 to V6 in IEC's names, and also places on the scalp
_SCALP = re.compile(r"(?i)(eeg )?(fp[12]|[fp][3478]|t[3-8]|o[12]|c[1-6]|(af|fc|cp|po|tp|ft)\d\d?)([ :-].*)?")
_CATHETER = re.compile(
    r"(?i)(?!cs ?5$)(cs|his|hb|hra|rv|rva|rvot|lv|abl|map|lasso|halo|orb|penta(ray)?|duo|deca|stim|[lr][si]?pv|pv|svc)"
    r"[\s_-]*(d|p|m|dist(al)?|prox(imal)?|mid|uni|bi|\d\d?)?([\s_,-]*\d\d?)?|[a-z]{1,5}[\s_]*\d\d?[-,]\d\d?"
)
_NOT_ECG = re.compile(
    r"\b(e[eomg]g|i?c?egm|iegm|electrogram|intracardiac|catheter|eda|gsr|resp\w*|rsp|pleth|ppg|bvp|pcg|sp?a?o|abp|art|"
    r"arterial|n?i?bp|cvp|pap|icp|pres\w*|(et)?co|hrv?|ibi|bpm|mmhg|rate|fs|peaks?|onsets?|offsets?|phase|pulse|rr|"
    r"temp\w*|acc\w*|gyro?\w*|flow|airflow|snore|thor\w*|abd\w*|mark\w*|events?|status|trig\w*|sync|annot\w*|labels?|"
    r"comments?|notes?|pace\w*|quality|(leads?|l)? ?off|contact|impedance|valid|flags?|mask|beats?|n?seq\w*|counter|"
    r"packet|battery|time\w*|index|id|age|sex|fpz?|[cfpo]z)\b"
)
_OTHER_UNIT = re.compile(r"%|bpm|1?/min|m?s|hz|mmhg|k?ohms?|m?g|(deg|°) ?[cf]")
_COUNTS = re.compile(r"|adu|adc|counts?|lsb|raw|bits?|digits?|nu|a\.?u\.?|n/?a|none|unknown|units?|-|1")
_CODE = re.compile(r"[A-Za-z]{1,2}\d{0,2}")


def ecg_leads(labels: Sequence[str], units: Sequence[str | None] = ()) -> dict[int, str]:
    """Tell which channels are ECG leads.

    If any label names a lead or says ECG, only such channels count. Otherwise all do that name no other signal.

    Args:
        labels, units: Those of each channel, as a file spells them.

    Returns:
        The standard name of each lead, by its index.

    Example:
        >>> afx.ecg_leads(["Resp", "ECG avf", "Lead v1"])
        {1: 'aVF', 2: 'V1'}
    """
    named, unnamed = sort_channels(labels, units)
    return named or unnamed


def sort_channels(labels: Sequence[str], units: Sequence[str | None] = ()) -> tuple[dict[int, str], dict[int, str]]:
    """The channels that are labelled as ECG, and those whose label says nothing, each with a name."""
    if len(labels) > 6 and list(labels) == [f"V{number + 1}" for number in range(len(labels))]:
        labels = [""] * len(labels)  # R's names for columns that have none
    labels = _with_chest_leads(
        [_TYPE_PREFIX.sub("", label[:100].removesuffix(ATRIAL_MARK).strip()) for label in labels]
    )
    has_catheter = any(map(_CATHETER.fullmatch, labels))
    named: dict[int, str] = {}
    unnamed: dict[int, str] = {}
    for index, label in enumerate(labels):
        unit = (units[index] if units else None) or ""
        if _is_other_signal(label) or (has_catheter and re.fullmatch(r"(?i)cs ?5", label)):
            continue
        if name := lead_name(label):
            if millivolts(unit) or not _OTHER_UNIT.fullmatch(unit.strip().lower()):
                named[index] = name
        elif millivolts(unit) or _COUNTS.fullmatch(unit.strip().lower()):
            # Free text could be a person's name, so only a short code such as A or CH1 is kept.
            unnamed[index] = label if _CODE.fullmatch(label) else f"ECG{len(unnamed) + 1}"
    if len(named) >= 6:
        named |= {i: _AMONG_LEADS[name.upper()] for i, name in unnamed.items() if name.upper() in _AMONG_LEADS}
    # A filtered copy beside the raw signal is no second lead.
    raw = {name for index, name in named.items() if not _FILTERED.search(labels[index])}
    named = {i: name for i, name in sorted(named.items()) if not (name in raw and _FILTERED.search(labels[i]))}
    return named, unnamed


def lead_name(label: str) -> str | None:
    """The standard spelling of a lead's name; one that starts with ECG if the label says no more."""
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", label.lower()).replace("_", " ")
    core = re.sub(r"[\W_]+", "", _FILLER.sub(" ", _FILTERED.sub(" ", re.sub(r"\braw\b", " ", text))))
    if core == "avrneg" or (core == "avr" and re.search(r"(^|\s)[-−]\s*avr", text)):
        return "-aVR"
    if core in _NAMES:
        return _NAMES[core]
    if _OTHER_LEAD.fullmatch(core):
        return core.upper()
    repeated = re.fullmatch(r"(.+?)[._]\d", label)  # as pandas and afx number a second lead of one name
    if repeated and (name := lead_name(repeated[1])) in STANDARD:
        return name
    if inner := next(filter(None, map(lead_name, re.findall(r"[(\[]([^()\[\]]{2,}|[Ii])[)\]]", label))), None):
        return inner
    if not _ECG.search(text):
        return None
    if core in ("x", "y", "z"):
        return core.upper()
    return "ECG" + (core.upper() if re.fullmatch(r"\d{1,3}|[a-z]\d?", core) else "")


def shown(label: str) -> str | None:
    """The label, if a message may quote it: one of known words and short codes cannot be a person's name."""
    label = label[:100].strip()
    rest = _FILLER.sub(" ", _FILTERED.sub(" ", _NOT_ECG.sub(" ", re.sub(r"[^a-z]+", " ", label.lower()))))
    is_known = label.isascii() and all(len(word) <= 2 for word in rest.split()) and not re.search(r"\d{3}", label)
    return label if label and (is_known or _CATHETER.fullmatch(re.sub(r"[\d\s_,-]+$", "", label))) else None


def _is_other_signal(label: str) -> bool:
    words = re.sub(r"[^a-z]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", label).lower())
    is_catheter = _CATHETER.fullmatch(label) and not _ECG.search(label.lower()) and not re.match(r"(?i)ch", label)
    return bool(_NOT_ECG.search(words) or _SCALP.fullmatch(label) or is_catheter)


def _with_chest_leads(labels: list[str]) -> list[str]:
    """C1 to C6 are chest leads beside a limb lead, or as a full set, unless the file has other places on the scalp."""
    chest = [_CHEST.fullmatch(label) for label in labels]
    if not any(chest):
        return labels
    is_eeg = any(_SCALP.fullmatch(x) or re.match(r"(?i)eeg|[cfpo]z", x) for x, c in zip(labels, chest) if not c)
    is_ecg = any(lead_name(label) in LIMB for label in labels) or sum(map(bool, chest)) == len(labels) == 6
    return [
        f"V{match[1]}" if match and (_ECG.search(label.lower()) or (is_ecg and not is_eeg)) else label
        for label, match in zip(labels, chest)
    ]
