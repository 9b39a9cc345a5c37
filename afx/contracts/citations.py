"""What a method is called in a paper, and whom it cites."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass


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
    def bibtex(self) -> str:
        names = [re.sub(r" ([A-Z]+)$", lambda m: f", {'. '.join(m[1])}.", name) for name in self.authors.split(", ")]
        volume, _, pages = self.place.partition(":")
        word = next((word for word in re.findall(r"[a-z]+", self.title.lower()) if len(word) > 3), "")
        key = re.sub(
            r"\W", "", unicodedata.normalize("NFKD", f"{self.authors.split()[0]}{self.year}{word}"), flags=re.ASCII
        )
        fields = {
            "author": " and ".join("others" if name == "et al" else name for name in names),
            "title": "{" + re.sub(r"([&%_#$])", r"\\\1", self.title) + "}",
            "journal": self.venue,
            "year": self.year,
            "volume": volume,
            "pages": pages.replace("-", "--"),
            "doi": self.doi,
        }
        lines = [f"  {name} = {{{value}}},\n" for name, value in fields.items() if value]
        return f"@article{{{key.lower()},\n{''.join(lines)}}}\n"


@dataclass(frozen=True)
class Citation:
    """A method's class variable `citation`. Reports write their methods paragraph from it.

    Attributes:
        phrase: A noun phrase that names the method.
        references: Its `afx.Reference`s.
        from_summary: True if the method follows a summary of its paper.

    Example:
        >>> afx.create("detector", "pan_tompkins").citation.references[0].year
        1985
    """

    phrase: str
    """A noun phrase, such as 'average beat subtraction'. It may name parameters, as in '{window_s:g} s'."""
    references: tuple[Reference, ...] = ()
    from_summary: bool = False
    """True if the method follows a summary of its paper, and was not checked against the paper itself."""


def citation_of(cls: type) -> Citation | None:
    """A subclass is another method, and does not inherit it."""
    found = vars(cls).get("citation")
    return found if isinstance(found, Citation) else None
