"""Find the ECG, its rate, its lead names and its unit among the named variables of a MATLAB or NumPy file."""

from __future__ import annotations

import re

import numpy as np

import afx
from afx_plugins.readers._channels import names_leads
from afx_plugins.readers._columns import column_file, is_time, rises
from afx_plugins.readers._table_heading import label_and_unit

Variables = dict[str, np.ndarray | list[str]]
"""By their dotted paths, such as ECG.data. Text is a list of strings."""

SHORTEST_SIGNAL = 32
MAX_DEPTH, MAX_VARIABLES = 32, 100_000
_RATE = re.compile(r"(ecg)?(fs|sfreq|srate|sr|rate|freq|frequency|hz|sampl\w*(rate|freq|frequency))(hz)?")
_LEADS = re.compile(r"(lead|channel|chan|ch|sig|signal)(s|names?|labels?)?|labels?|columns|desc(ription)?|titles?")
_UNITS = re.compile(r"(sig|signal|phys(ical)?)?(units?|dim(ension)?)")
_SIGNAL = re.compile(r"(ecg|ekg)?(ecg|ekg|val|values|sig|signals?|psignal|data|samples|tracings?|x)(mv|uv)?")


def variables_file(variables: Variables, wanted: str | None) -> afx.SignalFile:
    numbers = {path: np.squeeze(x) for path, x in variables.items() if isinstance(x, np.ndarray)}
    texts = _texts(variables)
    long = {path: x for path, x in numbers.items() if max(x.shape, default=0) >= SHORTEST_SIGNAL}
    afx.SignalFile.check_size(sum(x.size for x in long.values()), 1)  # as floats, small integers take eight times more
    chosen = _choose(long, wanted)
    values = np.column_stack([samples_first(long[path]) for path in chosen])
    width = values.shape[1]
    labels = [_name(path) for path in chosen] if len(chosen) == width else [""] * width
    if len(chosen) == 1:
        labels = _labels({path: x for path, x in texts.items() if len(x) == width}) or labels
    stated = next((x for path, x in texts.items() if _is(_UNITS, path) and len(x) in (1, width)), [""])
    named = [label_and_unit(label) for label in labels]
    labels = [label for label, _ in named]
    units = [own or unit or None for (_, own), unit in zip(named, stated * width)]
    for path, x in long.items():
        if is_time(_name(path)) and x.shape == (len(values),) and path not in chosen:
            values, labels, units = np.column_stack([values, x]), [*labels, _name(path)], [*units, None]
    rates = {path: float(x) for path, x in numbers.items() if _is(_RATE, path) and not x.ndim}
    if texts.get("isi_units") == ["ms"] and "isi" in numbers:  # AcqKnowledge gives the time between samples
        rates["isi"] = 1000 / float(numbers["isi"])
    # A rate beside the signal goes before one in another struct, and two that disagree count as none.
    near = {rate for path, rate in rates.items() if _parent(path) == _parent(chosen[0])} or set(rates.values())
    return column_file(values, labels, near.pop() if len(near) == 1 else None, units)


def _texts(variables: Variables) -> dict[str, list[str]]:
    """A field of an array of structs, such as chanlocs(1).labels, becomes one list."""
    texts: dict[str, list[str]] = {}
    for path, x in variables.items():
        if isinstance(x, list):
            texts.setdefault(re.sub(r"\(\d+\)", "", path), []).extend(x)
    return texts


def _labels(texts: dict[str, list[str]]) -> list[str]:
    """Among texts with an entry for each channel: the one that names leads, or else the one with a fitting name."""
    naming = [
        x for path, x in texts.items() if names_leads(x) and not _is(_UNITS, path) and (x[1:] or _is(_LEADS, path))
    ]
    return next(iter(naming or [x for path, x in texts.items() if _is(_LEADS, path)]), [])


def samples_first(x: np.ndarray) -> np.ndarray:
    """A view of an array as samples x leads. Time is the longer axis."""
    if x.dtype.kind not in "iuf":
        raise afx.InputError("Its array does not hold real numbers. Save the samples as floats or integers.")
    if (x := np.atleast_1d(np.squeeze(x))).ndim > 2:
        raise afx.InputError(f"Its array has the shape {x.shape}. Save each recording alone, as samples x leads.")
    x = x[:, None] if x.ndim == 1 else x.T if x.shape[1] > x.shape[0] else x
    afx.SignalFile.check_size(*x.shape, in_memory=False)
    return x


def _choose(long: dict[str, np.ndarray], wanted: str | None) -> list[str]:
    if wanted:
        if wanted not in long:
            raise afx.InputError(
                f"It has no array of samples called '{wanted}'. Name a struct's field as struct.field."
            )
        return [wanted]
    paths = [path for path, x in long.items() if not is_time(_name(path)) and not (x.ndim == 1 and rises(x))]
    if not paths:
        raise afx.InputError("It holds no array of samples. Save the ECG as a plain numeric array, not as an object.")
    names = afx.ecg_leads([label_and_unit(_name(path))[0] for path in paths]) if len(paths) > 1 else {}
    leads = [
        paths[i] for i, name in names.items() if re.fullmatch(r"I+|aV.|V\dR?|ECG\d+", name) and long[paths[i]].ndim == 1
    ]
    if leads and len({(_parent(path), len(long[path])) for path in leads}) == 1:
        return leads
    for found in (
        paths,
        [path for path in paths if _is(_SIGNAL, path)],
        [p for p in paths if _name(p).lower() == "ecg"],
    ):
        if len(found) == 1:
            return found
    raise afx.InputError(
        f"It holds {len(paths)} arrays that could be the ECG. Name the right one with the reader's parameter "
        "`variable`, or save it as `ecg`."
    )


def _name(path: str) -> str:
    return path.rpartition(".")[2]


def _parent(path: str) -> str:
    return path.rpartition(".")[0]


def _is(pattern: re.Pattern[str], path: str) -> bool:
    return bool(pattern.fullmatch(re.sub(r"_block\d+$|[_ ]", "", _name(path).lower())))


def check_nesting(path: str, count: int) -> None:
    if path.count(".") > MAX_DEPTH or count > MAX_VARIABLES:
        raise afx.InputError(
            f"It is over the limit of {MAX_DEPTH} nested levels, or of {MAX_VARIABLES:,} variables. Save the ECG alone."
        )
