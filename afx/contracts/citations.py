"""What a method is called in a paper, and whom it cites."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

from afx.basics.latex import as_latex


@dataclass(frozen=True)
class Reference:
    """One paper. `str` gives it as text, and `bibtex` as a BibTeX entry.

    Attributes:
        authors, year, title, venue: As a reference list has them.
        place, doi: The volume with the pages, and the DOI, where they are known.

    Example:
        >>> print(afx.Reference("Youden WJ", 1950, "Index for rating diagnostic tests", "Cancer", "3:32-35"))
        Youden WJ. Index for rating diagnostic tests. Cancer 1950;3:32-35.
    """

    authors: str
    """As in 'Pan J, Tompkins WJ', or 'Meo M, et al'."""
    year: int
    title: str
    venue: str
    place: str = ""
    """The volume and the pages, as in '32:230-236'."""
    doi: str = ""

    def __str__(self) -> str:
        where = f"{self.venue} {self.year}" + (f";{self.place}" if self.place else "")
        return f"{self.authors}. {self.title}. {where}." + (f" doi:{self.doi}" if self.doi else "")

    @property
    def key(self) -> str:
        """What LaTeX cites it by."""
        word = next((word for word in re.findall(r"[a-z]+", self.title.lower()) if len(word) > 3), "")
        letters = unicodedata.normalize("NFKD", f"{self.authors.partition(' ')[0]}{self.year}{word}")
        return re.sub(r"[\W_]", "", letters, flags=re.ASCII).lower()

    @property
    def bibtex(self) -> str:
        volume, _, pages = self.place.partition(":")
        # BibTeX counts even an escaped brace.
        title, venue = (as_latex(text.replace("{", "(").replace("}", ")")) for text in (self.title, self.venue))
        fields = {
            "author": " and ".join(map(_bibtex_name, self.authors.split(", "))),
            "title": f"{{{title}}}",
            "journal": venue,
            "year": self.year,
            "volume": as_latex(volume),
            "pages": as_latex(pages).replace("-", "--"),
            "doi": re.sub(r"[{}]", "", self.doi),
        }
        lines = [f"  {name} = {{{value}}},\n" for name, value in fields.items() if value]
        return f"@article{{{self.key},\n{''.join(lines)}}}\n"


def _bibtex_name(name: str) -> str:
    """One without initials is that of a group, and stays whole."""
    family, _, initials = re.sub(r"[{}]", "", name).rpartition(" ")
    if name.rstrip(".") == "et al":
        return "others"
    if not (family and initials.isupper()):
        return f"{{{as_latex(f'{family} {initials}'.strip())}}}"
    return as_latex(f"{family}, {' '.join(f'{letter}.' for letter in initials if letter.isalpha())}")


@dataclass(frozen=True)
class Citation:
    """A method's class variable `citation`. Reports write their methods paragraph from it.

    Attributes:
        phrase: A noun phrase that names the method.
        references: Its `afx.Reference`s.
        from_summary: True if the method follows a summary of its paper.
        otherwise: Other citations, for settings that the references do not describe.

    Example:
        >>> afx.create("detector", "pan_tompkins").citation.references[0].year
        1985
    """

    phrase: str
    """A noun phrase, such as 'average beat subtraction'. It may name parameters, as in '{window_s:g} s'."""
    references: tuple[Reference, ...] = ()
    from_summary: bool = False
    """True if the method follows a summary of its paper, and was not checked against the paper itself."""
    otherwise: Mapping[str, Citation] = field(default_factory=dict, hash=False)
    """What holds instead under a setting such as `estimator=robust`, which the references do not describe."""


def citation_of(cls: type) -> Citation | None:
    """A subclass is another method, and does not inherit it."""
    found = vars(cls).get("citation")
    return found if isinstance(found, Citation) else None
