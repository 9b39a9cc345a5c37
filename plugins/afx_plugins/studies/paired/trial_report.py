"""The words, tables and figure of a trial."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

import afx
from afx_plugins import _references as references
from afx_plugins.studies._clinical import paper
from afx_plugins.studies._intervals import range_of, skew_warnings
from afx_plugins.studies._metrics import finite, scored_counts
from afx_plugins.studies._repeated import BURDEN
from afx_plugins.studies._wording import first_few, holm_sentence, p_text, with_interval
from afx_plugins.studies.paired.trial import EVERYONE, Trial, effects_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

MOST_PANELS = 6
_LISTED = 6


def findings(trial: Trial) -> afx.Findings:
    frame = effects_frame([effect for model in trial.models.values() for effect in model.effects])
    if frame["p"].isna().all():
        raise afx.Declined(
            f"No effect can be estimated from the {frame['patients'].max()} patients who have the needed values. They "
            "are too few, their features do not vary, or a covariate follows from the groups. Check that the "
            "recordings of each share one `patient`, and that features.csv has values of study.inputs."
        )
    rows, course = trial.data.table, _course(trial)
    known = frame.dropna(subset="p")
    last = known[known["feature"] == known["feature"].iloc[0]]
    last = last[last["condition"] == last["condition"].iloc[-1]]
    caption = (
        "The observed mean of each group at each visit, which is not adjusted. Its interval is Student's 95 % "
        "interval, cut where it would pass a limit of the feature, such as 0 %."
    )
    return afx.Findings(
        _headline(trial, frame, last),
        _metrics(trial, frame, last) | scored_counts(rows[~rows["record"].isin(trial.skipped)]),
        [effects_table(frame, _what(trial), _method(trial)), _course_table(course, caption)],
        [_course_plot(course, trial.conditions, caption)],
        warnings=_warnings(trial, frame),
        methods=_methods(trial, frame),
        skipped=trial.skipped,
        private=[column.name for column in (*trial.covariates, *([trial.arms.column] if trial.arms else []))],
    )


def effects_table(frame: DataFrame, what: str, method: str) -> afx.Table:
    """effects.csv, and its form for a paper."""
    several = frame["p"].count() > 1
    caption = f"{what}, with its 95 % interval and p-value ({method})."
    caption += " The patients are those of the compared groups who have a value at that visit."
    if several:
        caption += f" Holm's p is corrected for all {frame['p'].count()} tests; the intervals are not."
    heads = ["Feature", "Visit", "Comparison", "Patients", "Effect (95 % CI)", "p", "p (Holm)"]
    printed = [
        (
            afx.in_words(row.feature),
            row.condition,
            f"{row.group} against {row.reference}" if row.group != EVERYONE else "",
            row.patients_at_visit,
            (row.effect, row.low, row.high),
            paper.p_value(row.p),
            paper.p_value(row.p_holm) if several else "",
        )
        for row in frame.itertuples()
    ]
    return paper.table("effects", caption, frame, heads, printed)


def _adjusted(trial: Trial) -> str:
    names = [*(["the baseline"] if trial.arms else []), *(column.title for column in trial.covariates)]
    return f", adjusted for {' and '.join(filter(None, [', '.join(names[:-1]), names[-1]]))}" if names else ""


def _what(trial: Trial) -> str:
    if trial.arms:
        return f"The difference from the group {trial.arms.names[0]} at each visit{_adjusted(trial)}"
    return f"The change from {trial.conditions[0]} at each visit{_adjusted(trial)}"


def _method(trial: Trial) -> str:
    is_one_visit = trial.arms and len(trial.conditions) == 2
    return "analysis of covariance" if is_one_visit else "mixed model for repeated measures"


def _headline(trial: Trial, frame: DataFrame, last: DataFrame) -> str:
    """`last` has the first feature's rows at the last visit."""
    tests, first = frame["p"].count(), last.iloc[0]
    uncorrected = "uncorrected " if tests > 1 else ""
    effects = [
        (f"with {row.group} by " if trial.arms else "by ")
        + with_interval((row.effect, row.low, row.high), "+.3g", remark=uncorrected + p_text(row.p))
        for row in last.itertuples()
    ]
    text = (
        f"At {first['condition']}, {first['feature']} differs from {first['reference']} {' and '.join(effects)}"
        f"{_adjusted(trial)}, in {first['patients']} patients."
    )
    if tests > 1:
        text += f" After Holm's correction, {(frame['p_holm'] < 0.05).sum()} of the {tests} effects have p < 0.05."
    return text


