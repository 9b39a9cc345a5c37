"""Settings of a made cohort that may take several levels, so that a study can report by each."""

from collections.abc import Sequence


def deal(turn: int, **levels: Sequence[float]) -> tuple[dict[str, float], dict[str, str]]:
    """One combination of the levels: its values, and its subgroups, which are the settings that vary.

    The turns go through every combination, in the order of a Latin square: of settings with k levels, each k turns
    hold every level once.
    """
    values, subgroups, shift = {}, {}, None
    for name, options in levels.items():
        turn, digit = divmod(turn, len(options))
        values[name] = options[(digit + (shift or 0)) % len(options)]
        if len(options) > 1:
            subgroups[f"true_{name}"] = f"{values[name]:g}"
            shift = digit if shift is None else shift
    return values, subgroups
