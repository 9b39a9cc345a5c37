"""The stored model as a table, from which a reader can compute its predictions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

import afx
from afx_plugins.studies._clinical import paper


def of_risk(model: afx.RiskModel, rows: afx.AnalysisSet, horizon: str) -> afx.Table:
    """`rows` are those that it was fitted on, and `horizon` is its time in words."""
    at_mean = float(model.risks(model.scale.centre[None])["probability"][0])
    formula = (
        "With s the sum of each coefficient times (value - mean) / SD, the risk is 1 - (1 - that risk) to the "
        "power exp(s)."
        if len(model.hazards) == 1
        else "The risk of other patients needs the hazards of both causes over time, which model.json has."
    )
    caption = (
        f"The prediction model, fitted on {rows.patient_count} patients: a Cox regression whose log likelihood has a "
        f"ridge penalty of {model.penalty:g}/2 times the sum of the squared coefficients. The coefficients are "
        f"log hazard "
        f"ratios per SD. A patient with the mean of every term has a risk of {at_mean:.4f} by {horizon}. {formula}"
    )
    table = _table(
        caption, [rows.title(name) for name in model.inputs], model.inputs, model.scale, model.coefficients[0]
    )
    return replace(table, frame=table.frame.assign(penalty=model.penalty, baseline_risk=at_mean))


def of_classifier(model: afx.Model, rows: afx.AnalysisSet) -> list[afx.Table]:
    """One table if the log odds of the model's probability are linear in its inputs, and else none."""
    import pandas as pd

    if len(model.classes) != 2 or model.takes_arrays or not model.scores_are_odds:
        return []

    def log_odds(x: np.ndarray) -> np.ndarray:
        return scipy.special.logit(model.predict(pd.DataFrame(x, columns=list(model.inputs)))["probability"])

    scale = afx.stats.Scale.of(model.x, ddof=0)
    intercept = float(log_odds(scale.centre[None])[0])
    coefficients = log_odds(scale.centre + np.diag(scale.sd)) - intercept
    linear = scipy.special.expit(intercept + scale(model.x) @ coefficients)
    if not np.allclose(linear, scipy.special.expit(log_odds(model.x)), atol=1e-4):
        return []
    settings = ", ".join(f"{name} = {value}" for name, value in vars(model.classifier).items())
    caption = (
        f"The prediction model, fitted on {rows.patient_count} "
        f"patients{f' with {settings}' if settings else ''}. The log "
        f"odds of {model.classes[1]} are {intercept:.4f}, plus the sum of each coefficient times (value - mean) / SD."
    )
    table = _table(caption, [rows.title(name) for name in model.inputs], model.inputs, scale, coefficients)
    return [replace(table, frame=table.frame.assign(intercept=intercept))]


def _table(
    caption: str, titles: Sequence[str], terms: Sequence[str], scale: afx.stats.Scale, coefficients: np.ndarray
) -> afx.Table:
    import pandas as pd

    frame = pd.DataFrame({"term": terms, "mean": scale.centre, "sd": scale.sd, "coefficient": coefficients})
    printed = [
        (title, f"{row.mean:#.5g}", f"{row.sd:#.5g}", f"{row.coefficient:.4f}")
        for title, row in zip(titles, frame.itertuples())
    ]
    return paper.table("prediction_model", caption, frame, ["Term", "Mean", "SD", "Coefficient per SD"], printed)
