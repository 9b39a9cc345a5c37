"""Each flag in plain words, with what to do about it."""

from __future__ import annotations

import re
from typing import NamedTuple

from afx.basics.words import in_words
from afx.cohort.rows import FeatureRow
from afx.files.reading.doubts import NORMALISED


class Advice(NamedTuple):
    title: str
    meaning: str
    remedy: str


_ADVICE = {
    "noise": ("Noisy", "The amplitude of the f-waves may be wrong.", "Try another lead, or exclude the noisy stretch."),
    "unclear_peak": (
        "Atrial rate uncertain",
        "Noise or a second peak may have misled the estimate.",
        "Check it with the calipers, or try another lead.",
    ),
    "clipping": ("Clipped", "The signal reaches the recorder's limit, so amplitudes are wrong.", "Try another lead."),
    "gaps": (
        "Gaps",
        "Part of the lead is missing, flat, masked or too noisy to find beats.",
        "Exclude that stretch, or try another lead.",
    ),
    "few_beats": (
        "Too few beats",
        "With so few, part of the f-waves is subtracted with the beats.",
        "Add any missed beats, or use a longer recording.",
    ),
    "high_residue": (
        "QRS left in the f-waves",
        "The beats were not fully subtracted.",
        "Check the beat marks, or try another lead or canceller.",
    ),
    "regular_rhythm": (
        "Regular rhythm",
        "The beats follow a pattern, which is unusual in AF.",
        "Check for sinus rhythm, pacing or flutter, and reject it if it is not AF.",
    ),
    "p_waves": (
        "P waves",
        "The same wave comes before each beat.",
        "Check for sinus rhythm or flutter, and reject it if it is not AF.",
    ),
    "rate_harmonic": (
        "Rate follows the pulse",
        "The dominant frequency is a multiple of the heart rate, and may not be atrial.",
        "Check it with the calipers.",
    ),
    "hum": (
        "Mains hum",
        "The f-waves hold a steady line where mains interference would lie.",
        "Look at the raw ECG, and distrust a peak at that line.",
    ),
    "flutter": (
        "Possible flutter",
        "The atrial waves are regular, at 200 to 350 a minute.",
        "Look at II, III, aVF and V1, and reject it if you study AF alone.",
    ),
    "chest_order": (
        "Chest leads out of order",
        "V1 to V6 do not follow from each other.",
        "Check the R-wave progression. --leads renames the leads.",
    ),
    "chest_leads_reversed": ("Chest leads reversed", "V1 to V6 seem to run backwards.", "--leads renames them."),
    "swapped_arms": (
        "Arm electrodes swapped",
        "The limb leads look so, or there is dextrocardia.",
        "Measure a chest lead; those still hold.",
    ),
    "no_af": (
        "No AF found",
        "There are no f-waves to measure, so no value describes them.",
        "Mark any episode that was missed.",
    ),
    "few_clean_windows": (
        "Few clean windows",
        "Over half of the windows have a flag, so the values rest on doubtful ones too.",
        "Try another lead, or exclude the worst stretches.",
    ),
    "unusable": ("Lead unusable", "A lead is absent or flat, or gave no f-waves.", "Check its electrode."),
    "recorder_filter": (
        "Recorder's filter",
        "The recorder's own filter cuts into the band of the f-waves, and changes their size.",
        "Export it unfiltered, or compare it only with ECGs that were filtered alike.",
    ),
    "wrong_rate": (
        "Sampling rate in doubt",
        "The QRS width and the heart rate both point to another rate, so every time and frequency may be wrong.",
        "Check the QRS with the calipers, and the rate in the recorder's manual.",
    ),
    "normalised": (
        "Amplitudes are not mV",
        "The leads were rescaled before they were saved. Times and frequencies still hold.",
        "Use no amplitude of it, or get the original export.",
    ),
}


def advice(flag: str) -> Advice:
    if swapped := re.fullmatch(r"swapped_v(\d)_v(\d)", flag):
        title = f"V{swapped[1]} and V{swapped[2]} swapped"
        return Advice(title, "That is the likeliest cause of the chest leads' order.", "--leads renames them.")
    fallback = in_words(flag), f"A feature method raised flag_{flag}.", "Look at the trace, and accept or reject it."
    return Advice(*_ADVICE.get(flag, fallback))


def raised(row: FeatureRow) -> list[str]:
    return row.flags + ["normalised"] * (row.values.get(NORMALISED, 0) > 0)
