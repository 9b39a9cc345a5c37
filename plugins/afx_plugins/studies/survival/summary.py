"""What a survival study shows beside its hazard ratios."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.studies._clinical import paper, prediction
from afx_plugins.studies._clinical.regression import Regression
from afx_plugins.studies.survival.clock import Clock
from afx_plugins.studies.survival.curves import Groups, best_cut_off
from afx_plugins.studies.survival.follow_up import EVENT

if TYPE_CHECKING:
    from pandas import DataFrame

_FEWEST_EVENTS_FOR_A_CUT_OFF = 10
_MOST_GROUPS = 8


def cox_model(cause: int, effect: str) -> Regression:
    """Any other event ends a follow-up as a last contact does."""
    return Regression(
        effect,
        lambda outcome, x, patient: afx.stats.cox(outcome[:, 0], outcome[:, 1] == cause, x, patient),
        lambda outcome: (int(np.sum(outcome[:, 1] == cause)), "events"),
    )


def with_checks(frame: DataFrame, rows: afx.AnalysisSet) -> tuple[DataFrame, list[str]]:
    """Add each feature's log-rank test at its median and its test of proportional hazards, and warn of the latter."""
    lines = []
    terms: dict[str, float] = {}
    for name, p in zip(frame["feature"], frame["p"]):
        known = ~np.isnan(values := rows.features[name])
        terms[name] = (_proportional(rows, [name], known) if np.isfinite(p) else {}).get(name, np.nan)
        log_rank = Groups.at_cuts(rows, name, values, [np.median(values[known])]).log_rank_p if known.any() else np.nan
        lines.append((int(np.sum(rows.outcome[known, 1] == EVENT)), log_rank, terms[name]))
    terms |= _proportional(rows, [], np.ones(len(rows), bool))
    changing = [name for name, p in zip(terms, afx.stats.holm(list(terms.values()))) if p < 0.05]
    warning = (
        f"The hazards are not proportional for {', '.join(changing)} (p < 0.05 after correction). Such a hazard ratio "
        "changes with time, and the one given is an average over this follow-up."
    )
    added = dict(zip(["events", "log_rank_p", "proportional_p"], zip(*lines)))
    return frame.assign(**added), [warning] if changing else []


def methods() -> list[str]:
    """The sentences on the models' intervals and checks."""
    return [
        "The hazard ratios have Wald's intervals and tests.",
        afx.Sentence(
            "Proportional hazards were tested by Grambsch and Therneau's score test, with the Kaplan-Meier "
            "transform of "
            "time.",
            [references.GRAMBSCH],
        ),
    ]


def with_follow_up(findings: afx.Findings, rows: afx.AnalysisSet, clock: Clock, blanking: float) -> afx.Findings:
    """Add the blanking period, and the median follow-up: that of the curve in which censoring is the event."""
    time, event = rows.outcome.T
    times = np.unique(time)
    reached = times[afx.stats.kaplan_meier(time, 1 * (event == 0), times)[0] <= 0.5]
    sentences = (
        [f"A blanking period lasted until {clock.words(blanking)}, and the analysis began at its end."]
        if blanking
        else []
    )
    if len(reached):
        median = f"The median follow-up was {clock.words(float(f'{reached[0]:.4g}')).removeprefix('time ')}"
        sentences.append(afx.Sentence(f"{median}, by the reverse Kaplan-Meier method.", [references.SCHEMPER]))
    return findings.extended(
        metrics={"median_follow_up": float(reached[0])} if len(reached) else {},
        notes=[]
        if clock.unit
        else ["The times have no unit. Name it for the text and the axes, as in study.time_unit=days."],
        methods=sentences,
    )


def grouped(rows: afx.AnalysisSet, name: str, cuts: Sequence[float], quantiles: int | None) -> tuple[Groups, str]:
    """By a feature or a column, and how they were cut, in words."""
    column = rows.column(name)
    few = column.kind == "number" and len(set(column.values[~column.missing])) <= 4 and not (cuts or quantiles)
    if column.kind == "category" or (few and name not in rows.features):
        column = column.as_categories()
        if cuts or quantiles or len(column.levels) > _MOST_GROUPS:
            raise afx.InputError(
                f"`{column.name}` has {len(column.levels)} categories. study.groups takes {_MOST_GROUPS} at most, and "
                "study.cuts and study.quantiles are for numbers."
            )
        members = {level: column.values == level for level in column.levels if level in column.values}
        return Groups(rows, column.title, members), ""
    if column.kind == "date" or column.missing.all():
        raise afx.InputError(f"study.groups must name numbers or categories, and `{column.name}` has neither.")
    count = quantiles or 2
    at = np.unique(cuts or np.nanquantile(column.values, np.arange(1, count) / count))
    names = {2: "its median", 3: "its tertiles", 4: "its quartiles"}
    where = " and ".join(f"{cut:g}" for cut in at) if cuts else names.get(count, f"{count} quantiles")
    return Groups.at_cuts(rows, column.title, column.values, at.tolist()), f" at {where}"


