"""Tables as LaTeX that fits the text of an A4 article, and breaks over pages."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence

from afx.basics.latex import as_latex

Lines = Sequence[Sequence[str]]  # the heads, and then each row

_TEXT_WIDTH_PT = 345  # of the class `article` at 10 pt. A wider text scales the columns.
_GAP_PT = 6  # between two columns
_LONGEST_WORD = 14  # a longer one may break after any of its characters
_PACKAGES = r"\usepackage{booktabs,longtable}"


def latex_file(tables: Sequence[tuple[str, Lines]]) -> str:
    """Each table is a caption and its lines. The file begins with a comment that lists what the preamble needs."""
    body = "\n".join(text for caption, lines in tables for text in _parts(caption, lines))
    needs = [_PACKAGES]
    if re.search(r"\\(CYR|cyr)", body):
        needs.append(r"\usepackage[T1,T2A]{fontenc}")
    elif re.search(r"\\(k|DH|dh|DJ|dj|TH|th|NG|ng|guillemot\w+|quote\w+base|textquotedbl)\b", body):
        needs.append(r"\usepackage[T1]{fontenc}")
    comment = ["% These tables need this in the preamble:", *(f"% {line}" for line in needs)]
    if not body.isascii():
        comment.append("% Some labels are in a script that needs XeLaTeX or LuaLaTeX, and a font that has it.")
    return "\n".join([*comment, body])


def _parts(caption: str, lines: Lines) -> Iterator[str]:
    """One table; or several that each repeat the first column, if the columns are too many for a line."""
    columns = list(zip(*lines))
    least = [max(_width_pt(piece) for text in column for piece in _pieces(text)) for column in columns]
    parts = [[0]]
    for place in range(1, len(columns)):
        if len(parts[-1]) > 1 and sum(least[own] + _GAP_PT for own in (*parts[-1], place)) > _TEXT_WIDTH_PT:
            parts.append([0])
        parts[-1].append(place)
    for part in parts:
        widths = _widths([columns[place] for place in part], [least[place] for place in part])
        own = [[line[place] for place in part] for line in lines]
        yield _longtable(caption if part is parts[0] else "Further columns of the table before.", own, widths)


def _widths(columns: Sequence[Sequence[str]], least: Sequence[float]) -> list[float]:
    """Each column has room for its longest word. The rest goes to those that need least to hold each cell on a line."""
    widths, room = list(least), _TEXT_WIDTH_PT - _GAP_PT * len(columns) - sum(least)
    wanted = [max(0.0, max(map(_width_pt, column[1:]), default=0) - own) for column, own in zip(columns, least)]
    for place in sorted(range(len(columns)), key=wanted.__getitem__):
        extra = max(0.0, min(wanted[place], room))
        widths[place] += extra
        room -= extra
    # What is still left lets the heads break less often.
    for place, column in enumerate(columns):
        extra = max(0.0, min(_width_pt(column[0]) - widths[place], room / (len(columns) - place)))
        widths[place] += extra
        room -= extra
    return widths


def _longtable(caption: str, lines: Lines, widths: Sequence[float]) -> str:
    is_text = [
        not all(re.fullmatch(r"([-+<−\d.,e% ()]|to|best)*", text) for text in column[1:]) for column in zip(*lines)
    ]
    aligned = [r"\raggedright " if text or not place else r"\raggedleft " for place, text in enumerate(is_text)]
    head, *body = (
        " & ".join(start + _cell(text) for start, text in zip(aligned, line)) + r" \tabularnewline" for line in lines
    )
    columns = "".join(rf"p{{{width / _TEXT_WIDTH_PT:.4f}\linewidth}}" for width in widths)
    return "\n".join(
        [
            rf"{{\footnotesize\sloppy\setlength{{\tabcolsep}}{{{_GAP_PT / 2:g}pt}}",
            r"\setlength{\LTcapwidth}{\linewidth}",
            rf"\begin{{longtable}}{{@{{}}{columns}@{{}}}}",
            rf"\caption{{{_cell(caption)}}} \tabularnewline",
            *(r"\toprule", head, r"\midrule\endfirsthead"),
            *(r"\toprule", head, r"\midrule\endhead"),
            r"\bottomrule\endlastfoot",
            *body,
            r"\end{longtable}}",
            "",
        ]
    )


def _cell(text: str) -> str:
    indent = r"\quad " if text[:1].isspace() else ""
    words = (r"\allowbreak{}".join(map(_as_text, _pieces(word))) for word in text.split())
    return indent + " ".join(words)


def _as_text(piece: str) -> str:
    """With a true minus sign before a number."""
    return re.sub(r"(^|\()-(?=\d)", r"\1$-$", as_latex(piece))


def _pieces(text: str) -> list[str]:
    """The parts between which a line may break: the words, and pieces of a long one."""
    pieces = []
    for word in unicodedata.normalize("NFC", text).split():
        for part in re.split(r"(?<=[._=/,])(?=\D)", word) if len(word) > _LONGEST_WORD else [word]:
            pieces += [part[start : start + _LONGEST_WORD] for start in range(0, len(part), _LONGEST_WORD)]
    return pieces or [""]


def _width_pt(text: str) -> float:
    """An upper bound for Computer Modern at 8 pt. An indented line has a quad before it."""
    width = 1.0 + (8.5 if text[:1].isspace() else 0)
    for character in text:
        if character in " .,:;!il'|[]()fjtr":
            width += 3.4
        elif character.isascii() and (character.isdigit() or character.islower()) and character not in "mw":
            width += 4.75 if character.isalpha() else 4.3
        else:
            width += 7.1 if character.isascii() and character not in "MW" else 8.8
    return width
