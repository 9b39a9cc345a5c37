"""Print the table of detector scores in docs/trust.md. Usage: score_detectors.py FOLDER_OF_DATA_SETS"""

import sys
from pathlib import Path

import numpy as np
from wfdb.processing import compare_annotations

import afx

SETS = [("mitdb", [0]), ("mitdb", [1]), ("mitdb", [0, 1]), ("cpsc2021", [0, 1]), ("aftdb", [0, 1])]
TOLERANCES_S = (0.15, 0.05)


def pooled_f1(folder, columns, detector):
    """At each tolerance, with its 95 % interval from resampled records."""
    rows = []
    for header in sorted(folder.rglob("*.hea")):
        ecg = afx.read(header)
        found = afx.detect(afx.Recording(ecg.signal[:, columns], ecg.fs), detector=detector)
        hits = [compare_annotations(ecg.reference_beats, found, round(s * ecg.fs)).tp for s in TOLERANCES_S]
        rows.append([*hits, len(found) + len(ecg.reference_beats)])
    drawn = np.random.default_rng(0).multinomial(len(rows), np.ones(len(rows)) / len(rows), 2000)
    sums = np.vstack([np.ones(len(rows)), drawn]) @ rows
    f1 = 2 * sums[:, :-1] / sums[:, -1:]
    return np.column_stack([f1[0], *np.quantile(f1, [0.025, 0.975], axis=0)])


if __name__ == "__main__":
    for name, columns in SETS:
        for detector in ("adaptive", "pan_tompkins"):
            print(
                name,
                "leads",
                columns,
                detector,
                pooled_f1(Path(sys.argv[1]) / name, columns, detector).round(4).tolist(),
            )
