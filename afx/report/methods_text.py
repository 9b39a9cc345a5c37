"""The methods paragraph for a paper, written from a run's settings, with its references."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from afx.config.settings import Settings
from afx.contracts.citations import Citation, Reference, citation_of
from afx.contracts.kinds import STACKED, name_of
from afx.registry.environment import DISTRIBUTION
from afx.registry.parameters import parameters, plain
from afx.report.tables import cell

_SENTENCES = {
    "dataset": "The recordings came from {}.",
    "preprocess": "They were preprocessed by {}.",
    "detector": "Beats were found by {}.",
    "episodes": "In long recordings, episodes of AF were found by {}, and only those were measured.",
    "canceller": "The ventricular activity was cancelled by {}.",
    "spectrum": "Where a measure needs them, spectra were estimated by {}",
    "transform": "and time-frequency maps by {}.",
    "features": "We measured {}.",
    "study": "The analysis was {}.",
    "classifier": "The classifier was {}.",
}
_LONGEST_VALUE = 60


@dataclass
class MethodsText:
    sentences: list[str] = field(default_factory=list)
    references: list[Reference] = field(default_factory=list)

    @classmethod
    def of(
        cls, record: Mapping[str, Any], settings: Settings, stages: Sequence[str], more: Sequence[str]
    ) -> MethodsText:
        """`stages` are the kinds of method that took part, and `more` the run's own sentences."""
        text = cls([f"The ECGs were analysed with afx {record['versions'].get(DISTRIBUTION, '')}."])
        for kind, sentence in _SENTENCES.items():
            methods = [method for method in (settings[kind] if kind in STACKED else [settings[kind]]) if method]
            if kind in stages and methods:
                text.sentences.append(sentence.format(listed([text._phrase(method) for method in methods])))
            if kind == "features":
                text.sentences += _choices(settings)
        text.sentences += more
        return text

    @property
    def paragraph(self) -> str:
        return " ".join(self.sentences)

    def save(self, folder: Path) -> None:
        numbered = "".join(f"[{number}] {reference}\n" for number, reference in enumerate(self.references, 1))
        (folder / "methods.txt").write_text(f"{self.paragraph}\n\n{numbered}", "utf-8", "replace")
        (folder / "references.bib").write_text("\n".join(reference.bibtex for reference in self.references), "utf-8")

    def _phrase(self, method: object) -> str:
        """With its references, and each parameter that is not at its default."""
        cls: type = type(method)
        citation, values = citation_of(cls) or Citation(f"the method `{name_of(method)}`"), plain(method)
        self.references += [each for each in citation.references if each not in self.references]
        numbers = ", ".join(str(self.references.index(each) + 1) for each in citation.references)
        changed = [
            f"{name} = {shown if len(shown := cell(value) or 'none') <= _LONGEST_VALUE else 'see config.yaml'}"
            for name, value in values.items()
            if value != plain(parameters(cls)[name].default) and f"{{{name}" not in citation.phrase
        ]
        remarks = ["as implemented from a summary of the paper"] * citation.from_summary + changed
        try:
            phrase = citation.phrase.format(**values)
        except (KeyError, IndexError, TypeError, ValueError):  # a plugin's slip must not cost a finished run
            phrase = citation.phrase
        return phrase + (f" [{numbers}]" if numbers else "") + (f" ({'; '.join(remarks)})" if remarks else "")


def _choices(settings: Settings) -> list[str]:
    options, excerpt, leads = settings.options, settings["excerpt"], settings.pipeline.many_leads
    if leads:
        found = [f"The f-waves were taken from {'every lead' if leads == 'all' else 'leads ' + listed(leads.split())}."]
    elif options.lead == "auto":
        found = [
            "The f-waves were taken from lead V1, or from the lead with the clearest f-waves if V1 was not usable."
        ]
    else:
        found = [f"The f-waves were taken from lead {options.lead}."]
    if excerpt.start_s or excerpt.length_s:
        length = f"{excerpt.length_s:g} s" if excerpt.length_s else "the part"
        found.append(f"Of each recording, {length} from {excerpt.start_s:g} s on was used.")
    if options.shuffle_labels:
        found.append("As a control, what the study asks about was shuffled among the patients.")
    return found


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
