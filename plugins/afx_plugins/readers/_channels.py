"""The channels to read of a file that may hold many other signals, at several rates."""

from collections.abc import Sequence

import afx


def names_leads(labels: Sequence[str]) -> bool:
    """Whether any label names a lead or says ECG. Only then is a channel without a label left out."""
    return len(labels) not in afx.ecg_leads([*labels, ""])


def channels_to_read(labels: Sequence[str], units: Sequence[str], rates: Sequence[int]) -> tuple[list[int], list[str]]:
    """The fastest ECG leads, and the labels of the rest. If no label names a lead, the user may name any channel."""
    leads = afx.ecg_leads(labels, units)
    fastest = max((rates[index] for index in leads or range(len(rates))), default=0)
    is_named = bool(leads) and names_leads(labels)
    chosen = [index for index, rate in enumerate(rates) if rate == fastest and (index in leads or not is_named)]
    return chosen, [label for index, label in enumerate(labels) if index not in chosen]
