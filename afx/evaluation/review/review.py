"""Where a report is assembled: a study's findings, then their review, any validation, and the account of the data."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from afx.cohort.corrections.cohort import with_counts
from afx.cohort.measurer import Measurer
from afx.cohort.modelling.risk_model import RiskModel
from afx.cohort.table import FeatureTable
from afx.config.options import Published
from afx.contracts.findings import Findings, Table
from afx.contracts.model import Model
from afx.contracts.predictor import Predictor, matrix
from afx.contracts.splits import Split
from afx.evaluation.review.balance import with_balance
from afx.evaluation.review.caveats import control_caveats, data_caveats, sheet_notes
from afx.evaluation.review.common_lead import with_common_lead
from afx.evaluation.review.examples import IN_A_STUDY, example_plots
from afx.evaluation.review.flags import with_flag_counts, with_scores_both_ways
from afx.evaluation.review.flow import with_flow
from afx.evaluation.review.ledger import scored_records
from afx.evaluation.review.past import with_past
from afx.evaluation.review.validation import Validation, cohorts_table, validate, with_validations

if TYPE_CHECKING:
    from pandas import DataFrame


class Untuned(NamedTuple):
    """A search's starting point. Its flags decided who was left out."""

    table: FeatureTable
    splits: list[Split]
    evidence: DataFrame


def reviewed(
    findings: Findings, table: FeatureTable, untuned: Untuned | None = None, *, brief: bool = False
) -> Findings:
    """After a search, `table` has the best settings. A `brief` review leaves out what repeats the study."""
    paper = _beside_paper(findings, table.settings["published"])
    warnings = [*data_caveats(table, scored_records(findings, table)), *control_caveats(table), *findings.warnings]
    findings = replace(findings, tables=[*findings.tables[:1], *paper, *findings.tables[1:]], warnings=warnings)
    if findings.model and not _is_fitted_on(findings.model, table.trained):
        warning = "The study's model was not stored: other settings than this run's gave its training data."
        findings = replace(findings, model=None).extended(warnings=[warning])

    findings = with_balance(findings.extended(notes=sheet_notes(table)), table)
    findings = with_common_lead(findings, table, repeat_study=not (untuned or brief))
    flagged = untuned.table if untuned else table
    findings = with_flag_counts(findings, flagged)
    if findings.evidence is not None and flagged.settings.is_scored and not brief:
        study = flagged.settings.scored_study()

        def evidence_of(rows: FeatureTable) -> DataFrame:
            # On the search's own splits, so that a report has one untuned score.
            data = rows.measurements
            return data.cross_validate(study.judge, untuned.splits) if untuned else study.evidence(data)

        known = untuned.evidence if untuned else findings.evidence
        findings = with_scores_both_ways(findings, flagged, study, evidence_of, known, is_untuned=bool(untuned))
    return findings.extended(plots=example_plots(table, IN_A_STUDY))


def validated(
    findings: Findings, table: FeatureTable, others: Mapping[str, Measurer]
) -> tuple[Findings, dict[str, Validation]]:
    """Add the scores on other cohorts, if the run has any."""
    if not (validations := validate(table, others, findings.model)):
        return findings, validations
    study = table.settings.scored_study()
    findings = with_validations(findings, study, validations, study.training(table.measurements))
    return findings.extended(tables=[cohorts_table(study, findings.evidence, validations)]), validations


def accounted(findings: Findings, table: FeatureTable, validations: Mapping[str, Validation]) -> Findings:
    """Add the corrections, the ledger, and what weights had seen. Any command that measured a cohort ends with this."""
    findings = with_flow(with_counts(findings, table.cohort.corrections), table)
    for name, validation in validations.items():
        told = with_counts(Findings(""), validation.table.cohort.corrections)
        findings = findings.extended(
            notes=[f"{name}: {text}" for text in told.notes],
            methods=[f"In the cohort {name}, {text[0].lower()}{text[1:]}" for text in told.methods],
        )
    return with_past(findings, table, validations)


def _is_fitted_on(model: Predictor, table: FeatureTable) -> bool:
    """`afx predict` measures new files with the run's settings, so the model must have learnt from those."""
    if not isinstance(model, Model):
        return isinstance(model, RiskModel) and model.config == table.measurements.config
    rows = table.measurements.table.reindex(columns=list(model.features)).dropna()
    own = model.x if model.takes_arrays else model.x[:, : len(model.features)]
    learnt, measured = ({hash(row.tobytes()) for row in x} for x in (own, matrix(rows, model.features)))
    return model.classifier == table.settings["classifier"] and learnt <= measured


def _beside_paper(findings: Findings, published: Published) -> list[Table]:
    import pandas as pd

    rows = [(name, findings.metrics.get(name), value) for name, value in published.figures.items()]
    frame = pd.DataFrame(rows, columns=["figure", "this_run", "paper"]).astype({"this_run": float})
    caption = f"This run beside the figures published by {published.source or 'the paper'}, on other patients."
    return [Table("published", caption, frame)] if rows else []