def with_curves(
    findings: afx.Findings, groups: Groups, cut: str, picked: str, horizon: float, start: float, clock: Clock
) -> afx.Findings:
    """`cut` says how the groups were cut, and `picked` how they were chosen."""
    import pandas as pd

    kind = "Cumulative incidence (Aalen-Johansen)" if groups.has_competing else "Kaplan-Meier curves"
    what = f"by {groups.title}{cut}, not adjusted{': ' * bool(groups.test)}{groups.test}.{picked}"
    lines = []
    for label, own in groups.members.items():
        time, event = groups.rows.outcome[own].T
        risk = afx.stats.cumulative_incidence(time, event, horizon, groups.rows.patient[own])
        is_followed = time.max() >= horizon or event[time == time.max()].all()
        counts = len(set(groups.rows.patient[own])), int(np.sum(event == EVENT))
        lines.append((label, *counts, *(risk if is_followed else np.full(3, np.nan))))
    frame = pd.DataFrame(lines, columns=["group", "patients", "events", "risk", "low", "high"])
    if len(groups.rows) > groups.rows.patient_count:  # a patient may then stand in several groups
        frame.insert(2, "follow_ups", [int(own.sum()) for own in groups.members.values()])
        what += " A patient with several follow-ups counts in the group of each."
    caption = f"The risk of the event by {clock.words(horizon)}, {what}"
    heads = [groups.title, "Patients", "Events", "Risk, % (95 % CI)"]
    printed = [(*line[:3], 100 * np.array(line[3:])) for line in lines]
    table = paper.table("groups", caption, frame, heads, printed)
    name = "cumulative_incidence" if groups.has_competing else "kaplan_meier"
    curves = "Cumulative incidences (Aalen-Johansen)" if groups.has_competing else kind
    compared = [f"They were compared by the {groups.test.partition(' p ')[0]} test."] if groups.test else []
    return findings.extended(
        metrics={"groups_p": groups.log_rank_p} if groups.test else {},
        tables=[table],
        plots=[groups.plot(name, f"{kind} {what}", start, clock.axis)],
        methods=[
            afx.Sentence(
                f"{curves} were drawn by {groups.title}{cut}, with intervals on the log-log scale.",
                [references.AALEN if groups.has_competing else references.KAPLAN],
            ),
            *compared,
        ],
    )


def with_cut_off(findings: afx.Findings, rows: afx.AnalysisSet, start: float, axis: str) -> afx.Findings:
    """A cut-off that is searched in one half of the patients, and tested in the other."""
    import pandas as pd

    halves = rows.splits(folds=2)[0]
    train, test = (
        np.isin(np.arange(len(rows)), rows.firsts) & np.isin(rows.patient, list(side)) for side in halves[2:]
    )
    found = best_cut_off(rows.outcome[train], {name: x[train] for name, x in rows.features.items()})
    if not found or np.sum(rows.outcome[rows.firsts, 1] == EVENT) < _FEWEST_EVENTS_FOR_A_CUT_OFF:
        return findings.extended(notes=["No cut-off was searched: the events are too few to search and test one."])
    name, cut = found
    test &= ~np.isnan(values := rows.features[name])
    groups = Groups.at_cuts(rows, rows.title(name), np.where(test, values, np.nan), [cut])
    if not groups.test:
        return findings.extended(notes=["A cut-off was searched, but it does not divide the held-out patients."])
    ratio, p = np.full(3, np.nan), np.nan
    if all(EVENT in rows.outcome[own, 1] for own in groups.members.values()):
        time, event = rows.outcome[test].T
        with np.errstate(over="ignore"):
            fit = afx.stats.cox(time, event, 1.0 * (values[test, None] > cut))
            ratio, p = np.exp(fit.estimate(0)), fit.p([0])
    columns = ["feature", "cut_off", "searched_in", "tested_in", "hazard_ratio", "low", "high", "p", "log_rank_p"]
    frame = pd.DataFrame([(name, cut, train.sum(), test.sum(), *ratio, p, groups.log_rank_p)], columns=columns)
    what = f"The best cut-off in {train.sum()} patients, tested in {test.sum()} others"
    return findings.extended(
        metrics={"cut_off": cut, "cut_off_p": groups.log_rank_p},
        tables=[
            afx.Table("cut_off", f"{what}: the hazard above it against that below, with Wald's interval and p.", frame)
        ],
        plots=[groups.plot("cut_off", f"{what}: {groups.test}.", start, axis)],
        methods=[
            f"A cut-off was searched in {train.sum()} patients, and tested by the log-rank test in {test.sum()} others."
        ],
    )


def calibration(evidence: DataFrame, line: Mapping[str, float], by: str) -> tuple[afx.Table, afx.Plot]:
    groups, horizon = prediction.risk_groups(evidence), evidence["horizon"].iloc[0]
    distinct = (rows[rows["weight"].eq(1) | ~rows["patient"].duplicated()] for rows in groups)
    outcomes = ([rows[name].to_numpy() for name in ("time", "event", "patient")] for rows in distinct)
    observed = [afx.stats.Estimate(*afx.stats.cumulative_incidence(t, e, horizon, who)) for t, e, who in outcomes]
    return prediction.calibration(groups, observed, f"an event by {by}", line)


def _proportional(rows: afx.AnalysisSet, features: Sequence[str], known: np.ndarray) -> dict[str, float]:
    """In one row of each patient."""
    own, names = rows.firsts[known[rows.firsts]], [*features, *rows.covariates]
    time, event = rows.outcome[own].T
    if EVENT not in event or not (varying := [name for name in names if np.ptp(rows.matrix([name])[own])]):
        return {}
    x = rows.matrix(varying)[own]
    return dict(zip(varying, afx.stats.proportional_hazards(time, event, afx.stats.Scale.of(x)(x))))
