"""The contract of each kind of method."""

from __future__ import annotations

import dataclasses
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from afx.basics.errors import Declined, InputError
from afx.cohort.modelling.repeats import SeveralConditions
from afx.config.chosen import analysis_of
from afx.contracts.cohort import Cohort
from afx.contracts.findings import Findings
from afx.contracts.flags import flags_of
from afx.contracts.kinds import mark_of
from afx.contracts.measurements import IDENTITY, Measurements, is_feature
from afx.contracts.registry.parameters import parameters, plain
from afx.contracts.signals import Atrial, Beats, Recording
from afx.contracts.spectra import Spectrum, TimeFrequency
from afx.contracts.studies import LearningStudy, ScoredStudy
from afx.contracts.weights import Past, Weights, is_learner, with_weights
from afx.pipeline.declared import DeclaredAnalysis
from afx.stats.plain_studies import as_study, contract_fault
from afx.workflows.new_methods import specimens
from afx.workflows.new_methods.specimens import TONE_HZ

RATES = (128.0, 250.0, 512.4, 1000.0)


def check(method: Any) -> None:
    """Hold a method to its kind's contract, on small inputs with known answers.

    Args:
        method: A class that is marked with `afx.method`, or an instance.

    Raises:
        AssertionError: It says how the method breaks the contract.

    Example:
        >>> afx.check(afx.create("spectrum", "welch"))
    """
    verdict(method)


def verdict(method: Any) -> str:
    """'ok', or why the method declined every specimen, which is its right."""
    lacking = getattr(method, "__abstractmethods__", ()) if isinstance(method, type) else ()
    _require(not lacking, f"it lacks {', '.join(f'`{name}`' for name in sorted(lacking))}, which its base class needs")
    instance = method() if isinstance(method, type) else method
    mark = mark_of(type(instance))
    _require(mark, "it is not marked with @afx.method")
    assert mark
    _check_definition(type(instance))
    if is_learner(instance):
        try:
            fitted = _fitted(with_weights(instance, None), mark[0])
            instance = fitted if instance.learnt is None else instance
        except InputError as refusal:
            if instance.learnt is None:
                return f"ok, as far as it can be checked without its own data: {refusal}"
    if mark[0] in _ONCE:
        try:
            _ONCE[mark[0]](instance)
        except InputError as refusal:
            return f"ok, as far as it can be checked without its own data: {refusal}"
        return "ok"
    refusals = []
    for fs in RATES:
        try:
            _AT_EACH_RATE[mark[0]](instance, fs)
        except Declined as refusal:
            refusals.append(str(refusal))
        except AssertionError as error:
            raise AssertionError(f"at {fs:g} Hz, {error}") from None
    return f"ok, but it declines every specimen: {refusals[0]}" if len(refusals) == len(RATES) else "ok"


def _require(condition: Any, problem: str) -> None:
    if not condition:
        raise AssertionError(problem)


def _check_definition(cls: type) -> None:
    _require(not (cls.__doc__ or "").startswith(f"{cls.__name__}("), "it has no docstring")
    try:
        flags_of(cls)
    except InputError as error:
        raise AssertionError(str(error)) from None
    for name, parameter in parameters(cls).items():
        search = parameter.search
        extremes = (search.choices or (search.low, search.high)) if search else ()
        for value in (plain(parameter.default), *extremes):
            try:
                parameter.validate(value, name)
            except InputError as error:
                raise AssertionError(f"its default or search range breaks its own type: {error}") from None


def _fitted(method: Any, kind: str) -> Any:
    """With what it learns from a few specimens."""
    first, second = (method.fit(specimens.examples(kind), 0) for _ in range(2))
    try:
        weights, again = (Weights.of(arrays, Past()) for arrays in (first, second))
    except TypeError as error:
        raise AssertionError(str(error)) from None
    _require(weights == again, "its `fit` gives other weights the second time; draw random numbers from `seed` alone")
    return with_weights(method, weights)