def _metrics(trial: Trial, frame: DataFrame, last: DataFrame) -> dict[str, float]:
    """Visits and groups go by their numbers, from 0, since a user's text may be no metric's name."""
    rows = {"effect": last.iloc[0]}
    for _, row in frame.iterrows():
        group = f"_group{trial.arms.names.index(row['group'])}" if trial.arms else ""
        rows[f"{row['feature']}_visit{trial.conditions.index(row['condition'])}{group}_effect"] = row
    metrics: dict[str, float] = {}
    for name, row in rows.items():
        metrics |= afx.stats.Estimate(row["effect"], row["low"], row["high"]).named(name) | {f"{name}_p": row["p"]}
    return finite(metrics)


def _warnings(trial: Trial, frame: DataFrame) -> list[str]:
    found = [text for column in trial.covariates if column.name not in trial.data.features for text in column.doubts()]
    for column in (column for column in trial.covariates if column.kind == "number"):
        codes = np.unique(column.values[~column.missing])
        if 2 < len(codes) <= _LISTED and not (codes % 1).any():
            found.append(
                f"The column `{column.name}` has only {len(codes)} whole numbers, and was taken as a number. If they "
                f'are codes, add "study.categories=[{column.name}]".'
            )
    found += _left_out(trial)
    if unknown := [f"{row.feature} at {row.condition}" for row in frame[frame["p"].isna()].itertuples()]:
        found.append(
            f"An effect cannot be estimated for {first_few(list(dict.fromkeys(unknown)), _LISTED)}: a group has too "
            "few values there, they do not vary, or a covariate follows from the groups."
        )
    if apart := [feature for feature, model in trial.models.items() if not model.is_joint]:
        found.append(
            f"The patients are too few to estimate the correlation between the visits for {first_few(apart, _LISTED)}. "
            "Each visit there has only the patients who attended it, which may bias it."
        )
    changes = {
        f"{feature} at {visit}": column
        for feature, model in trial.models.items()
        for visit, column in zip(trial.conditions[1:], model.changes.T)
    }
    return [*dict.fromkeys(found), *skew_warnings(changes, "Check the patients with the largest changes.")]


def _left_out(trial: Trial) -> list[str]:
    """Say who is not in the model of each endpoint."""
    absent = {feature: ~trial.included(feature) for feature in trial.features[:_LISTED]}
    return list(dict.fromkeys(_about_left_out(trial, name, is_out) for name, is_out in absent.items() if is_out.any()))


def _about_left_out(trial: Trial, feature: str, is_out: np.ndarray) -> str:
    """The same text for the features that lack the same patients."""
    counts, remaining = [], is_out
    for reason, lacking in trial.lacks(feature).items():
        if count := np.sum(remaining & lacking):
            counts.append(f"{count} {reason if count == 1 else reason.replace('has', 'have', 1)}")
        remaining = remaining & ~lacking
    alike = [name for name in trial.features if np.array_equal(trial.included(name), ~is_out)]
    which = "" if len(alike) == len(trial.features) else f" for {first_few(alike, _LISTED)}"
    text = f"Of {len(is_out)} patients with a measured recording, {is_out.sum()} had to be left out{which}"
    text += f": {'; '.join(counts)}."
    if trial.arms:
        shares = (f"{name}: {np.sum(is_out & members)} of {members.sum()}" for name, members in trial.groups.items())
        text += f" By group, they are {'; '.join(shares)}."
    return text


