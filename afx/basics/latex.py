"""Any text, as LaTeX and BibTeX take it."""

import re
import unicodedata

_PLAIN = re.compile(r"[\w .,:;()\[\]/+='?!*@-]*", re.ASCII)


def as_latex(text: str) -> str:
    """Each special character is a group of its own, so that BibTeX sorts and abbreviates an accent as a letter."""
    if _PLAIN.fullmatch(text) and "_" not in text:
        return text
    from pylatexenc.latexencode import unicode_to_latex

    composed = unicodedata.normalize("NFC", text)
    return unicode_to_latex(composed, replacement_latex_protection="braces-all", unknown_char_warning=False)
