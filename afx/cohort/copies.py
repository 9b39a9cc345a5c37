"""Know one ECG again by its samples, whatever its format, unit, and order of leads.

A fingerprint is 128 bits for each lead: the signs of fixed random sums of a few seconds of its slope. A gain or an
offset changes none of them, and rounding a few. It holds too little to draw the ECG from.
"""

from __future__ import annotations

import hashlib
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np

from afx.basics.errors import InputError, counted
from afx.contracts.cohort import Cohort, Source
from afx.contracts.signals import Recording

_BITS, _BANDS = 128, 4  # two hashes that differ in fewer bits than there are bands share a band
_BAND_DIGITS = _BITS // _BANDS // 4  # hexadecimal ones
_WINDOW_S, _BIN_S = 4.0, 0.02
_STARTS_S = {1270.0: 1200.0, 70.0: 60.0, 5.0: 1.0}  # by length: a Holter may begin with minutes of calibration
_LEAST_SHARE = 0.75  # of the leads of the recording with fewer
_LEAST_MOVING = 0.25  # of a lead's time. A flat line or a square wave is alike in anyone.
_NAMED = 5


def fingerprint(duration_s: float, cut: Callable[[float, float], Recording]) -> str:
    """Of a whole file, which `cut` gives parts of. It is empty if no lead shows anything."""
    start_s = next((start for least, start in _STARTS_S.items() if duration_s > least), 0.0)
    ecg = cut(start_s, min(start_s + _WINDOW_S, duration_s))
    sums = np.cumsum(np.nan_to_num(ecg.signal - np.nan_to_num(ecg.signal[:1])), axis=0)
    edges = np.arange(round(_WINDOW_S / _BIN_S)) * _BIN_S * ecg.fs
    slopes = np.diff([np.interp(edges, np.arange(len(sums)), lead) for lead in sums.T], 2)
    is_moving = (np.abs(slopes) > 1e-6 * np.abs(slopes).max(1, keepdims=True)).mean(1) > _LEAST_MOVING
    return " ".join(np.packbits(bits).tobytes().hex() for bits in slopes[is_moving] @ _signs(slopes.shape[1]) > 0)


def subject_of(source: Source) -> str:
    """A fingerprint of the heart behind a made ECG, if its origin declares a `subject`. Otherwise it is empty."""
    subject = getattr(source.origin, "subject", None)
    return hashlib.sha256(subject.encode()).hexdigest()[: _BITS // 4] if isinstance(subject, str) else ""


@cache
def _signs(count: int) -> np.ndarray:
    """From a hash function, since stored fingerprints must outlive any random generator."""
    bits = np.unpackbits(np.frombuffer(hashlib.shake_128(b"afx").digest(count * _BITS // 8), np.uint8))
    return bits.reshape(count, _BITS) * 2.0 - 1


class Known:
    """Fingerprints, in which one is looked up in a time that does not grow with their number."""

    def __init__(self, fingerprints: Iterable[str] = ()) -> None:
        self._sizes: list[int] = []
        self._bands: dict[tuple[int, str], list[tuple[int, int]]] = {}
        for each in set(fingerprints):
            self.add(each)

    def add(self, fingerprint: str) -> None:
        for lead in (leads := fingerprint.split()):
            for band in _bands(lead):
                self._bands.setdefault(band, []).append((len(self._sizes), int(lead, 16)))
        self._sizes.append(len(leads))

    def find(self, fingerprint: str) -> int | None:
        """The place of the first that is the same recording."""
        leads, matches = fingerprint.split(), Counter[int]()
        for lead in leads:
            bits = int(lead, 16)
            near = (pair for band in _bands(lead) for pair in self._bands.get(band, ()))
            matches.update({place for place, other in near if (bits ^ other).bit_count() < _BANDS})
        same = (place for place, n in matches.items() if n >= _LEAST_SHARE * min(len(leads), self._sizes[place]))
        return min(same, default=None)

    def __contains__(self, fingerprint: str) -> bool:
        return self.find(fingerprint) is not None


def _bands(lead: str) -> list[tuple[int, str]]:
    return [(start, lead[start : start + _BAND_DIGITS]) for start in range(0, len(lead), _BAND_DIGITS)]


@lru_cache(maxsize=32)  # several methods share their weights, and every variant and trial asks again
def among(fingerprints: frozenset[str], others: tuple[str, ...]) -> frozenset[str]:
    """The fingerprints that are one of the others. Most of those share no band with any, and need no index."""
    bands = {band for each in fingerprints for lead in each.split() for band in _bands(lead)}
    if not bands:
        return frozenset()
    known = Known(other for other in others if not all(bands.isdisjoint(_bands(lead)) for lead in other.split()))
    return frozenset(each for each in fingerprints if each in known)


def with_copies_joined(cohort: Cohort, fingerprints: Mapping[str, str]) -> tuple[Cohort, dict[str, str]]:
    """One ECG must never stand on both sides of a split. Also returns each copy that changed patient, to its original.

    If the user gave the two different patients, one of those ids is wrong, and only the user knows which.
    """
    known, originals, joined = Known(), [], {}
    patients = {record.patient: record.patient for record in cohort.records}

    def patient_of(name: str) -> str:
        while patients[name] != name:
            name = patients[name]
        return name

    for record in () if cohort.simulated else sorted(cohort.records, key=lambda record: str(record.name)):
        if (place := known.find(own := fingerprints.get(record.name, ""))) is None:
            known.add(own)
            originals.append(record)
        elif (other := patient_of(originals[place].patient)) != patient_of(record.patient):
            patients[patient_of(record.patient)], joined[record.name] = other, originals[place].name
    if not joined:
        return cohort, {}
    pairs = ", ".join(f"{original} and {copy}" for copy, original in list(joined.items())[:_NAMED])
    found = f"{counted(len(joined), 'duplicate')} of an ECG {'are' if len(joined) > 1 else 'is'} under another patient"
    found += f", as the samples show: {pairs}{', and more' * (len(joined) > _NAMED)}."
    if not cohort.credit and any(r.patient not in fingerprints for r in cohort.records if r.name in joined):
        raise InputError(
            f"{found} The same recording would be trained and tested on. Delete the copies, or correct `patient`."
        )
    records = [replace(record, patient=patient_of(record.patient)) for record in cohort.records]
    return replace(
        cohort, records=records, warnings=[*cohort.warnings, f"{found} Each pair counts as one patient."]
    ), joined
