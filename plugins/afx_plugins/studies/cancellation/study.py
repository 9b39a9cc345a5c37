"""Which canceller recovers the f-waves best."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

import afx
from afx_plugins.studies._metrics import finite
from afx_plugins.studies._scoring import patient_counts
from afx_plugins.studies._wording import holm_sentence
from afx_plugins.studies.cancellation.benchmark import MOST_LEVELS, TIMED_RECORDS, Benchmark, citation_of_canceller
from afx_plugins.studies.cancellation.figures import plots
from afx_plugins.studies.cancellation.scores import CORRELATION, ERROR, WITH_TRUTH, WITHOUT_TRUTH, scores_for

if TYPE_CHECKING:
    from pandas import DataFrame

COLUMNS = list(dict.fromkeys(score.column for score in (*WITH_TRUTH, *WITHOUT_TRUTH)))


@afx.method("study", "cancellation")
class Cancellation(afx.ScoredStudy):
    """Compare cancellers on the same records, beats and lead.

    It needs the features `cancellation_error` and `cancellation_residue`. A patient's records are averaged first.
    Over the patients it takes the mean of the error, correlation, frequency error and masked time, and the median of
    the rest. A 95 % interval needs 5 patients for a mean and 6 for a median; the 90th percentile needs 36, and the
    frequency error and masked time, which a few bad records make up, 40. Each rival is tested against the configured
    canceller by Wilcoxon's signed-rank test on the distance from the ideal score, with Holm's correction over all
    tests.

    `afx tune` and `afx compare` rank the configured canceller by `loss`: `error_uv` where the true f-waves are known,
    else `qrs_error`.
    """

    title = "Benchmark of cancellers"
    citation = afx.Citation("a paired comparison of cancellers on the same recordings")

    rival_parameters: ClassVar[dict[str, str]] = {"cancellers": "canceller"}

    cancellers: tuple[str | dict[str, Any], ...] = (
        "none",
        "average",
        "median",
        "pca",
        "adaptive_svd",
        "spatiotemporal",
        "ica",
        "bayes",
    )
    """The rivals: names, presets, or settings such as `{name:pca,components:3}`, which may have a `label`. One that
    learns is fitted in folds by patient. The configured `canceller` always takes part, with its own parameters."""

    @property
    def objectives(self) -> dict[str, Literal["max", "min"]]:
        return {"loss": "min"}

    @property
    def score_directions(self) -> dict[str, Literal["max", "min"]]:
        errors = ("error_uv", "qrs_error", "frequency_error_hz", "masked_percent")
        return {"correlation": "max", **dict.fromkeys(errors, "min")}

    def judge(self, train: afx.Measurements, test: afx.Measurements) -> DataFrame:
        if test.leads:
            raise afx.InputError(
                "It compares the cancellers in one lead. Sweep the leads instead, as in -m lead=II,V1."
            )
        if len(test.table) and not set(COLUMNS) <= set(test.table):
            raise afx.InputError(
                "The study cancellation needs its scores. Set features=[cancellation_error,cancellation_residue], "
                "or start from experiment=canceller_benchmark."
            )
        return test.table.reindex(columns=["record", "patient", *COLUMNS])

    def score(self, evidence: DataFrame) -> dict[str, float]:
        values = {score.name: score.of(evidence) for score in scores_for(evidence)}
        return {"loss": next(iter(values.values())), **values}

    def resampled_scores(self, evidence: DataFrame, counts: np.ndarray) -> dict[str, np.ndarray]:
        loss = scores_for(evidence)[0]
        values = loss.by_patient(evidence).reindex(evidence["patient"].unique()).to_numpy(float)
        known = ~np.isnan(values)
        samples = (np.repeat(values[known], drawn) for drawn in patient_counts(evidence, counts)[:, known].astype(int))
        return {"loss": np.array([loss.over(sample) if len(sample) else np.nan for sample in samples])}

    def intervals(self, evidence: DataFrame) -> dict[str, tuple[float, float]]:
        found = {score.name: score.estimate(score.by_patient(evidence))[2:] for score in scores_for(evidence)}
        return {"loss": next(iter(found.values())), **found}

    def range_of(self, score: str) -> tuple[float, float]:
        return CORRELATION.limits if score == CORRELATION.name else (0.0, np.inf)

    def shuffled(self, records: DataFrame, rng: np.random.Generator) -> DataFrame:
        raise afx.InputError("It uses no labels, so remove shuffle_labels=true. Its control is the canceller `none`.")

    def study_columns(self) -> afx.StudyColumns:
        return afx.StudyColumns(compares=False)

    def __call__(self, data: afx.Measurements) -> afx.Findings:
        from tqdm import tqdm

        evidence = self.judge(data, data)
        if evidence.empty:
            raise afx.InputError("The configured canceller measured no record. Choose another with canceller=NAME.")
        configured = data.config["canceller"]
        nodes = _by_label(self.cancellers, configured).items()
        rivals = {
            name: data.vary({"canceller": node}) for name, node in tqdm(nodes, "rivals", leave=False, disable=None)
        }
        benchmark = Benchmark({configured: data, **rivals}, configured)
        return afx.Findings(
            benchmark.headline,
            finite(self.score(evidence) | benchmark.metrics),
            [table for table in _tables(benchmark) if len(table.frame)],
            plots(benchmark),
            _notes(benchmark),
            methods=_methods(benchmark),
            warnings=benchmark.warnings(),
            evidence=evidence,
        )


def _by_label(cancellers: tuple[str | dict[str, Any], ...], configured: str) -> dict[str, Any]:
    """Each rival's name or settings, by what the tables call it. The configured canceller's bare name is no rival."""
    rivals: dict[str, Any] = {}
    for rival in cancellers:
        if rival in (configured, {"name": configured}):
            continue
        node = {"name": rival} if isinstance(rival, str) else dict(rival)
        label = str(node.pop("label", ""))
        shown = {
            key: Path(str(value)).name if key == "learnt" else value for key, value in node.items() if key != "name"
        }
        label = label or " ".join([node["name"], *(f"{key}={value}" for key, value in shown.items())])
        if label == configured or rivals.setdefault(label, node) != node:
            raise afx.InputError(f"Two cancellers are called '{label}'. Give one in study.cancellers another `label`.")
    return rivals


def _tables(benchmark: Benchmark) -> list[afx.Table]:
    import pandas as pd

    title = benchmark.scores[0].title
    each = [
        rows[["record", "patient", "lead", *benchmark.data.subgroups, *COLUMNS]] for rows in benchmark.rows.values()
    ]
    records = pd.concat(each, keys=list(benchmark.rows), names=["canceller"]).reset_index(0, allow_duplicates=True)
    return [
        afx.Table("cancellers", f"The cancellers in order of {title}.", benchmark.summary()),
        afx.Table(
            "cancellation_verdicts",
            f"Each rival against {benchmark.configured}: how much further it is from the ideal (Hodges and "
            "Lehmann's shift, among the patients in whom they differ), with Wilcoxon's corrected p.",
            benchmark.verdicts(),
        ),
        afx.Table("cancellation_ranking_by_subgroup", f"The {title} by subgroup.", benchmark.ranking_by_subgroup()),
        afx.Table("cancellation_intervals", "Every score with its interval.", benchmark.intervals(), shown=False),
        afx.Table("cancellation_tests", "The paired tests in full.", benchmark.tests, shown=False),
        afx.Table("cancellation_by_subgroup", "Every score by subgroup.", benchmark.by_subgroup, shown=False),
        afx.Table("cancellation_records", "Every canceller on every record.", records, shown=False),
        afx.Table("cancellation_declined", "What the rivals declined.", benchmark.declined(), shown=False),
    ]


def _methods(benchmark: Benchmark) -> list[str]:
    """Each rival with its own references, and then the tests."""
    sentences: list[str] = []
    for label, run in benchmark.runs.items():
        if label != benchmark.configured:
            citation = citation_of_canceller(run.config.get("canceller", label))
            named = (
                f"'{label}', which is {citation.phrase}" if citation and "{" not in citation.phrase else f"'{label}'"
            )
            summary = " (as implemented from a summary of the paper)" if citation and citation.from_summary else ""
            sentences.append(afx.Sentence(f"One rival was {named}{summary}.", citation.references if citation else ()))
    score = "the mean error of the f-waves" if ERROR in benchmark.scores else "the median of the estimated QRS error"
    sentences.append(
        f"The score was {score} over the patients. A mean has Student's interval, and a median that of order "
        f"statistics."
    )
    if len(benchmark.tests):
        sentences.append("Each rival was compared with the first canceller by Wilcoxon's signed-rank test.")
    return [*sentences, *holm_sentence(len(benchmark.tests))]


def _notes(benchmark: Benchmark) -> list[str]:
    notes = [
        "Residue is the RMS inside the QRS over that outside, and kept is the share of a probe wave that survives "
        "there; both are ideally 1. Blanking the QRS lowers both. QRS error combines them. It is an estimate, and "
        "under about 0.3 it may really be 0. Masked samples count as zeros in every score.",
        "A canceller that follows a summary of its paper was not checked against the paper itself, so its score does "
        "not judge the published method.",
        f"CPU time is the canceller's alone, for a minute of ECG: the median of {TIMED_RECORDS} records.",
    ]
    if ERROR not in benchmark.scores:
        notes.append(
            "The true f-waves are unknown. These scores assume AF, and do not see errors on the T wave. For a known "
            "truth, run experiment=canceller_benchmark with no data, or on LUDB's folder."
        )
    for name, declined in benchmark.declined().groupby("canceller", sort=False):
        rest = " Its scores are on the others, so compare it by the paired tests." if name in benchmark.rows else ""
        notes.append(f"{name} declined {len(declined)} of the records. {declined['reason'].iloc[0]}{rest}")
    if any(not rows["record"].isin(benchmark.data.table["record"]).all() for rows in benchmark.rows.values()):
        notes.append(f"{benchmark.configured} skipped records that a rival measured, so rely on the paired tests.")
    if unused := [name for name in benchmark.data.subgroups if name not in benchmark.levels]:
        notes.append(f"No table by {', '.join(unused)}: a subgroup needs 2 to {MOST_LEVELS} levels.")
    return notes
