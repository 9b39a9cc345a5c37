"""What a survival study shows beside its hazard ratios."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import scipy

import afx
from afx_plugins.studies._clinical import prediction
from afx_plugins.studies._clinical.effects import per_sd
from afx_plugins.studies._clinical.patients import Patients
from afx_plugins.studies._repeated import p_text
from afx_plugins.studies.survival import cox, curves

if TYPE_CHECKING:
    from pandas import DataFrame

_FEWEST_EVENTS_FOR_A_CUT_OFF = 10


def with_checks(frame: DataFrame, patients: Patients) -> tuple[DataFrame, list[str]]:
    """Add each feature's log-rank test at its median and its test of proportional hazards, and warn of the latter."""
    rows = []
    terms: dict[str, float] = {}
    for name, p in zip(frame["feature"], frame["p"]):
        known = patients.firsts[~np.isnan(patients.features[name][patients.firsts])]
        values, outcome = patients.features[name][known], patients.outcome[known]
        checked = _proportional(patients, {name: patients.features[name]}, known) if np.isfinite(p) else {}
        log_rank = curves.log_rank_p(outcome, values > np.median(values)) if len(known) else np.nan
        rows.append((int(outcome[:, 1].sum()), log_rank, terms.setdefault(name, checked.get(name, np.nan))))
    terms |= _proportional(patients, {}, patients.firsts)
    changing = [name for name, p in zip(terms, afx.stats.holm(list(terms.values()))) if p < 0.05]
    warning = (
        f"The hazards are not proportional for {', '.join(changing)} (p < 0.05 after correction). Such a hazard ratio "
        "changes with time, and the one given is an average over this follow-up."
    )
    added = dict(zip(["events", "log_rank_p", "proportional_p"], zip(*rows)))
    return frame.assign(**added), [warning] if changing else []


def by_median(frame: DataFrame, patients: Patients, start: float, axis: str) -> list[afx.Plot]:
    """The curves of the feature with the smallest p."""
    if frame["p"].isna().all():
        return []
    best = frame.loc[frame["p"].idxmin()]
    values = patients.features[best["feature"]][patients.firsts]
    groups = _sides(best["feature"], float(np.nanmedian(values)), values, patients.outcome[patients.firsts])
    chosen = f" It is the strongest of {len(frame)} features, and this p does not allow for that." * (len(frame) > 1)
    caption = (
        f"Kaplan-Meier curves by {best['feature']} at its median, not adjusted: log-rank {p_text(best['log_rank_p'])}."
    )
    return [curves.kaplan_meier_plot("kaplan_meier", caption + chosen, groups, start, axis)]


def with_cut_off(
    findings: afx.Findings, patients: Patients, halves: afx.Split, start: float, axis: str
) -> afx.Findings:
    """A cut-off that is searched in one half of the patients, and tested in the other."""
    import pandas as pd

    rows = patients.firsts
    train, test = (rows[[name in side for name in patients.patient[rows]]] for side in (halves.train, halves.test))
    found = curves.best_cut_off(patients.outcome[train], {name: x[train] for name, x in patients.features.items()})
    if not found or patients.outcome[rows, 1].sum() < _FEWEST_EVENTS_FOR_A_CUT_OFF:
        return findings.extended(notes=["No cut-off was searched: the events are too few to search and test one."])
    name, cut = found
    test = test[~np.isnan(patients.features[name][test])]
    values, outcome = patients.features[name][test], patients.outcome[test]
    if np.isnan(p := curves.log_rank_p(outcome, values > cut)):
        return findings.extended(notes=["A cut-off was searched, but it does not divide the held-out patients."])
    is_finite = all(outcome[side, 1].any() for side in (values > cut, values <= cut))
    fit = cox.COX.fit(outcome, (values > cut)[:, None].astype(float), None) if is_finite else None
    with np.errstate(over="ignore"):
        ratio = (
            np.exp(fit.coefficients + np.array([0, -1, 1]) * scipy.special.ndtri(0.975) * fit.errors)
            if fit
            else [np.nan] * 3
        )
    columns = ["feature", "cut_off", "searched_in", "tested_in", "hazard_ratio", "low", "high", "log_rank_p"]
    frame = pd.DataFrame([(name, cut, len(train), len(test), *ratio, p)], columns=columns)
    what = f"The best cut-off in {len(train)} patients, tested in {len(test)} others"
    groups = _sides(name, cut, values, outcome)
    return findings.extended(
        metrics={"cut_off": cut, "cut_off_p": p},
        tables=[afx.Table("cut_off", f"{what}: the hazard above it against that below, not adjusted.", frame)],
        plots=[curves.kaplan_meier_plot("cut_off", f"{what}: log-rank {p_text(p)}.", groups, start, axis)],
        methods=[
            f"A cut-off was searched in {len(train)} patients, and tested by the log-rank test in {len(test)} others."
        ],
    )


def calibration(evidence: DataFrame) -> tuple[afx.Table, afx.Plot]:
    groups, horizon = prediction.risk_groups(evidence), evidence["horizon"].iloc[0]
    outcomes = (rows.drop_duplicates("patient")[["time", "event"]].to_numpy(float) for rows in groups)
    observed = [afx.stats.Estimate(*(1 - curves.event_free(outcome, horizon)[[0, 2, 1]])) for outcome in outcomes]
    return prediction.calibration(groups, observed, f"an event by time {horizon:g}")


def _proportional(patients: Patients, feature: dict[str, np.ndarray], rows: np.ndarray) -> dict[str, float]:
    terms = {name: x[rows] for name, x in (feature | patients.covariates).items() if np.ptp(x[rows])}
    if not terms or not patients.outcome[rows, 1].any():
        return {}
    x = per_sd(np.column_stack(list(terms.values())))
    return dict(zip(terms, cox.proportional_hazards_p(patients.outcome[rows], x)))


def _sides(name: str, cut: float, values: np.ndarray, outcome: np.ndarray) -> dict[str, np.ndarray]:
    sides = {f"{name} ≤ {cut:.3g}": outcome[values <= cut], f"{name} > {cut:.3g}": outcome[values > cut]}
    return {label: own for label, own in sides.items() if len(own)}