def _methods(trial: Trial, frame: DataFrame) -> list[str]:
    features = first_few([afx.in_words(name) for name in trial.features], _LISTED)
    by_time = ", and their AF burdens by their readable time" if BURDEN in trial.features else ""
    found = [
        f"The visits were {', '.join(trial.conditions)}, and the first was the baseline. Any further recordings of one "
        f"visit were averaged{by_time}. The endpoints were: {features}."
    ]
    if any(not np.array_equal(trial.included(name), trial.included(trial.features[0])) for name in trial.features):
        found += _left_out(trial)  # the flow of patients has only those who are in no model at all
    if trial.arms:
        arms = ", ".join(trial.arms.names[1:])
        found.append(f"Each effect is the difference of {arms} from {trial.arms.names[0]}{_adjusted(trial)}.")
    else:
        found.append(f"Each effect is the mean change from the baseline{_adjusted(trial)}.")
    if trial.arms and len(trial.conditions) == 2:
        found.append("It was estimated by analysis of covariance, with Student's interval and test.")
    else:
        model = (
            "It was estimated by a mixed model for repeated measures, with coefficients for each visit and an "
            "unstructured covariance, fitted by restricted maximum likelihood. Intervals and tests are Student's, with "
            "Satterthwaite's degrees of freedom. Patients who missed a later visit stayed in the model, which assumes "
            "that visits were missed at random, given the measured values."
        )
        found.append(afx.Sentence(model, [references.MALLINCKRODT]))
    if apart := [afx.in_words(feature) for feature, model in trial.models.items() if not model.is_joint]:
        found.append(f"That model did not converge for {first_few(apart, _LISTED)}, where each visit was taken alone.")
    return [*found, *holm_sentence(frame["p"].count())]


def _course(trial: Trial) -> DataFrame:
    """Of the patients in each feature's model."""
    import pandas as pd

    lines = []
    for feature, values in trial.values.items():
        for group, is_member in trial.groups.items():
            for condition, at_visit in zip(trial.conditions, values[is_member & trial.included(feature)].T):
                known = at_visit[~np.isnan(at_visit)]
                mean = afx.stats.mean(known).within(*range_of(feature, values))
                lines.append(
                    (feature, group, condition, len(known), *mean, known.std(ddof=1) if known[1:].size else np.nan)
                )
    return pd.DataFrame(lines, columns=["feature", "group", "condition", "patients", "mean", "low", "high", "sd"])


def _course_table(course: DataFrame, caption: str) -> afx.Table:
    heads = ["Feature", "Group", "Visit", "Patients", "Mean (95 % CI)", "SD"]
    printed = [
        (
            *(afx.in_words(row.feature), row.group, row.condition, row.patients),
            *((row.mean, row.low, row.high), row.sd),
        )
        for row in course.itertuples()
    ]
    return paper.table("course", caption, course, heads, printed)


def _course_plot(course: DataFrame, conditions: Sequence[str], caption: str) -> afx.Plot:
    panels = list(course.groupby("feature", sort=False))
    if len(panels) > MOST_PANELS:
        caption += f" These are the first {MOST_PANELS} features."
    panels = panels[:MOST_PANELS]
    across = min(2, len(panels))
    down = math.ceil(len(panels) / across)

    def draw(figure: Figure) -> None:
        for place, (feature, rows) in enumerate(panels, 1):
            axes, groups = figure.add_subplot(down, across, place), list(rows.groupby("group", sort=False))
            for number, (_, own) in enumerate(groups):
                x = np.arange(len(conditions)) + 0.06 * (number - (len(groups) - 1) / 2)
                axes.plot(x, own["mean"], "o-", color=f"C{number}", markersize=4)
                axes.vlines(x, own["low"], own["high"], color=f"C{number}")
            axes.set_xticks(range(len(conditions)), conditions, parse_math=False)
            axes.set(xlim=(-0.4, len(conditions) - 0.6), ylabel=feature)
        if len(groups) > 1:
            legend = figure.legend(axes.lines, [name for name, _ in groups], loc="outside upper center", ncols=4)
            for text in legend.get_texts():
                text.set_parse_math(False)

    return afx.Plot("course", caption, draw, size=(5.0 if across == 1 else 7.0, 0.5 + 2.8 * down))
