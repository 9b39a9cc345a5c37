"""The methods paragraph for a paper, written from what a run really did, with its references."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from afx.basics.errors import counted
from afx.basics.names import distinct
from afx.basics.words import in_words, listed
from afx.cohort.holter.day import DAY_FROM_HOUR, FEWEST_HOURS, NIGHT_FROM_HOUR
from afx.config.settings import Settings
from afx.contracts.citations import Citation, Reference, citation_of
from afx.contracts.findings import Sentence
from afx.contracts.kinds import KINDS, STACKED, name_of
from afx.contracts.registry.environment import DISTRIBUTION
from afx.contracts.registry.parameters import parameters, plain
from afx.contracts.weights import LEARNT
from afx.report.tables import cell

_SENTENCES = {
    "dataset": "The recordings came from {}.",
    "preprocess": "They were preprocessed by {}.",
    "detector": "Beats were found by {}.",
    "episodes": "In long recordings, episodes of AF were found by {}.",
    "canceller": "The ventricular activity was cancelled by {}.",
    "spectrum": "Spectra were estimated by {}.",
    "transform": "Time-frequency maps were made by {}.",
    "features": "We measured {}.",
    "study": "The analysis was {}.",
    "classifier": "The classifier was {}.",
}
_ON_DEMAND = ("episodes", "canceller", "spectrum", "transform")  # they run only if something asks for them
_SELF_TOLD = ("dataset", "study")  # the flow and the study's own sentences say what their settings did
_LONGEST_VALUE = 60


@dataclass
class MethodsText:
    sentences: list[str] = field(default_factory=list)
    references: list[Reference] = field(default_factory=list)

    @classmethod
    def of(
        cls, record: Mapping[str, Any], settings: Settings, stages: Sequence[str], more: Sequence[str]
    ) -> MethodsText:
        """`stages` are the kinds of method that could take part, and `more` the run's own sentences."""
        text = cls([f"The ECGs were analysed with afx {record['versions'].get(DISTRIBUTION, '')}."])
        measured = record.get("measured") or {"stages": _ON_DEMAND, "leads": {}, "in_windows": 0}
        for kind, sentence in _SENTENCES.items():
            methods = [method for method in (settings[kind] if kind in STACKED else [settings[kind]]) if method]
            if kind in stages and methods and (kind in measured["stages"] or kind not in _ON_DEMAND):
                text.sentences.append(sentence.format(listed([text._phrase(kind, method) for method in methods])))
            if kind == "features":
                text.sentences += _choices(settings, measured)
        return text.extended(more)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> MethodsText:
        return cls(list(map(str, stored["sentences"])), [Reference(**each) for each in stored["references"]])

    def extended(self, sentences: Iterable[str]) -> MethodsText:
        """This text with more sentences. One that has references gets their numbers before its full stop."""
        text = MethodsText(list(self.sentences), list(self.references))
        for sentence in map(Sentence.of, sentences):
            numbers = text._cite(sentence.references)
            text.sentences.append(f"{sentence.removesuffix('.')}{numbers}." if numbers else str(sentence))
        return text

    def _cite(self, references: Sequence[Reference]) -> str:
        """Their numbers in brackets, after a space. Those that are new join the list."""
        self.references += [each for each in dict.fromkeys(references) if each not in self.references]
        numbers = sorted({self.references.index(each) + 1 for each in references})
        return f" [{', '.join(map(str, numbers))}]" if numbers else ""

    @property
    def paragraph(self) -> str:
        return " ".join(self.sentences)

    def save(self, folder: Path) -> None:
        numbered = "".join(f"[{number}] {reference}\n" for number, reference in enumerate(self.references, 1))
        (folder / "methods.txt").write_text(f"{self.paragraph}\n\n{numbered}", "utf-8", "replace")
        keys = distinct([each.key for each in self.references], list(map(str, self.references)))
        entries = (each.bibtex.replace(each.key, key, 1) for each, key in zip(self.references, keys))
        (folder / "references.bib").write_text("\n".join(entries), "utf-8")

    def _phrase(self, kind: str, method: object) -> str:
        """With its references, and in words each parameter that is not at its default."""
        cls: type = type(method)
        citation, values = citation_of(cls) or Citation(f"the method '{name_of(method)}'"), plain(method)
        settings = (f"{name}={value}" for name, value in values.items())
        citation = next((citation.otherwise[each] for each in settings if each in citation.otherwise), citation)
        numbers = self._cite(citation.references)
        changed = [
            _setting(name, value, is_file=parameters(cls)[name].is_file)
            for name, value in values.items()
            if value != plain(parameters(cls)[name].default) and f"{{{name}" not in citation.phrase
        ]
        remarks = ["as implemented from a summary of the paper"] * citation.from_summary
        remarks += [] if kind in _SELF_TOLD else changed
        try:
            phrase = citation.phrase.format(**values)
        except (KeyError, IndexError, TypeError, ValueError):  # a plugin's slip must not cost a finished run
            phrase = citation.phrase
        return phrase + numbers + (f" ({'; '.join(remarks)})" if remarks else "")


