"""Flagged recordings: how many there are in each class, and the score with and without them."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from afx.basics.errors import InputError
from afx.cohort.flags import Flags
from afx.cohort.table import FeatureTable
from afx.contracts.blame import MethodFailed, blaming
from afx.contracts.findings import Findings, Sentence, Table
from afx.contracts.flags import ANY_FLAG
from afx.contracts.studies import ScoredStudy
from afx.report.tables import with_interval
from afx.stats.estimates import Estimate
from afx.stats.scores import score_estimates

if TYPE_CHECKING:
    from pandas import DataFrame


def flag_counts(table: FeatureTable) -> str:
    """Empty if no recording has a flag."""
    raised = _raised(table)
    counts = ", ".join(f"{name.replace('_', ' ')}: {count}" for name, count in raised.sum().items() if count)
    return counts and f"Quality flags on {raised.any(axis=1).sum()} of {len(raised)} recordings ({counts})."


def flag_meanings(table: FeatureTable) -> list[Table]:
    """Return a table of what each raised flag declares, or none if no recording has a flag."""
    import pandas as pd

    declared = Flags.of(table.settings)
    raised = [declared[name] for name, is_raised in _raised(table).any().items() if is_raised]
    rows = [(flag.name, flag.meaning, ", ".join(flag.doubts), flag.remedy) for flag in raised]
    frame = pd.DataFrame(rows, columns=["flag", "meaning", "in_doubt", "remedy"])
    return [Table("flag_meanings", "What each flag means, and what to do about it.", frame)] if rows else []


def with_flag_counts(findings: Findings, table: FeatureTable) -> Findings:
    findings = findings.extended(notes=flagged_leads(table))
    if not (counts := flag_counts(table)):
        return findings
    raised, rows = _raised(table), table.measured
    by = next((column for column in ("label", "condition") if rows[column].notna().any()), "label")
    groups = rows[by]
    if findings.groups and not rows["label"].notna().any():
        by, of_record = next(iter(findings.groups.items()))
        groups = rows["record"].map(of_record).rename(by)
    frame = raised.loc[:, raised.any()].astype(int)
    for name, values in {"left_out": rows["record"].isin(table.excluded), "flagged": raised.any(axis=1)}.items():
        frame.insert(0, name, values.astype(int), allow_duplicates=True)
    frame.insert(0, "recordings", 1, allow_duplicates=True)
    frame = frame.groupby(groups.fillna("none")).sum().reset_index(allow_duplicates=True)

    if len(frame) > 1:
        counts += f" By {by}: " + ", ".join(f"{row[0]} {row[2]} of {row[1]}" for row in frame.to_numpy()) + "."
    if table.settings.options.exclude_flags:
        counts += f" exclude_flags left out {len(table.excluded)}."
    else:
        counts += f" No flag left one out; exclude_flags={ANY_FLAG} would."
    caption = f"Flagged recordings by {by}. Where flags go with the {by}, leaving them out changes who is studied."
    return findings.extended(
        tables=[Table("flags", caption, frame), *flag_meanings(table)], notes=[Sentence(counts, about="flags")]
    )


def with_scores_both_ways(
    findings: Findings,
    table: FeatureTable,
    study: ScoredStudy,
    evidence_of: Callable[[FeatureTable], DataFrame],
    known: DataFrame,
    *,
    is_untuned: bool = False,
) -> Findings:
    """`known` is the evidence of the table as it is."""
    import pandas as pd

    flags = table.settings.options.exclude_flags or (ANY_FLAG,)
    if not table.flag_names or not ((without := table.excluding(flags)).excluded or without.excluded_leads):
        return findings
    metric, rows, words = next(iter(study.objectives)), [], []
    metrics: dict[str, float] = {}
    for way, variant in {"with": table.excluding(()), "without": table.excluding(flags)}.items():
        try:
            with blaming("study", table.settings["study"]):
                is_known = (variant.excluded, variant.excluded_leads) == (table.excluded, table.excluded_leads)
                evidence = known if is_known else evidence_of(variant)
                estimate = score_estimates(study, evidence).get(metric, Estimate(np.nan))
        except (InputError, MethodFailed) as error:
            words.append(f"not known {way} them ({str(error).rstrip('.')})")
            continue
        rows.append((f"{way} flagged", evidence["record"].nunique(), evidence["patient"].nunique(), *estimate))
        words.append(f"{with_interval(*estimate) or 'undefined'} {way} them")
        metrics |= estimate.named(f"{metric}_{way}_flagged")
    whose = "The untuned" if is_untuned else "The"
    which = "any flag" if ANY_FLAG in flags else f"the flags {', '.join(flags)}"
    frame = pd.DataFrame(rows, columns=["rows", "recordings", "patients", metric, "low", "high"])
    caption = f"{whose} score ({metric}) with and without the recordings that have {which}, with 95 % intervals."
    note = f"Recordings with {which}: {whose.lower()} score ({metric}) is {', and '.join(words)}."
    return findings.extended(
        metrics=metrics,
        tables=[Table("flagged_scores", caption, frame)],
        notes=[Sentence(note, about="flagged_scores")],
    )


def flagged_leads(table: FeatureTable) -> list[str]:
    """A note, if some of several leads have flags."""
    rows = [row.flags_by_lead for row in table.rows.values()]
    counts = ", ".join(f"{lead} {n}" for lead in table.leads if (n := sum(bool(row.get(lead)) for row in rows)))
    what = (
        "Their features were left out"
        if table.excluded_leads
        else f"exclude_flags={ANY_FLAG} leaves their features out"
    )
    note = (
        f"Recordings in which a lead has a flag, of {len(table.measured)}: {counts}. {what}; `flagged_leads` in "
        "features.csv names them. A recording counts as flagged only if every lead is."
    )
    return [note] if counts else []


def _raised(table: FeatureTable) -> DataFrame:
    import pandas as pd

    rows = [[flag in table.rows[name].flags for flag in table.flag_names] for name in table.measured["record"]]
    return pd.DataFrame(rows, columns=table.flag_names, dtype=bool)
