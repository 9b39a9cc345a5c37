"""GE CardioSoft XML."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

import afx
from afx_plugins.readers._binary import truncated
from afx_plugins.readers._traces import Trace, side_by_side
from afx_plugins.readers._xml_tree import has_root, number, parse_xml

LIMB_NUMBERS = {"1": "I", "2": "II", "3": "III"}  # as an exercise test names them


@afx.method("reader", "cardiosoft")
class CardioSoft:
    """GE CardioSoft XML (`CardiologyXML`), as in UK Biobank: the resting strip, or else the full disclosure.

    Median beats are ignored, and so are the short strips of an exercise test.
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
                return side_by_side(traces, number(part.findtext("SampleRate"), 0) or None)
        return side_by_side([], None)


def _strip(part: Element) -> list[tuple[str, np.ndarray]]:
    leads = [(lead.get("lead", ""), _counts(lead)) for lead in part.iterfind("WaveformData")]
    claimed = int(number(part.findtext("ChannelSampleCountTotal"), 0))
    if (held := min((len(counts) for _, counts in leads), default=claimed)) < claimed:
        raise truncated("A lead", held, claimed)
    return leads


def _full_disclosure(part: Element) -> list[tuple[str, np.ndarray]]:
    """The leads take turns, sample by sample."""
    if (data := part.find("FullDisclosureData")) is None or not len(counts := _counts(data)):
        return []
    labels = [label.strip() for label in part.findtext("LeadOrder", "").split(",") if label.strip()]
    if len(labels) != number(part.findtext("NumberOfChannels"), len(labels)):
        raise afx.InputError("Its list of leads does not fit its number of channels. Export it again.")
    return list(zip(labels, counts[: len(counts) // len(labels) * len(labels)].reshape(-1, len(labels)).T))


def _counts(element: Element) -> np.ndarray:
    """Its own text, which a child element may interrupt."""
    text = " ".join(part or "" for part in (element.text, *(child.tail for child in element)))
    counts = np.array(text.replace(",", " ").split(), float)
    return np.where(counts == -32768, np.nan, counts)
