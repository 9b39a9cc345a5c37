"""The survival statistics against R's, on the data sets that come with R."""

import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import scipy

import afx
from support.clinic import cohort, effects
from support.trials import effects_of, trial


def from_r(frame):
    script = f"library(survival); write.csv({frame}, row.names = FALSE)"
    done = shutil.which("Rscript") and subprocess.run(["Rscript", "-e", script], capture_output=True, text=True)
    if not done or "no package called" in done.stderr:
        pytest.skip("R and its packages survival and nlme are not installed")
    assert done.returncode == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout))


def test_two_eyes_a_patient():
    eyes = from_r("retinopathy")
    model = from_r("coef(summary(coxph(Surv(futime, status) ~ trt + age, retinopathy, cluster = id)))").iloc[0]
    columns = {"follow_up": eyes["futime"], "event": eyes["status"], "age": eyes["age"]}
    study = afx.create("study", "survival", covariates=["age"], repeats=1)
    found = effects(study(cohort({"treated": eyes["trt"]}, columns, eyes["id"]))).loc["treated"]
    value, low, high = np.log(found[["effect", "low", "high"]].to_numpy(float)) / found["sd"]
    assert np.exp(value) == pytest.approx(model["exp(coef)"], rel=1e-6) == pytest.approx(0.46, abs=0.005)
    error = (high - low) / 2 / scipy.stats.t.ppf(0.975, 196)
    assert error == pytest.approx(model["robust se"] * np.sqrt(197 / 196), rel=1e-5)


def test_the_log_rank_test_and_that_of_proportional_hazards():
    lung = from_r("veteran")
    true = from_r(
        "data.frame(rank = survdiff(Surv(time, status) ~ celltype, veteran)$pvalue, "
        "change = cox.zph(coxph(Surv(time, status) ~ karno + age, veteran))$table[1:2, 'p'])"
    )
    time, event = lung["time"].to_numpy(float), lung["status"].to_numpy(float)
    assert afx.stats.log_rank(time, event, lung["celltype"].to_numpy()) == pytest.approx(true["rank"][0])
    found = afx.stats.proportional_hazards(time, event, lung[["karno", "age"]].to_numpy(float))
    assert list(found) == pytest.approx(list(true["change"]), rel=1e-3)


def test_cumulative_incidence_with_death_competing():
    rows = "transform(mgus2, t = ifelse(pstat == 1, ptime, futime), e = ifelse(pstat == 1, 1, 2 * death))"
    true = from_r(f"summary(survfit(Surv(t, factor(e)) ~ 1, {rows}), times = c(60, 120, 240))$pstate[, 2]")
    time, event = from_r(rows)[["t", "e"]].to_numpy(float).T
    assert list(afx.stats.cumulative_incidence(time, event, np.array([60, 120, 240]))[0]) == pytest.approx(
        list(true["x"])
    )


def test_a_trial_with_missed_visits_is_that_of_nlme():
    """The Mayo trial of D-penicillamine, in which a third of the patients lack one of the first three visits."""
    setup = (
        "d <- transform(pbcseq, visit = findInterval(day, c(1, 270, 540, 900)), y = log(bili)); "
        "d <- d[d$visit < 4 & !duplicated(d[c('id', 'visit')]), ]; d$base <- ave(d$y, d$id, FUN = function(y) y[1]); "
    )
    rows = from_r("{" + setup + "d}")
    true = from_r(
        "{" + setup + "library(nlme); d <- transform(d[d$visit > 0, ], v = factor(visit)); "
        "fit <- gls(y ~ 0 + v + v:base + v:age + v:trt, d, corSymm(form = ~ visit | id), varIdent(form = ~ 1 | v)); "
        "tail(summary(fit)$tTable, 3)}"
    )
    wide = rows.pivot(index="id", columns="visit", values="y")
    first = rows.drop_duplicates("id")
    found = effects_of(trial(wide.to_numpy(), first["trt"], age=first["age"]), covariates=["age"])
    assert wide.isna().any(axis=1).mean() > 0.3
    assert list(found["effect"]) == pytest.approx(list(true["Value"]), abs=1e-5)
    # nlme gives every term the same degrees of freedom. Ours lie between the patients at the visit and all of them.
    half = (found["high"] - found["effect"]) / true["Std.Error"]
    assert (half > scipy.stats.t.ppf(0.975, found["patients"])).all()
    assert (half < scipy.stats.t.ppf(0.975, found["patients_at_visit"] - 10)).all()
    assert list(found["p"]) == pytest.approx(list(true["p-value"]), abs=2e-3)
