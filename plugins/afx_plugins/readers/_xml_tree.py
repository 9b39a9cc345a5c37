"""XML from untrusted files: no entities, no external resources, bounded depth and size."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

import afx
from afx_plugins.readers._binary import read_bytes

MAX_BYTES = 2**28
MAX_DEPTH = 100
MAX_ELEMENTS = 2_000_000
PROLOGUE_BYTES = 2**16
_CONTROLS = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f]")  # forbidden in XML, yet carts leave them in free text


def has_root(path: Path, head: bytes, name: str) -> bool:
    if not afx.decode_text(head[:256]).lstrip().startswith("<"):
        return False
    for data in (head, None):  # long comments may push the root out of the head
        text = re.sub(r"(?s)<!--.*?(-->|$)", "", afx.decode_text(data or read_bytes(path, 0, PROLOGUE_BYTES)))
        if root := re.search(r"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)[\s>\[]", text):
            return root[1].lower() == name.lower()
    return False


def parse_xml(path: Path) -> Element:
    """The root element, with namespaces dropped from the tags."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import DefusedXMLParser

    # The declared encoding is often wrong, and all that is read here is ASCII.
    text = _CONTROLS.sub("", afx.decode_text(afx.SignalFile.load_bytes(path, MAX_BYTES))).lstrip()
    parser = DefusedXMLParser(target=_BoundedBuilder())
    try:
        parser.feed(text)
        return parser.close()
    except DefusedXmlException:
        raise afx.InputError("It declares XML entities, which afx does not expand. Export it without them.") from None
    except ParseError as error:
        raise afx.InputError(f"Its XML is truncated or damaged at line {error.position[0]}. Export it again.") from None


def number(text: str | None, default: float | None = None) -> float:
    """A number with a decimal point or comma."""
    if text and text.strip():
        return float(text.replace(",", "."))
    if default is None:
        raise afx.InputError("It lacks the scale, the rate or the length of its waveform. Export it again.")
    return default


class _BoundedBuilder(TreeBuilder):
    depth = elements = 0

    def start(self, tag: Any, attributes: Any, /) -> Element:
        self.depth += 1
        self.elements += 1 + len(attributes)
        if self.depth > MAX_DEPTH or self.elements > MAX_ELEMENTS:
            raise afx.InputError(
                f"Its XML is over the limit of {MAX_DEPTH} nested levels, or of {MAX_ELEMENTS:,} elements and "
                "attributes. No ECG needs that many; export it again."
            )
        return super().start(tag.rpartition("}")[2], attributes)

    def end(self, tag: str, /) -> Element:
        self.depth -= 1
        return super().end(tag.rpartition("}")[2])
