"""GE CardioSoft XML."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

import afx
from afx_plugins.readers._binary import truncated
from afx_plugins.readers._filters import leading_number
from afx_plugins.readers._traces import Trace, side_by_side
from afx_plugins.readers._xml_tree import has_root, number, parse_xml

LIMB_NUMBERS = {"1": "I", "2": "II", "3": "III"}  # as an exercise test names them
CLEARLY_ROUGHER = 1.05


@afx.method("reader", "cardiosoft")
class CardioSoft:
    """GE CardioSoft XML (`CardiologyXML`), as in UK Biobank: the resting strip, or else the full disclosure.

    Median beats are ignored, and so are the short strips of an exercise test. In a full disclosure the leads take
    turns, sample by sample or second by second. The file does not say which, so the smoother reading is taken.
    """

    def recognises(self, path: Path, head: bytes) -> bool:
        return has_root(path, head, "CardiologyXML")

    def __call__(self, path: Path) -> afx.SignalFile:
        root = parse_xml(path)
        for tag, read_leads in {"StripData": _strip, "FullDisclosure": _full_disclosure}.items():
            if (part := root.find(tag)) is not None and (leads := read_leads(part)):
                resolution = part.find("Resolution")
                unit = None if resolution is None else resolution.get("units", "uV").lower().removesuffix("perlsb")
                step = number(part.findtext("Resolution"), 1)
                traces = [Trace(LIMB_NUMBERS.get(label, label), counts * step, unit) for label, counts in leads]
                high, low = (leading_number(root.findtext(f"FilterSetting/{edge}Pass")) for edge in ("High", "Low"))
                return side_by_side(traces, number(part.findtext("SampleRate"), 0) or None, (high, low))
        return side_by_side([], None)


def _strip(part: Element) -> list[tuple[str, np.ndarray]]:
    leads = [(lead.get("lead", ""), _counts(lead)) for lead in part.iterfind("WaveformData")]
    claimed = int(number(part.findtext("ChannelSampleCountTotal"), 0))
    if (held := min((len(counts) for _, counts in leads), default=claimed)) < claimed:
        raise truncated("A lead", held, claimed)
    return leads


def _full_disclosure(part: Element) -> list[tuple[str, np.ndarray]]:
    if (data := part.find("FullDisclosureData")) is None or not len(counts := _counts(data)):
        return []
    labels = [label.strip() for label in part.findtext("LeadOrder", "").split(",") if label.strip()]
    if len(labels) != number(part.findtext("NumberOfChannels"), len(labels)):
        raise afx.InputError("Its list of leads does not fit its number of channels. Export it again.")
    second = round(number(part.findtext("SampleRate"), 0))
    turns = [turn for turn in dict.fromkeys([1, second]) if 0 < turn * len(labels) <= len(counts)]
    best, *others = sorted((_taking_turns(counts, len(labels), turn) for turn in turns), key=_roughness)
    if others and labels[1:] and _roughness(others[0]) < CLEARLY_ROUGHER * _roughness(best):
        raise afx.InputError(
            "Its samples are too noisy to show in which order its leads take turns. Export it in another format."
        )
    return list(zip(labels, best))


def _taking_turns(counts: np.ndarray, leads: int, turn: int) -> np.ndarray:
    """Leads x samples, if each lead has `turn` samples before the next one's."""
    rounds = counts[: len(counts) // (leads * turn) * leads * turn].reshape(-1, leads, turn)
    return rounds.transpose(1, 0, 2).reshape(leads, -1)


def _roughness(leads: np.ndarray) -> float:
    return float(np.nan_to_num(np.abs(np.diff(leads, 2))).mean())


def _counts(element: Element) -> np.ndarray:
    """Its own text, which a child element may interrupt."""
    text = " ".join(part or "" for part in (element.text, *(child.tail for child in element)))
    counts = np.array(text.replace(",", " ").split(), float)
    return np.where(counts == -32768, np.nan, counts)
