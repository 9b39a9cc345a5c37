"""Categories, of which one may be written in several spellings and languages."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from difflib import SequenceMatcher
from itertools import combinations

from afx.basics.columns.cells import Reading

NO_YES = ("no", "yes")
# A column that has only these words gets the English names, which stored models rely on.
_ANSWERS = {"no": "n no false nein non nee falsch faux", "yes": "y yes true ja j oui si wahr vrai"}
_SEXES = {"female": "f w woman female", "male": "m man male"}
_MORE_ANSWERS = {
    "no": "nej nei nao nie ne ei nem hayir falso onwaar absent нет 否",
    "yes": "sim tak ano kylla igen evet vero verdadero waar present да 是",
}
_MORE_SEXES = {
    "female": "women fem weiblich weibl frau femme feminin feminine femenino feminino femminile femmina mujer mulher "
    "donna vrouw vrouwelijk v kvinna kvinde kvinne k kobieta zena nainen kadin ж женскии 女 ♀",
    "male": "men mannlich maennlich mannl mann herr homme h masculin masculine masculino maschile maschio hombre varon "
    "homem uomo mannelijk mand mezczyzna muz mies erkek м мужскои 男 ♂",
}
_AF_TYPES = {
    "paroxysmal": "paroxysmal parox paroxysmales paroxystique paroxistica parossistica paroxismaal paroxysmaal",
    "persistent": "persistent pers persist persistierend persistierendes persistant persistante persistente "
    "persisterend",
    "long-standing persistent": "longstanding longstandingpersistent lspaf langanhaltendpersistierend",
    "permanent": "permanent perm permanente permanentes",
}
_OTHER_SEXES = {"d", "divers", "diverse", "other", "x", "nonbinary", "intersex"}
_MOST_COMPARED = 50  # a column with more categories is free text
_SHOWN = 5


def _by_word(*tables: dict[str, str]) -> dict[str, str]:
    return {word: name for table in tables for name, words in table.items() for word in words.split()}


_RENAMED = (_by_word(_ANSWERS) | {"0": "no", "1": "yes"}, _by_word(_SEXES))
_ANSWER, _SEX, _AF_TYPE = _by_word(_ANSWERS, _MORE_ANSWERS), _by_word(_SEXES, _MORE_SEXES), _by_word(_AF_TYPES)


def read_categories(texts: Sequence[str]) -> Reading:
    keys = {text: key_of(text) for text in texts}
    for words in _RENAMED:
        if all(key in words for key in keys.values()):
            return _reading({text: words[key] for text, key in keys.items()})
    known = _vocabulary(set(keys.values()))
    groups: dict[str, list[str]] = {}
    for text, key in keys.items():
        groups.setdefault(known.get(key, key), []).append(text)
    # A category with one spelling keeps it.
    names = {
        text: name if len({keys[text] for text in own}) > 1 else own[0].rstrip(".")
        for name, own in groups.items()
        for text in own
    }
    categories = [own[0] for own in groups.values()]
    return _reading(names, (*_doubtful_sexes(keys, known), *_alike(categories)))


def read_codes(texts: Sequence[str]) -> Reading:
    """Categories that may be written as numbers. The cells 2, 02 and 2.0 are one code, and 1.1 and 1.10 are two."""
    whole = {text: re.fullmatch(r"(-?[0-9]{1,18})(?:[.,]0+)?", text) for text in texts}
    codes = {text: str(int(match[1])) if match else text for text, match in whole.items()}
    if all(whole.values()):
        return _reading(codes)
    reading = read_categories(list(dict.fromkeys(codes.values())))
    return _reading({text: reading.meanings[code] for text, code in codes.items()}, reading.doubts)


def key_of(text: str) -> str:
    """Without letter case, accents, and the blanks and hyphens between words."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    letters = re.sub(r"(?<=[^\W\d])[ _-]+(?=[^\W\d])(?![ivx]+\b)", "", letters.replace("ı", "i").rstrip("."))
    return re.sub(r"^([01])\.0$", r"\1", letters)


def meaning_of(text: str) -> str:
    """What two spellings of one category have in common."""
    key = key_of(text)
    return _ANSWER.get(key) or _SEX.get(key) or _af_type(key) or key


def _af_type(key: str) -> str | None:
    return _AF_TYPE.get(key) or _AF_TYPE.get(re.sub(r"^(af|fa)|(af|afib|vhf|atrialfibrillation)$", "", key))


def _vocabulary(distinct: set[str]) -> dict[str, str]:
    """The meanings of the keys that afx knows. A single letter has one only where the other cells show its kind."""
    sexes = {key: _SEX[key] for key in distinct if key in _SEX}
    if len(set(sexes.values())) == 2 and (max(map(len, sexes)) > 1 or distinct - _OTHER_SEXES == sexes.keys()):
        if {"h", "m"} <= distinct:  # beside H for hombre or homme, M may be mujer or male
            del sexes["m"]
        return sexes
    answers = {key: _ANSWER[key] for key in distinct if key in _ANSWER}
    if len(set(answers.values())) == 2 or distinct - {"0", "1"} == answers.keys():
        return answers | ({} if any(key.isdigit() and int(key) > 1 for key in distinct) else {"0": "no", "1": "yes"})
    return {key: name for key in distinct if (name := _af_type(key))}


def _doubtful_sexes(keys: dict[str, str], known: dict[str, str]) -> list[str]:
    """A doubt about the cells that name no sex, in a column whose other cells do."""
    if not set(known.values()) & _SEXES.keys():
        return []
    others = [text for text, key in keys.items() if key not in known and key not in _OTHER_SEXES]
    if not others:
        return []
    return [
        f"names sexes, and also has {', '.join(map(repr, others[:_SHOWN]))}. Each of those counts as a category of its "
        "own. Write female, male or other, or leave the cell empty."
    ]


def _alike(texts: Sequence[str]) -> list[str]:
    """A doubt about each two categories of which one may be a slip of the keyboard or an abbreviation of the other."""
    doubts = []
    for first, second in combinations(texts, 2) if len(texts) <= _MOST_COMPARED else ():
        short, long = sorted((key_of(first), key_of(second)), key=len)
        if not (short + long).isalpha() or _differ_by_a_tag(first, second) or {short, long} <= _AF_TYPE.keys():
            continue
        shared = next((place for place, pair in enumerate(zip(short, long)) if len(set(pair)) > 1), len(short))
        similarity = SequenceMatcher(None, short, long).ratio()
        is_slip = shared and len(short) >= 6 and round((1 - similarity) * len(short + long)) <= 2
        is_cut = shared == len(short) >= 4 and (first + second).replace(".", "").isalpha()
        if is_slip or is_cut or (shared >= 5 and similarity >= 0.7):
            doubts.append(f"has '{first}' and '{second}', which count as two. Spell them alike if they are one.")
    return doubts[:_SHOWN]


def _differ_by_a_tag(first: str, second: str) -> bool:
    """As 'site A' and 'site B' do, or 'GroupA' and 'GroupB'."""
    words = (set(re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", text)) for text in (first, second))
    return all(len(word) <= 4 for word in set.symmetric_difference(*words)) and max(len(first), len(second)) > 4


def _reading(names: dict[str, str], doubts: tuple[str, ...] = ()) -> Reading:
    spellings: dict[str, list[str]] = {}
    for text, name in names.items():
        if text.casefold() != name.casefold():
            spellings.setdefault(name, []).append(text)
    remark = "; ".join(f"{', '.join(texts[:6])} as {name}" for name, texts in sorted(spellings.items()))
    return Reading("category", names, remark=remark, doubts=doubts)
