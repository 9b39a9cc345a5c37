"""The counts of a run's files and sentences, held against each other."""

import re

import pandas as pd


def check_ledger(folder):
    ledger, flow, skipped = (
        pd.read_csv(folder / f"{name}.csv", dtype={"record": str, "patient": str})
        for name in ("ledger", "flow", "skipped")
    )
    counts = flow.set_index("step")
    assert ledger["record"].is_unique and list(counts.loc["given"]) == [len(ledger), ledger["patient"].nunique()]
    assert list(counts.drop("given").sum()) == list(counts.loc["given"])
    assert counts["recordings"][lambda n: n > 0].drop("given").to_dict() == ledger["step"].value_counts().to_dict()
    left_out = ledger[ledger["step"] != "analysed"]
    assert dict(zip(left_out["record"], left_out["reason"])) == dict(zip(skipped["record"], skipped["reason"]))
    sentence = re.search(r"Of \d+ recordings?, .*? patients?\.", (folder / "methods.txt").read_text("utf-8"))[0]
    given, *lost, analysed, patients = map(int, re.findall(r"\d+", sentence))
    assert (given, sum(lost), [analysed, patients]) == (len(ledger), len(left_out), list(counts.loc["analysed"]))
