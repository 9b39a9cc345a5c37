"""A table of recordings."""

from pathlib import Path

import afx


def manifest_cohort(path: Path, rows: dict[int, list[str]]) -> afx.Cohort:
    header, *body = rows.values()
    table = [{key.lower(): cell for key, cell in zip(header, row) if cell} for row in body]
    paths = [path.parent / row["path"] for row in table]
    return afx.Cohort(
        [
            afx.Record(
                name,
                afx.Source(file),
                row.get("patient", name),
                row.get("label"),
                row.get("condition"),
                row.get("split"),
            )
            for name, file, row in zip(afx.record_names(paths), paths, table)
        ]
    )
