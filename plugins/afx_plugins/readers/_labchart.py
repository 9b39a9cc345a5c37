"""LabChart's MAT export, which puts every channel of every block into one vector."""

import numpy as np

import afx
from afx_plugins.readers._channels import channels_to_read
from afx_plugins.readers._variables import Variables


def is_labchart(variables: Variables) -> bool:
    return {"data", "datastart", "dataend"} <= variables.keys()


def labchart_file(variables: Variables) -> afx.SignalFile:
    """The longest block. Blocks are separate recordings, with any time between them."""
    titles = [str(title) for title in variables.get("titles", ())] or [""] * len(variables["datastart"])

    def grid(name: str, default: float) -> np.ndarray:
        """Channels x blocks."""
        return np.reshape(variables.get(name, np.full(np.size(variables["datastart"]), default)), (len(titles), -1))

    starts, ends = grid("datastart", 0).astype(int), grid("dataend", 0).astype(int)  # from 1; -1 for an empty channel
    block, data = int((ends - starts).max(axis=0).argmax()), np.ravel(variables["data"])
    present = np.flatnonzero(starts[:, block] > 0)
    rates, unit_texts = grid("samplerate", 0)[present, block], list(variables.get("unittext", ()))
    unit_numbers = grid("unittextmap", 1 if len(unit_texts) == 1 else 0)[present, block].astype(int)
    labels, units = [titles[i] for i in present], [str(unit_texts[n - 1]) if n > 0 else "" for n in unit_numbers]
    chosen, left_out = channels_to_read(labels, units, rates.tolist())
    offsets, scales = grid("scaleoffset", 0)[:, block], grid("scaleunits", 1)[:, block]  # of a 16-bit export
    signal = np.column_stack(
        [
            np.add(data[starts[i, block] - 1 : ends[i, block]], offsets[i], dtype=float) * scales[i]
            for i in present[chosen]
        ]
    )
    return afx.SignalFile(
        lambda start, stop: signal[start:stop],
        len(signal),
        [labels[i] for i in chosen],
        float(rates[chosen[0]]) or None,
        [units[i] or None for i in chosen],
        left_out=left_out,
        warnings=[f"It has {starts.shape[1]} blocks, and only the longest was read."] if starts.shape[1] > 1 else [],
    )
