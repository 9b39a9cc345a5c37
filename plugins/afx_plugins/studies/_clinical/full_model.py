"""The one model that has every feature and covariate, and the test of the ECG's part in it."""

from __future__ import annotations

from itertools import combinations
from typing import Any

import numpy as np

import afx
from afx_plugins.studies._clinical import effects, paper
from afx_plugins.studies._clinical.regression import MOST_INFLATION, Fitted, Regression
from afx_plugins.studies._metrics import finite
from afx_plugins.studies._wording import first_few, p_text


def with_full_model(findings: afx.Findings, rows: afx.AnalysisSet, regression: Regression, about: str) -> afx.Findings:
    import pandas as pd

    model = Fitted.of(rows, regression, [*rows.covariates, *rows.features])
    if not (model.is_possible and (features := [name for name in rows.features if name in model.terms])):
        return findings.extended(
            notes=[
                f"No model with every term was fitted: {model.patient_count} patients have all of its "
                f"{len(model.inflation)} terms. Name fewer in study.inputs."
            ]
        )
    lines: list[tuple[Any, ...]] = []
    for name in (*rows.features, *rows.covariates):
        is_number = name in model.terms and len(set(model.terms[name])) > 2
        per_sd = (model.sd(name), *model.effect(name)[:3]) if is_number else (np.nan,) * 4
        step = 10 ** np.floor(np.log10(model.sd(name))) if is_number else 1.0
        per_step = step, *model.effect(name, per=step)[:3]
        lines.append((name, *model.effect(name, per=1), *per_sd, model.linearity_p(name), *per_step))
    columns = ["term", "effect", "low", "high", "p", "sd", "effect_per_sd", "low_per_sd", "high_per_sd", "linearity_p"]
    columns += ["step", "effect_per_step", "low_per_step", "high_per_step"]

    p, effect = model.p(features), regression.effect
    test = f"{model.test_name} test of the ECG's {f'{len(features)} terms' if features[1:] else 'term'}"
    result = f"The {test} gives {p_text(p)}." if np.isfinite(p) else f"The {test} is undefined."
    remarks = effects.too_few(rows, regression, len(model.terms))
    if left_out := [name for name in model.inflation if name not in model.terms or name in model.separated]:
        remarks.append(f"No effect can be estimated for {', '.join(left_out)}, by collinearity or separation.")
    caption = " ".join(
        [
            f"{about}: one model with every term, in {model.patient_count} patients. The {effect} is for one step in "
            "the term's unit, and for one standard deviation (SD). A small p of linearity says that a curve "
            "fits better.",
            result,
            *remarks,
        ]
    )
    heads = [
        "Term",
        "Step",
        f"{effect.capitalize()} per step (95 % CI)",
        "SD",
        "Per SD (95 % CI)",
        "p",
        "p of linearity",
    ]
    printed = [
        (
            *(rows.title(line[0]), f"{line[10]:g}", line[11:14], line[5], line[6:9]),
            *(paper.p_value(line[4]), paper.p_value(line[9])),
        )
        for line in lines
    ]
    frame = pd.DataFrame(lines, columns=columns)
    return findings.extended(
        metrics=finite({"ecg_terms_p": p}),
        tables=[paper.table("full_model", caption, frame, heads, printed)],
        notes=[afx.Sentence(f"In the model with every term: {result[0].lower()}{result[1:]}", about="effects")],
        warnings=_collinear_inputs(model, features),
        methods=[
            f"One model held every term, and gave the {test}. Linearity was tested against a restricted cubic spline "
            "with three knots."
        ],
    )


def _collinear_inputs(model: Fitted, features: list[str]) -> list[str]:
    """A warning if other inputs explain nearly all of one. It names the pairs that correlate so, or else that input."""
    inflated = [name for name, inflation in model.inflation.items() if name in features and inflation > MOST_INFLATION]
    correlations = {(a, b): np.corrcoef(model.terms[a], model.terms[b])[0, 1] for a, b in combinations(features, 2)}
    pairs = [f"{a} with {b} (r = {r:.2f})" for (a, b), r in correlations.items() if r**2 > 1 - 1 / MOST_INFLATION]
    if not (pairs or inflated):
        return []
    warning = (
        f"Collinearity among the inputs: {first_few(pairs or inflated, 3)}. Their effects in the model with every term "
        "are unstable. Name fewer in study.inputs."
    )
    return [afx.Sentence(warning, rank="minor")]
