"""GE MUSE XML."""

import base64
import zlib
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

import afx
from afx_plugins.readers._binary import check_sums, truncated
from afx_plugins.readers._filters import leading_number
from afx_plugins.readers._traces import Trace, side_by_side
from afx_plugins.readers._xml_tree import has_root, number, parse_xml


@afx.method("reader", "muse")
class Muse:
    """GE MUSE XML (`RestingECG`): the rhythm strip, not the median beats."""

    def recognises(self, path: Path, head: bytes) -> bool:
        return has_root(path, head, "RestingECG")

    def __call__(self, path: Path) -> afx.SignalFile:
        strips = [w for w in parse_xml(path).iter("Waveform") if "median" not in w.findtext("WaveformType", "").lower()]
        strip = max(strips, key=lambda w: sum(len(d.text or "") for d in w.iter("WaveFormData")), default=Element(""))
        leads = [(lead, base64.b64decode(lead.findtext("WaveFormData", ""))) for lead in strip.iter("LeadData")]
        traces = [_trace(lead, data) for lead, data in leads]
        sums = [(int(number(lead.findtext("LeadDataCRC32"), 0)) % 2**32, data) for lead, data in leads]
        check_sums([stated == zlib.crc32(data) for stated, data in sums if stated])
        fs = number(strip.findtext("SampleBase"), 0) * 10 ** number(strip.findtext("SampleExponent"), 0)
        high_pass, low_pass = (leading_number(strip.findtext(f"{edge}PassFilter")) for edge in ("High", "Low"))
        if high_pass and high_pass.is_integer():  # in hundredths of a hertz
            high_pass /= 100
        return side_by_side(traces, fs or None, (high_pass, low_pass))


def _trace(lead: Element, data: bytes) -> Trace:
    size = int(number(lead.findtext("LeadSampleSize"), 2))
    counts = np.frombuffer(data, f"<i{size}", len(data) // size)
    if len(counts) < (claimed := int(number(lead.findtext("LeadSampleCountTotal"), 0))):
        raise truncated("A lead", len(counts), claimed)
    counts = counts[: claimed or None]
    values = np.where(counts == np.iinfo(counts.dtype).min, np.nan, counts)
    return Trace(
        lead.findtext("LeadID", "").strip(),
        values * number(lead.findtext("LeadAmplitudeUnitsPerBit")),
        lead.findtext("LeadAmplitudeUnits"),
        int(number(lead.findtext("LeadOffsetFirstSample"), 0)),
    )
