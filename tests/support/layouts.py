"""A true study, written as a spreadsheet in a random layout, and read back by afx.

The features are stored by file name, so no ECG is measured. Run this file for many layouts:
`PYTHONPATH=tests python tests/support/layouts.py 2000`.
"""

import re
import sys
import tempfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import statsmodels.api as sm

import afx
from afx.cohort.listing import for_study, list_cohort
from afx.cohort.table import identities
from afx_plugins.studies._clinical.effects import effects_of
from afx_plugins.studies.association.models import LOGISTIC
from afx_plugins.studies.survival.summary import cox_model
from support.cohorts import settings

FILES = 400
HEADINGS = {
    "path": ["path", "ECG file", "FileName", "Datei", "Tracing"],
    "patient": ["patient", "Patient ID", "PatientID", "Subject no.", "record_id", "Probe", "Kennung"],
    "visit": ["condition", "Visit", "TimePoint", "redcap_event_name", "Moment"],
    "before": ["ecg_before", "ECG baseline", "AdmissionECG"],
    "after": ["ecg_after", "ECG discharge", "ControlECG"],
    "age": ["age", "PatientAge", "Age (y)"],
    "sex": ["sex", "Gender"],
    "centre": ["centre", "Hospital"],
    "start": ["ablation", "Date of PVI", "start"],
    "recurrence": ["recurrence", "RecurrenceDate"],
    "last": ["last_contact", "Last seen"],
    "death": ["death", "Died on"],
    "days": ["days", "Time (d)"],
    "to_event": ["to_recurrence", "DaysToAF"],
    "followed": ["followed", "Follow-up"],
    "event": ["recurred", "Relapse"],
}
KNOWN_AS_PATIENT = HEADINGS["patient"][:4]
OUTCOMES = {
    "dates": ["start", "recurrence", "last"],
    "dates with deaths": ["start", "recurrence", "last", "death"],
    "days": ["days", "event"],
    "two times": ["to_event", "followed", "event"],
    "yes or no": ["event"],
}
IDS = ["p{:02}", "{}", "{:04}", "AF-{:03}", "77{:05}"]
VISITS = [("before", "after"), ("T0", "T1"), ("baseline_arm_1", "month_3_arm_1"), ("Aufnahme", "Entlassung")]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d-%b-%y", "%Y%m%d"]
ANSWERS = [("0", "1"), ("no", "yes"), ("N", "Y"), ("nein", "ja"), ("FALSE", "TRUE")]
SEXES = [("f", "m"), ("Female", "Male"), ("weiblich", "männlich"), ("0", "1")]


def make_files(folder):
    for number in range(FILES):
        (folder / f"e{number:03}.csv").write_text("")
    return folder


@dataclass
class Case:
    """One layout, with the settings that a user might give for it."""

    rows: list
    headings: dict
    study: dict
    roles: dict
    features: dict
    truth: float
    doubtful: list = field(default_factory=list)
    """The columns that afx may stop at, since the user left something undeclared. If empty, it must not stop."""


def true_study(rng, outcome, has_second_follow_ups):
    """A row for each follow-up."""
    count = int(rng.integers(30, 60))
    patients = pd.DataFrame(
        {"patient": np.arange(1, count + 1), "age": rng.integers(45, 88, count), "sex": rng.integers(0, 2, count)}
    ).assign(centre=rng.permutation(np.arange(count) % 3 + 1), start=rng.integers(0, 900, count))
    again = patients[rng.random(count) < 0.3 * has_second_follow_ups]
    rows = pd.concat([patients, again.assign(start=again["start"] + 1000)], ignore_index=True)
    x = rng.normal(size=len(rows))
    wait = np.ceil(rng.exponential(500 * np.exp(-0.5 * x - 0.02 * (rows["age"] - 66))))
    followed = rng.integers(200, 900, len(rows))
    event = wait <= followed
    dies = (rng.random(len(rows)) < 0.25) & ~rows["patient"].duplicated(keep="last") & (outcome == "dates with deaths")
    return rows.assign(
        x=x,
        event=event.astype(int),
        days=np.minimum(wait, followed),
        followed=followed,
        to_event=np.where(event, wait, np.nan),
        recurrence=np.where(event, rows["start"] + wait, np.nan),
        last=rows["start"] + followed,
        death=np.where(dies, rows["start"] + followed, np.nan),
    )


