"""A cohort from the simulator."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Ge, Interval, MinLen

import afx
from afx_plugins import _references as references
from afx_plugins._simulation.atria import Atria
from afx_plugins._simulation.ecg import SimulatedEcg
from afx_plugins._simulation.ventricles import Ventricles
from afx_plugins.datasets._levels import deal

FREQUENCY_HZ = (3.5, 10.0)
HEART_RATE_BPM = (45.0, 150.0)
HEART_RATE_SD_BPM = (14.0, 4.0)  # between patients, and between the recordings of one
ORGANISATION_SD = (0.15, 0.04)
AMPLITUDE_DRIFT = 0.25  # the spread within a patient, as a share of that between patients

Share = Annotated[float, Interval(ge=0, le=1)]


@dataclass(frozen=True)
class Group:
    """The patients of one label, by their means."""

    label: str | None = None
    weight: afx.Positive = 1.0
    frequency_hz: Annotated[float, Interval(ge=FREQUENCY_HZ[0], le=FREQUENCY_HZ[1])] = 6.0
    organisation: Share = 0.5
    heart_rate_bpm: Annotated[float, Interval(ge=HEART_RATE_BPM[0], le=HEART_RATE_BPM[1])] = 85.0
    traits: dict[str, Share] = field(default_factory=dict)


@dataclass(frozen=True)
class Condition:
    """A state in which every patient is recorded, by what it adds to the patient's own values."""

    condition: str | None = None
    frequency_hz: float = 0.0
    organisation: float = 0.0
    heart_rate_bpm: float = 0.0