def settings_in_words(keys: Iterable[str]) -> str:
    """Config keys, as a paper would name them."""
    found = []
    for *owner, name in (key.split(".") for key in keys):
        whose = "" if not owner else f" of the {owner[-1].replace('_', ' ')}"
        found.append(f"the {'choice of ' * (name in KINDS and not owner)}{_name_and_unit(name)[0]}{whose}")
    return listed(list(dict.fromkeys(found)))


def _name_and_unit(name: str) -> tuple[str, str]:
    words, _, unit = in_words(name).partition(" (")
    return words if words[:2].isupper() and words[1:] else words[:1].lower() + words[1:], unit.removesuffix(")")


def _setting(name: str, value: Any, *, is_file: bool) -> str:
    words, unit = _name_and_unit(name)
    if name == LEARNT:
        return "trained in this study" if value is None else "with weights that were trained beforehand"
    if isinstance(value, bool):
        return f"{'with' if value else 'without'} {words}"
    if value is None or value in ([], ()):
        return f"{words} not set"
    if is_file:
        return f"{words} from a file"
    text = listed([re.sub(r"(?<=[a-z])_", " ", cell(x)) for x in (value if isinstance(value, list) else [value])])
    is_told = len(text) <= _LONGEST_VALUE and not isinstance(value, dict)
    return f"{words}: {text} {unit}".strip() if is_told else f"its own {words}"


def _choices(settings: Settings, measured: Mapping[str, Any]) -> list[str]:
    excerpt = settings["excerpt"]
    found = [_leads(settings, measured["leads"])] if "canceller" in measured["stages"] else []
    if excerpt.start_s or excerpt.length_s:
        length = f"{excerpt.length_s:g} s" if excerpt.length_s else "the part"
        found.append(f"Of each recording, {length} from {excerpt.start_s:g} s on was used.")
    if count := measured["in_windows"]:
        where = " in AF" if "episodes" in measured["stages"] else ""
        found.append(
            f"We measured {counted(count, 'long recording')} in windows of {settings['windows'].length_s:g} s, and "
            f"took the median of each feature over those{where}. Windows with a quality flag were left out of it, "
            "unless they were more than half."
        )
    if measured.get("has_cosinor"):
        found.append(
            f"Where those windows covered at least {FEWEST_HOURS} hours of the clock, their dominant frequency was "
            f"described by its medians by day ({DAY_FROM_HOUR:02}:00 to {NIGHT_FROM_HOUR}:00) and by night, and by a "
            "cosinor of 24 hours, fitted by least squares."
        )
    if "episodes" in measured["stages"] and settings["windows"].without_af == "empty":
        found.append("A long recording without AF has a burden of 0, and no other feature.")
    if settings.options.shuffle_labels:
        found.append("As a control, what the study asks about was shuffled among the patients.")
    return found


def _leads(settings: Settings, counts: Mapping[str, int]) -> str:
    if leads := settings.pipeline.many_leads:
        return f"The f-waves were taken from {'every lead' if leads == 'all' else 'leads ' + listed(leads.split())}."
    if len(counts) == 1 or (not counts and settings.options.lead != "auto"):
        return f"The f-waves were taken from lead {next(iter(counts), settings.options.lead)}."
    each = listed([f"{lead} in {count}" for lead, count in counts.items()])
    rule = "V1 if it was usable, or else the lead with the clearest f-waves"
    which = f"one lead of each recording{f', by default {rule}' * (settings.options.lead == 'auto')}"
    return f"The f-waves were taken from {which}{f' ({each})' * bool(each)}."