def true_effect(rows, outcome, covariates):
    """Per SD, by statsmodels."""
    terms = [rows["x"] / rows["x"].std(), *(rows[name] for name in covariates if name != "centre")]
    terms += [rows["centre"] == code for code in (2, 3) if "centre" in covariates]
    x = np.column_stack(terms).astype(float)
    if outcome == "yes or no":
        return np.exp(
            sm.Logit(rows["event"].to_numpy(), sm.add_constant(x)).fit(disp=0, warn_convergence=False).params[1]
        )
    return np.exp(sm.PHReg(rows["days"].to_numpy(), x, rows["event"].to_numpy(), ties="efron").fit().params[0])


def random_case(seed):
    rng = np.random.default_rng(seed)

    def pick(options):
        return options[rng.integers(len(options))]

    outcome = pick(list(OUTCOMES))
    shape = pick(["one row", "repeats", "visits", "wide"])
    has_forms = rng.random() < 0.4  # further rows without an ECG
    truth = true_study(rng, outcome, "start" in OUTCOMES[outcome] and rng.random() < 0.4)
    covariates = [name for name in ("age", "sex", "centre") if rng.random() < 0.5]
    head = {name: pick(options) for name, options in HEADINGS.items()}
    ids, visits, files, features = pick(IDS), pick(VISITS), iter(rng.permutation(FILES)), {}

    def ecg(value):
        features[name := f"e{next(files):03}"] = value
        return f"{name}.csv"

    has_kinds, dates, answers, sexes = rng.random() < 0.3, pick(DATES), pick(ANSWERS), pick(SEXES)

    def spelt(name, value):
        if np.isnan(value):
            return ""
        if name in OUTCOMES["dates with deaths"]:
            return (pd.Timestamp("2018-01-01") + pd.Timedelta(days=value)).strftime(dates)
        if name == "event":
            return (pick(["AF", "AT"]) if value else "none") if has_kinds else answers[int(value)]
        return sexes[int(value)] if name == "sex" else f"{value:.0f}"

    columns = [*OUTCOMES[outcome], "age", "sex", "centre"]
    places = {name: pick(["every", "first", "last", "any", "some"]) for name in columns}
    if truth["patient"].duplicated().any():
        places["start"] = "every"  # nothing else shows which follow-up a row belongs to
    rows = []
    for follow_up in truth.sort_values("patient").to_dict("records"):
        x, leak = follow_up["x"], 3.0 * follow_up["event"] + rng.normal()
        if shape == "wide":
            own = [{"before": ecg(x), "after": ecg(leak) if rng.random() < 0.9 else ""}]
        elif shape == "visits":
            own = [{"path": ecg(x), "visit": visits[0]}, {"path": ecg(leak), "visit": visits[1]}]
            own = own[: 1 + (rng.random() < 0.9)]
        elif shape == "repeats" and rng.random() < 0.7:
            own = [{"path": ecg(x + step)} for step in rng.normal() * np.array([-1, 1])]
        else:
            own = [{"path": ecg(x)}]
        own += [{} for _ in range(rng.integers(1, 3) if has_forms else 0)]
        for name in columns:
            one = {"first": 0, "last": len(own) - 1}.get(places[name], rng.integers(len(own)))
            text = spelt(name, follow_up[name])
            for place, row in enumerate(own):
                if place == one or places[name] == "every" or (places[name] == "some" and rng.random() < 0.5):
                    row[name] = text
        rows += [row | {"patient": ids.format(follow_up["patient"])} for row in own]
    if rng.random() < 0.5:
        rng.shuffle(rows)

    def typed(name):
        return pick([head[name], re.sub(r"\W+", "_", head[name].lower()).strip("_")])

    study = {"covariates": list(map(typed, covariates)), "categories": [typed("centre")]}
    if outcome == "yes or no":
        study |= {"name": "association", "outcome": typed("event")}
    elif "start" in columns:
        study |= {"name": "survival", "start": typed("start"), "event": typed("recurrence"), "time": typed("last")}
        study |= {"competing": [typed("death")]} if "death" in columns and truth["death"].notna().any() else {}
    else:
        time = typed("days") if outcome == "days" else [typed("to_event"), typed("followed")]
        study |= {"name": "survival", "event": typed("event"), "time": time}
    if has_kinds and "event" in columns:
        study["positive"] = ["AF", "AT"]

    case = Case(rows, head, study, {}, features, true_effect(truth, outcome, covariates))
    _declare(case, shape, visits[0], typed, forgets=lambda: rng.random() < 0.2)
    if "/" in dates and truth["death"].count() < 8:  # so few dates may not show whether the day comes first
        case.doubtful.append("death")
    if outcome == "days" and rng.random() < 0.1:  # the time was typed for the events alone
        censored = {ids.format(patient) for patient in truth["patient"][truth["event"] == 0]}
        case.rows = [row | {"days": ""} if row["patient"] in censored else row for row in rows]
        case.doubtful.append("days")
    return case