@afx.method("dataset", "simulated")
class Simulated:
    """A seeded cohort of 12-lead ECGs in atrial fibrillation, with known f-waves and beats.

    The f-waves are three sawtooth sources that wander in rate and size, plus narrow-band noise. The QRST complexes
    are Gaussians in three axes, timed by an AV node under random impulses. Breathing scales and turns them, QT follows
    RR, and some beats are ectopic. Baseline wander, muscle noise and mains are added. The design follows a summary of
    Petrėnas et al. (2017).

    `duration_s`, `amplitude_mv` and `noise_mv` take several levels. The recordings are then dealt over all their
    combinations, and each such setting becomes a subgroup: `true_duration_s`, `true_amplitude_mv`, `true_noise_mv`.
    """

    citation = afx.Citation("a simulator", (references.PETRENAS,), from_summary=True)

    needs_data: ClassVar[bool] = False

    seed: Annotated[int, Ge(0)] = 0
    """Another seed gives other patients."""
    patients: afx.Count = 40
    """The number of patients."""
    groups: Annotated[tuple[Group, ...], MinLen(1)] = (
        Group("paroxysmal", frequency_hz=5.5, organisation=0.6, heart_rate_bpm=92.0),
        Group("persistent", frequency_hz=6.6, organisation=0.45, heart_rate_bpm=84.0),
    )
    """Each has a `label`, a `weight` (its part of the patients), means of `frequency_hz`, `organisation` (0 to 1) and
    `heart_rate_bpm`, and `traits`: the prevalence of yes/no subgroups, which do not change the ECG."""
    conditions: Annotated[tuple[Condition, ...], MinLen(1)] = (Condition(),)
    """Every patient is recorded in each. It has a name, `condition`, and what it adds to `frequency_hz`,
    `organisation` and `heart_rate_bpm`."""
    recordings: afx.Count = 1
    """The ECGs of each patient in each condition."""
    times_h: tuple[float, ...] = ()
    """When each of them was taken, in hours: the subgroup `time`. It does not change the ECG."""
    duration_s: Annotated[tuple[Annotated[float, Interval(ge=1, le=86400)], ...], MinLen(1)] = (20.0,)
    """The length of an ECG."""
    fs: Annotated[float, Interval(ge=100, le=2000)] = 250.0
    """The sampling rate in Hz."""
    frequency_sd_hz: afx.NonNegative = 0.6
    """The SD of the f-wave frequency between the patients of a group."""
    frequency_drift_hz: afx.NonNegative = 0.2
    """Its SD between the recordings of a patient."""
    amplitude_mv: Annotated[tuple[afx.Positive, ...], MinLen(1)] = (0.03,)
    """The median RMS of the f-waves in V1."""
    amplitude_spread: Annotated[float, Interval(ge=0, le=2)] = 0.35
    """The SD of its logarithm between patients. Within a patient it is a quarter of this."""
    noise_mv: Annotated[tuple[afx.NonNegative, ...], MinLen(1)] = (0.01,)
    """The RMS of the muscle noise. Baseline wander is 6 times as large, and mains 0.7 times."""
    mains_hz: afx.Positive = 50.0
    """The mains frequency."""
    ectopic_share: Annotated[float, Interval(ge=0, le=0.25)] = 0.03
    """The mean share of ventricular ectopic beats. Half the patients have none, and the others twice this."""
    breathing_deg: Annotated[float, Interval(ge=0, le=20)] = 4.0
    """How far a typical breath turns the heart's axis to each side. It scales each lead by about 1.5 % a degree."""

    def __post_init__(self) -> None:
        names = [condition.condition for condition in self.conditions]
        if len(set(names)) < len(names):
            raise afx.InputError("Two conditions have one name. Give each its own `condition`.")

    def __call__(self, data: Path | None) -> afx.Cohort:
        if data is not None:
            raise afx.InputError(
                "The simulated cohort reads no data. Remove --data, or use dataset=files for your own."
            )
        weights = np.cumsum([0, *(group.weight for group in self.groups)])
        edges = np.round(self.patients * weights / weights[-1]).astype(int)
        records = [
            record
            for group, start, stop in zip(self.groups, edges, edges[1:])
            for number in range(start, stop)
            for record in self._records_of(number, group, place=number - start)
        ]
        return afx.Cohort(records, simulated=True)

    def _records_of(self, number: int, group: Group, place: int) -> Iterator[afx.Record]:
        levels = {"duration_s": self.duration_s, "amplitude_mv": self.amplitude_mv, "noise_mv": self.noise_mv}
        patient = f"sim{number + 1:0{max(3, len(str(self.patients)))}}"
        own, chance, visits = np.random.default_rng([self.seed, number]).spawn(3)
        traits = {name: "yes" if chance.uniform() < share else "no" for name, share in group.traits.items()}

        # Frequency, organisation, heart rate and log amplitude: their SD between patients, then within one.
        spreads = np.array(
            [
                (self.frequency_sd_hz, self.frequency_drift_hz),
                ORGANISATION_SD,
                HEART_RATE_SD_BPM,
                (self.amplitude_spread, AMPLITUDE_DRIFT * self.amplitude_spread),
            ]
        )
        usual = own.normal([group.frequency_hz, group.organisation, group.heart_rate_bpm, 0], spreads[:, 0])
        ectopic_share = 2 * self.ectopic_share * (own.uniform() < 0.5)

        for take, (state, repeat) in enumerate(product(self.conditions, range(self.recordings))):
            # By the place within the group, so that no level goes with a label or a condition.
            level, varied = deal(place * self.recordings + repeat, **levels)
            shift = [state.frequency_hz, state.organisation, state.heart_rate_bpm, 0]
            frequency, organisation, heart_rate, size = visits.normal(usual + shift, spreads[:, 1]).tolist()
            atria = Atria(
                float(np.clip(frequency, *FREQUENCY_HZ)),
                level["amplitude_mv"] * float(np.exp(size)),
                float(np.clip(organisation, 0, 1)),
            )
            ventricles = Ventricles(float(np.clip(heart_rate, *HEART_RATE_BPM)), ectopic_share, self.breathing_deg)
            ecg = SimulatedEcg(
                self.seed,
                number,
                take,
                level["duration_s"],
                self.fs,
                atria,
                ventricles,
                level["noise_mv"],
                self.mains_hz,
            )
            suffix = f"{repeat + 1:0{len(str(self.recordings))}}" if self.recordings > 1 else None
            name = "_".join(filter(None, (patient, state.condition, suffix)))
            if repeat < len(self.times_h):
                varied["time"] = f"{self.times_h[repeat]:g}"
            yield afx.Record(name, afx.Source(ecg), patient, group.label, state.condition, subgroups=varied | traits)
