"""Print the table of detector scores in docs/trust.md. Usage: score_detectors.py FOLDER_OF_DATA_SETS"""

import sys
from pathlib import Path

import numpy as np
from wfdb.processing import compare_annotations

import afx

SETS = [("mitdb", [0]), ("mitdb", [1]), ("mitdb", [0, 1]), ("cpsc2021", [0, 1]), ("aftdb", [0, 1])]
TOLERANCES_S = (0.15, 0.05)


def pooled_f1(folder, columns, detector):
    hits, total = np.zeros(len(TOLERANCES_S)), 0
    for header in sorted(folder.rglob("*.hea")):
        ecg = afx.read(header)
        found = afx.detect(afx.Recording(ecg.signal[:, columns], ecg.fs), detector=detector)
        hits += [compare_annotations(ecg.reference_beats, found, round(s * ecg.fs)).tp for s in TOLERANCES_S]
        total += len(found) + len(ecg.reference_beats)
    return 2 * hits / total


if __name__ == "__main__":
    for name, columns in SETS:
        for detector in ("adaptive", "pan_tompkins"):
            print(name, "leads", columns, detector, pooled_f1(Path(sys.argv[1]) / name, columns, detector).round(4))
