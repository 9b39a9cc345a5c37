"""Where `lead=auto` chose several leads, a study's result in one lead."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

from afx.basics.errors import InputError
from afx.cohort.sources import HashedSource
from afx.cohort.table import FeatureTable
from afx.cohort.workers.runner import Outcome
from afx.contracts.blame import MethodFailed, blaming
from afx.contracts.findings import Findings
from afx.evaluation.review.balance import analysed_records, measured_leads
from afx.pipeline.analysis import column_name
from afx.pipeline.cache import Cache
from afx.pipeline.cached import Recipe
from afx.pipeline.fingerprints import digest
from afx.pipeline.lead import usable_leads


def with_common_lead(findings: Findings, table: FeatureTable, *, repeat_study: bool) -> Findings:
    """Name the leads if they are mixed. With `repeat_study`, add the result in the lead that most recordings have."""
    used = table.settings.study.study_columns()
    leads = measured_leads(table, analysed_records(findings, table))
    counts = Counter(leads.values())
    if len(counts) < 2 or (used and not used.compares):
        return findings
    named = ", ".join(f"{lead} in {count}" for lead, count in counts.most_common())
    mixed = f"The recordings were measured in different leads ({named}), and f-waves differ between leads."
    if any(record.source.lead for record in table.cohort.records):
        return findings.extended(warnings=[f"{mixed} The data set or the manifest's column `lead` chose them."])
    advice = "Choose one with lead=NAME."
    if not repeat_study:
        return findings.extended(warnings=[f"{mixed} {advice}"])

    usable = _usable_leads(table, list(leads))
    having = Counter(lead for own in usable.values() for lead in own)
    lead = max(sorted(having), key=lambda name: (having[name], counts[name], name == "II"), default=None)
    if lead is None:
        return findings.extended(warnings=[f"{mixed} {advice}"])
    lacking = {name: f"Its lead {lead} is not usable." for name, own in usable.items() if lead not in own}
    whose = f"which {having[lead]} of the {len(leads)} have" if lacking else "which all have"
    try:
        other = table.under(table.settings.with_values({"lead": lead}))
        with blaming("study", table.settings["study"]):
            result = table.settings["study"](replace(other, excluded={**table.excluded, **lacking}).measurements)
    except (InputError, MethodFailed) as error:
        return findings.extended(warnings=[f"{mixed} In lead {lead}, {whose}, the study gives no result: {error}"])
    tables = [
        replace(first, name="common_lead", caption=f"In lead {lead} alone. {first.caption}", for_paper=None)
        for first in result.tables[:1]
    ]
    warning = f"{mixed} With lead={lead}, {whose}, the result is this. {result.headline}"
    return findings.extended(tables=tables, warnings=[warning])


def _usable_leads(table: FeatureTable, records: list[str]) -> dict[str, list[str]]:
    task = _UsableLeads(table.measurer.recipe(table.final_settings))
    outcomes = table.measurer.runner.run(task, [table.shown_part(name) for name in records], None)
    return {name: outcome.get("leads", []) for name, outcome in zip(records, outcomes)}


@dataclass(frozen=True)
class _UsableLeads:
    """The task that lists the leads which `lead=auto` could have taken in one recording."""

    recipe: Recipe

    def key(self, part: HashedSource) -> str:
        return digest(part.key, self.recipe.stages["beats"], "usable leads")

    def __call__(self, part: HashedSource, cache: Cache) -> Outcome:
        analysis = part.analysis(self.recipe, cache)
        return {"leads": list(dict.fromkeys(map(column_name, usable_leads(analysis.ecg, analysis.beats))))}
