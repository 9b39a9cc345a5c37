"""The labels of the data sets that tell AF from other rhythms."""


def rhythm_label(is_af: bool, is_flutter: bool, keep_flutter: bool) -> tuple[str, str | None]:
    """The label, and the reason to leave the record out, if there is one."""
    if not is_flutter:
        return "AF" if is_af else "other", None
    if is_af:
        return "flutter", "It is labelled as both atrial fibrillation and flutter."
    return "flutter", None if keep_flutter else "Atrial flutter is left out. Keep it with dataset.flutter=true."