def _declare(case, shape, baseline, typed, forgets):
    """Add the declarations that the layout needs. A user forgets some."""
    if case.headings["patient"] not in KNOWN_AS_PATIENT:
        if forgets():
            case.doubtful.append("patient")
        else:
            case.roles["patient"] = typed("patient")
    if shape == "wide" and forgets():
        case.doubtful.append("before")
    elif shape == "wide":
        case.roles["path"] = [baseline := typed("before"), typed("after")]
    if shape in ("wide", "visits") and forgets():
        case.doubtful += ["before", "visit"]
    elif shape in ("wide", "visits"):
        case.study["condition"] = baseline


def write(case, folder, seed):
    """Save the sheet as CSV or as a workbook, with its columns in any order."""
    rng = np.random.default_rng([seed, 1])
    names = list(rng.permutation(list(dict.fromkeys(name for row in case.rows for name in row))))
    empty = rng.choice(["", "", "NA"])
    table = [
        [case.headings[name] for name in names],
        *([row.get(name) or empty for name in names] for row in case.rows),
    ]
    table = [["AF registry"], []] * int(rng.random() < 0.2) + table
    if rng.random() < 0.8:
        separator = rng.choice([",", ";", "\t"])
        (path := folder / "sheet.csv").write_text("\n".join(separator.join(row) for row in table), encoding="utf-8")
        return path
    book = openpyxl.Workbook()
    for row in table:
        book.active.append([str(cell) or None for cell in row])
    first = len(table) - len(case.rows) + 1
    ids = pd.Series([row["patient"] for row in case.rows], range(first, len(table) + 1))
    for _, run in ids.groupby((ids != ids.shift()).cumsum()):
        column = names.index("patient") + 1
        book.active.merge_cells(None, run.index[0], column, run.index[-1], column)
    book.save(path := folder / "sheet.xlsx")
    return path


def measured(sheet, features, study, roles=None):
    """What a study gets from a sheet, with the one feature `x` taken from `features` by record."""
    chosen = settings("dataset=files").with_values({"study": study, "dataset.columns": roles or {}})
    cohort = for_study(list_cohort(chosen["dataset"], sheet, chosen), chosen.study.study_columns(), chosen)
    records = identities(cohort, chosen)
    table = records.assign(lead="V1", x=records["record"].map(features).astype(float))
    subgroups = tuple(records.columns[5:])
    data = afx.Measurements(table, ("x",), subgroups, planned=records, headings=cohort.headings, sheet=cohort.sheet)
    return chosen["study"], data, cohort


def verdict(seed, folder):
    """'same' or 'stopped'. Anything else fails an assertion."""
    case = random_case(seed)
    try:
        study, data, _ = measured(write(case, folder, seed), case.features, case.study, case.roles)
        rows = study.analysis_set(data)
    except afx.InputError as error:
        said = re.sub(r"[\W_]+", "", str(error).casefold())
        named = [re.sub(r"[\W_]+", "", case.headings[name].casefold()) for name in case.doubtful]
        assert any(name in said for name in named), f"layout {seed} stopped: {error}"
        return "stopped"
    regression = LOGISTIC if case.study["name"] == "association" else cox_model(1, "hazard ratio")
    effect = effects_of(rows, regression)[0]["effect"][0]
    assert abs(effect / case.truth - 1) < 1e-4, f"layout {seed} gave {effect} for {case.truth}"
    return "same"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder, verdicts = make_files(Path(scratch)), Counter()
        for number in range(int(sys.argv[1])):
            try:
                verdicts[verdict(number, folder)] += 1
            except AssertionError as failure:
                verdicts["failed"] += 1
                print(failure, flush=True)
    print(dict(verdicts))
    sys.exit(bool(verdicts["failed"]))