def _contents(value: Any) -> Any:
    """A value as something that == compares whole."""
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, Recording | Beats | Atrial | Spectrum | TimeFrequency):
        return [_contents(getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, dict):
        return [(name, _contents(item)) for name, item in value.items()]
    return repr((value.records, value.skipped) if isinstance(value, Cohort) else value)


def _call(method: Callable[..., Any], expected: type, *inputs: Any) -> Any:
    before = list(map(_contents, inputs))
    result = method(*inputs)
    _require(isinstance(result, expected), f"it returns {type(result).__name__}, not {expected.__name__}")
    _require(list(map(_contents, inputs)) == before, "it changes its input")
    _require(_contents(result) == _contents(method(*inputs)), "it gives another result the second time")
    return result


def _check_keeps_tone(x: np.ndarray, fs: float) -> None:
    _require(np.isfinite(x).all(), "its output is not finite")
    tone = specimens.tone(fs, len(x) / fs)
    kept = abs(x @ np.exp(2j * np.pi * TONE_HZ * np.arange(len(x)) / fs)) * specimens.TONE_MV / (tone @ tone)
    _require(0.3 < kept < 1.7, f"{kept:.2f} of a {TONE_HZ:g} Hz f-wave is left; check its unit and time axis")


def _check_peak(freqs: np.ndarray, power: np.ndarray) -> None:
    _require(
        np.isfinite(power).all() and np.all(np.diff(freqs) > 0), "its values are not finite, or its freqs do not rise"
    )
    peak = freqs[power.argmax()]
    tolerance = max(0.3, np.sort(np.abs(freqs - TONE_HZ))[:2].max())
    _require(abs(peak - TONE_HZ) <= tolerance, f"a {TONE_HZ:g} Hz tone peaks at {peak:.2f} Hz")


def _preprocess(method: Any, fs: float) -> None:
    ecg = specimens.ecg(fs)
    filtered = _call(method, Recording, ecg)
    _require((filtered.signal.shape, filtered.fs) == (ecg.signal.shape, fs), "it changes the shape or the rate")
    _require(np.isfinite(filtered.signal).all(), "its output is not finite")
    _check_keeps_tone(filtered.lead("V1"), fs)


def _detector(method: Any, fs: float) -> None:
    ecg = specimens.ecg(fs)
    beats, true = _call(method, Beats, ecg), np.asarray(ecg.reference_beats)
    _require(beats.fs == fs and np.all(np.diff(beats.samples) > 0), "its beats do not rise, or have another rate")
    found = sum(np.any(np.abs(beats.samples - beat) <= 0.15 * fs) for beat in true)
    _require(
        2 * found >= 0.9 * (len(true) + len(beats)), f"{found} of its {len(beats)} marks are on the {len(true)} beats"
    )


def _episodes(method: Any, fs: float) -> None:
    ecg = specimens.ecg(fs)
    spans = _call(method, np.ndarray, ecg, Beats(np.asarray(ecg.reference_beats), fs))
    _require(spans.ndim == 2 and spans.shape[1] == 2, "its result is not rows of (start, end)")
    _require(
        np.all(np.diff(np.r_[0, spans.ravel(), ecg.duration_s]) >= 0), "its times are not rising seconds of the ECG"
    )


def _canceller(method: Any, fs: float) -> None:
    ecg = replace(specimens.ecg(fs), true_atrial=None)
    atrial = _call(method, Atrial, ecg, Beats(np.asarray(ecg.reference_beats), fs), "V1")
    spans = atrial.signal.ndim == 1 and abs(len(atrial.signal) - ecg.duration_s * atrial.fs) <= 1
    _require(spans, "its signal is not 1-D over the whole recording")
    _check_keeps_tone(atrial.signal, atrial.fs)


def _spectrum(method: Any, fs: float) -> None:
    spectrum = _call(method, Spectrum, specimens.tone(fs), fs)
    _require(
        spectrum.power.shape == spectrum.freqs.shape and spectrum.power.ndim == 1, "power and freqs differ in shape"
    )
    _check_peak(spectrum.freqs, spectrum.power)


def _transform(method: Any, fs: float) -> None:
    x = specimens.tone(fs)
    result = _call(method, TimeFrequency, x, fs)
    _require(result.values.shape == (len(result.freqs), len(result.times)), "its values are not frequency x time")
    _require(
        np.all(np.diff(result.times) > 0) and 0 <= result.times[0] <= result.times[-1] <= len(x) / fs,
        "its times are not rising seconds within the signal",
    )
    _check_peak(result.freqs, result.power.mean(1))


def _features(method: Any, fs: float) -> None:
    analysis = analysis_of(
        specimens.ecg(fs), "V1", preprocess=None, detector=None, canceller="average", spectrum=None, transform=None
    )
    stages = [analysis.ecg, analysis.beats, analysis.atrial, analysis.spectrum, analysis.time_frequency]
    values = _call(lambda *_: method(DeclaredAnalysis.of(analysis, method, set())), Mapping, *stages)
    _require(values and all(isinstance(name, str) for name in values), "it gives no named value")
    for name, value in values.items():
        _require(np.isfinite(value).all() or not is_feature(name), f"its {name} is not finite")


def _classifier(method: Any) -> None:
    y = np.arange(60) % 2
    x = np.random.default_rng(0).normal(size=(60, 2)) + 4 * y[:, None]
    if getattr(method, "takes_arrays", False):  # a slow and a quick wave
        x = np.sin(x[..., None] + np.arange(100) * (0.2 + 0.6 * y[:, None, None])).astype(np.float32)
    estimator = method(0)
    scorer = next((name for name in ("predict_proba", "decision_function") if hasattr(estimator, name)), "")
    _require(scorer, "its estimator has neither predict_proba nor decision_function")
    scores = _call(lambda x, y: getattr(method(0).fit(x, y), scorer)(x), np.ndarray, x, y).reshape(60, -1)[:, -1]
    _require(
        np.isfinite(scores).all() and scores[y == 1].mean() > scores[y == 0].mean(),
        "its score does not grow with the second class",
    )
    _require(np.mean(estimator.fit(x, y).predict(x) == y) > 0.9, "it cannot tell two distant classes apart")


def _reader(method: Any) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for content in (b"", np.random.default_rng(0).bytes(4096)):
            (path := Path(folder, "specimen.unknown")).write_bytes(content)
            _require(not method.recognises(path, content), "it claims a file that is empty or random bytes")
            opened = None
            with suppress(Exception):  # afx reports whatever a reader raises as a damaged file
                opened = method(path)
            _require(opened is None, "it opens a file that is empty or random bytes")


def _dataset(method: Any) -> None:
    cohort = _call(method, Cohort, None)
    _require(
        len({record.name for record in cohort.records}) == len(cohort.records) > 0, "its record names are not unique"
    )
    if not isinstance(origin := cohort.records[0].source.origin, Path):
        _require(dataclasses.is_dataclass(origin), "a Source's origin is neither a Path nor a dataclass")
        _call(origin, Recording)


def _study(method: Any) -> None:
    _require(not (fault := contract_fault(method)), str(fault))
    data = specimens.measurements()
    before = data.table.copy()
    try:
        findings = method(data)
    except SeveralConditions:
        data = replace(data, table=(before := before.assign(condition=None)).copy())
        findings = method(data)
    _require(isinstance(findings, Findings) and findings.headline, "it returns no Findings with a headline")
    _require(data.table.equals(before), "it changes its input")
    _require(repr(findings.metrics) == repr(method(data).metrics), "it gives another result the second time")
    _require(np.isfinite(list(findings.metrics.values())).all(), "its metrics are not finite")
    if isinstance(study := as_study(method), ScoredStudy):
        _require(
            not findings.model or isinstance(study, LearningStudy), "it fits a model. Derive it from afx.LearningStudy"
        )
    if isinstance(method, ScoredStudy):
        _scored_study(method, data)


def _scored_study(study: ScoredStudy, data: Measurements) -> None:
    if isinstance(study, LearningStudy):
        _require(not any(split.train & split.test for split in study.splits(data)), "a split tests training patients")
    evidence = study.evidence(data)
    _require({"record", "patient"} <= set(evidence), "its evidence lacks `record` or `patient`")
    scores = study.score(evidence)
    _require(study.objectives and study.objectives.keys() <= scores.keys(), "an objective is not among its scores")
    directions = {*study.objectives.values(), *study.score_directions.values()}
    _require(directions <= {"max", "min"}, 'the direction of a score is neither "max" nor "min"')
    for name, (low, high) in study.intervals(evidence).items():
        _require(name in scores and not (low > scores[name] or high < scores[name]), f"{name} is outside its interval")
    records = data.table[[*IDENTITY, *data.subgroups]]
    with suppress(InputError):  # it may have no null
        changed = any(
            not study.shuffled(records.copy(), np.random.default_rng(seed)).equals(records) for seed in range(3)
        )
        _require(changed, "its `shuffled` changes nothing")


_AT_EACH_RATE = {
    "preprocess": _preprocess,
    "detector": _detector,
    "episodes": _episodes,
    "canceller": _canceller,
    "spectrum": _spectrum,
    "transform": _transform,
    "features": _features,
}
_ONCE = {"classifier": _classifier, "reader": _reader, "dataset": _dataset, "study": _study}
