"""Settings of a made cohort that may take several levels, so that a study can report by each."""

from collections.abc import Sequence
from itertools import product


def crossed(**levels: Sequence[float]) -> list[tuple[dict[str, float], dict[str, str]]]:
    """Each combination of the levels: its values, and its subgroups, which are the settings that vary."""
    combinations = (dict(zip(levels, values)) for values in product(*levels.values()))
    return [
        (values, {f"true_{name}": f"{value:g}" for name, value in values.items() if len(set(levels[name])) > 1})
        for values in combinations
    ]
