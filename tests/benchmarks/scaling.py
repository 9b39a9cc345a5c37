"""Many ECGs from files, through the features, a study and its report. AFX_ECGS sets how many; the default is 20,000."""

import os

import numpy as np
from harness import command, row, within

import afx
from afx.store.tracking.store import Store


def write_cohort(data, folder, count):
    """Chapman's ECGs over and over, each copy turned a little further in time, so that it is another ECG."""
    folder.mkdir()
    originals = afx.create("dataset", "chapman")(data / "chapman").records
    ecgs, lines = [afx.read(record.source.origin) for record in originals], ["path,patient,label"]
    for number in range(count):
        copy, place = divmod(number, len(ecgs))
        ecg, name = ecgs[place], f"e{number}"
        counts = np.rint(np.nan_to_num(np.roll(ecg.signal, 37 * copy, axis=0)) * 1000).astype("<i2")
        counts.tofile(folder / f"{name}.dat")
        signals = "".join(
            f"{name}.dat 16 1000/mV 16 0 0 {total} 0 {lead}\n"
            for lead, total in zip(ecg.leads, counts.sum(0, np.int16))
        )
        (folder / f"{name}.hea").write_text(f"{name} {len(ecg.leads)} {ecg.fs:g} {len(counts)}\n{signals}")
        lines.append(f"{name}.hea,{name},{originals[place].label}")
    for size in (count // 20, count):
        (folder / f"{size}.csv").write_text("\n".join(lines[: size + 1]))


def rows(data, scratch):
    count = int(os.environ.get("AFX_ECGS", 20_000))
    with Store(scratch / "store"):
        write_cohort(data, scratch / "ecgs", count)
    few, many = (
        command(scratch, f"n{n}", "run", "--data", scratch / f"ecgs/{n}.csv", jobs=2) for n in (count // 20, count)
    )
    yield within(f"`afx run`, {count:,} ECGs from files, two jobs", f"{count // 20:,}", many[0], few[0], 20)
    yield row("the same, peak memory of the main process", "", f"{many[1]:.0f} / {few[1]:.0f} MB", "", "", None)
    yield row("the same, the report", "", f"{many[2]:.1f} MB", "", "under 10 MB", many[2] < 10)
