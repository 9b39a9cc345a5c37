"""What a report says of everything that a run's methods have learnt, and from whom."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Any

from afx.basics.errors import counted
from afx.basics.words import listed
from afx.cohort.table import SEEN, FeatureTable, training_side
from afx.cohort.trainer import CROSS_FOLDS, code_of, training_settings
from afx.config.settings import Settings, flatten
from afx.contracts.findings import Findings, Sentence
from afx.contracts.kinds import KINDS, STACKED, name_of
from afx.contracts.registry.environment import DISTRIBUTION
from afx.contracts.registry.objects import holds_object
from afx.contracts.weights import FOR_THE_FIT, LEARNT, family_of, key_of, uses_weights
from afx.evaluation.review.ledger import scored_records
from afx.evaluation.review.validation import Validation
from afx.report.history import with_history

METRIC = "seen_in_training"
_FOR_THE_FIT = re.compile(rf"\.({LEARNT}|{FOR_THE_FIT}\w+)$")
_PIPELINE = KINDS[KINDS.index("preprocess") : KINDS.index("study")]


def with_past(findings: Findings, table: FeatureTable, validations: Mapping[str, Validation]) -> Findings:
    cohorts = {"": (table, scored_records(findings, table))}
    cohorts |= {name: (each.table, set(each.evidence["record"])) for name, each in validations.items()}
    counts = {}
    for name, (own, scored) in cohorts.items():
        seen = {key: records & scored for key, records in own.seen_by.items() if records & scored}
        counts[name] = len(set().union(*seen.values()))
        findings = _with_seen(findings, own.settings, seen, f"{name}: " if name else "", len(scored))
    if left_out := sum(reason == SEEN for own, _ in cohorts.values() for reason in own.skipped.values()):
        sentence = f"We left out {counted(left_out, 'recording')} of patients whom the weights had seen in training."
        findings = findings.extended(notes=[sentence], methods=[sentence])
    for rival in table.settings.rivals.values():
        findings = _with_rival(findings, replace(table, settings=rival), table.settings, cohorts[""][1])
    metrics = {METRIC: sum(counts.values())} | {f"{name}.{METRIC}": count for name, count in counts.items() if name}
    return _with_fits(findings, table).extended(
        metrics=metrics,
        notes=_unrecorded(table),
        warnings=[*_other_settings(table.settings), *_other_code(table), *_outside(table.settings)],
    )


def _with_seen(findings: Findings, settings: Settings, seen: Mapping[str, set[str]], cohort: str, of: int) -> Findings:
    if not seen:
        return findings
    by_labels = [key_of(each) for each in settings.learners if key_of(each) in seen and each.learnt.past.read_labels]
    count = len(set().union(*(seen[key] for key in by_labels or seen)))
    whose = listed(by_labels or list(seen))
    fact = f"{count} of the {of} scored recordings are of patients who trained the weights of {whose}"
    trained = listed([key.rpartition(".")[2].replace("_", " ") for key in by_labels or seen])
    sentence = (
        f"{cohort}{count} of the {of} scored recordings were of patients whose ECGs had been used to train a part of "
        f"the signal processing ({trained})"
    )
    if not by_labels:
        note = f"{cohort}{fact}, which read no label. exclude_seen=true leaves them out."
        return findings.extended(notes=[note], methods=[f"{sentence}. That training saw no label and no outcome."])
    methods = [f"{sentence}, with their labels."]
    warning = (
        f"{cohort}{fact}, which learnt from labels. The result is too good, and neither cross-validation nor the "
        "shuffled control shows by how much. Leave them out with exclude_seen=true, or let a study train the method in "
        f"each fold with {' '.join(f'{key}.learnt=null' for key in by_labels)}."
    )
    return replace(findings, warnings=[Sentence(warning, rank="grave"), *findings.warnings]).extended(methods=methods)


def _with_fits(findings: Findings, table: FeatureTable) -> Findings:
    """Of the methods that learnt in this run."""
    keys, curves = set(map(key_of, table.settings.unfitted)), dict[str, Any]()
    for method in (each for each in table.final_settings.learners if key_of(each) in keys):
        sentence = f"The method '{name_of(method)}' was fitted anew on the training patients of each split."
        if table.scores_every_row:
            sentence = _held_out(method, table)
        elif method.learnt.past.read_labels:
            sentence += (
                f" It learnt from labels, so its values for those patients were cross-fitted in {CROSS_FOLDS} folds."
            )
            if any(each.name == "effects" for each in findings.tables):
                warning = (
                    f"{key_of(method)} learnt from this cohort's labels, so the intervals and p-values of its effects "
                    "are too narrow and too small. Go by the held-out score, or train it on other patients."
                )
                findings = findings.extended(warnings=[warning])
        findings = findings.extended(notes=[sentence], methods=[sentence])
        curves |= {
            f"{key_of(method)}.{name}" if len(keys) > 1 else name: x for name, x in method.learnt.history.items()
        }
    return with_history(findings, curves, "the fit on all training patients")


def _held_out(method: Any, table: FeatureTable) -> str:
    folds = min(CROSS_FOLDS, len(training_side(table.records)))
    return (
        f"The method '{name_of(method)}' was fitted in {folds} folds by patient, and each recording was measured with "
        "weights that never saw its patient."
    )


def _with_rival(findings: Findings, rival: FeatureTable, own: Settings, scored: set[str]) -> Findings:
    """What is to be said of a learner that the study compares with the configured method."""
    for method in (each for each in rival.settings.learners if each not in own.learners):
        if method.learnt is None:
            findings = findings.extended(notes=[_held_out(method, rival)], methods=[_held_out(method, rival)])
        elif not own.options.exclude_seen:
            seen = {
                key: names & scored for key, names in rival.seen_by.items() if key == key_of(method) and names & scored
            }
            findings = _with_seen(findings, rival.settings, seen, f"The rival {name_of(method)}: ", len(scored))
    return findings.extended(
        warnings=[text for text in _other_code(rival) if text not in _other_code(replace(rival, settings=own))]
    )


def _other_code(table: FeatureTable) -> list[str]:
    """A warning for each method whose code is not the one that fitted its weights."""
    found = []
    for method in (each for each in table.settings.learners if uses_weights(each) and not each.learnt.is_shipped):
        past, (version, source) = method.learnt.past, code_of(method, table.settings, table.measurer.runner.code)
        if past.version and past.version != version:
            change = f"were fitted by version {past.version} of '{name_of(method)}', and this is {version}"
        elif past.source and source and past.source != source:
            change = f"were fitted before the source of '{name_of(method)}' changed"
        else:
            continue
        found.append(f"The weights of {key_of(method)} {change}. They may not suit it any more: train it again.")
    return found


def _unrecorded(table: FeatureTable) -> list[str]:
    used = (each.learnt for each in table.learners_with_weights)
    names = list(dict.fromkeys(PurePath(each.name).name for each in used if each.past.seen is None))
    note = f"The training set of the weights {listed(names)} is not recorded, so afx cannot tell what they saw."
    return [note] if names else []


def _other_settings(settings: Settings) -> Iterator[str]:
    for method in (each for each in settings.learners if each.learnt is not None and not each.learnt.is_shipped):
        then, now = (_flat(own) for own in (method.learnt.past.settings, training_settings(settings, method)))
        other = [key for key in then if now.get(key, then[key]) != then[key] and not _FOR_THE_FIT.search(key)]
        if (read := method.learnt.past.fit_parameters) is not None:  # any other of its own may change freely
            other = [key for key in other if not key.startswith("own.") or key.removeprefix("own.") in read]
        if other:
            was = ", ".join(f"{key.replace('own', key_of(method), 1)}={then[key]}" for key in other[:5])
            yield f"The weights of {key_of(method)} were trained under other settings than this run's: {was}."
        kin = (
            each for each in settings.learners if family_of(each) == family_of(method) and each.learnt != method.learnt
        )
        if keys := [f"{key_of(each)}.learnt" for each in kin if uses_weights(each)]:
            yield f"{key_of(method)} shares its network with others, which have other weights. Set {listed(keys)} too."


def _flat(nodes: Mapping[str, Any]) -> dict[str, Any]:
    own = {f"own.{name}": value for name, value in nodes.get("own", {}).items() if name != "name"}
    return own | flatten({kind: node for kind, node in nodes.items() if kind != "own"})


def _outside(settings: Settings) -> list[str]:
    """A file or an object that someone else's method takes may hold weights."""
    keys = []
    for kind in _PIPELINE:
        for method in (each for each in settings.methods(kind) if each.package != DISTRIBUTION):
            key = f"{kind}.{method.name}" if kind in STACKED else kind
            values = settings.tree[kind][method.name] if kind in STACKED else settings.tree[kind]
            keys += [
                f"{key}.{name}"
                for name, parameter in method.parameters.items()
                if (parameter.is_file and values[name])
                or (holds_object(values[name]) and kind != "classifier" and not parameter.holds_weights)
            ]
    warning = (
        f"If {listed(keys)} holds weights that were trained elsewhere, afx cannot know what they saw, and the shuffled "
        "control does not cover them. If they saw any of these patients, the result is too good."
    )
    return [warning] if keys else []
