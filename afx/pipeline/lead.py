"""What `lead=auto` chooses."""

from afx.data.signals import Beats, Recording


def auto_lead(ecg: Recording, beats: Beats) -> str:
    """V1 where there is one, else the first lead."""
    return "V1" if "V1" in ecg.leads else ecg.leads[0]
