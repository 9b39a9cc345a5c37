"""Apache Parquet."""

from __future__ import annotations

from pathlib import Path

import numpy as np

import afx
from afx_plugins.readers._columns import column_file, refuse_stacked_leads
from afx_plugins.readers._table_heading import label_and_unit

MAX_UNPACKED_BYTES = 2**31


@afx.method("reader", "parquet")
class Parquet:
    """A Parquet table with a column for each lead, named as in a CSV file. A time column gives the rate."""

    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(b"PAR1")

    def __call__(self, path: Path) -> afx.SignalFile:
        import pyarrow as pa
        import pyarrow.parquet

        with path.open("rb") as stream:
            try:
                file = pyarrow.parquet.ParquetFile(stream, page_checksum_verification=True)
            except pa.ArrowInvalid:
                raise afx.InputError("Its Parquet footer is missing, so it is truncated. Copy it again.") from None
            facts = file.metadata
            afx.SignalFile.check_size(facts.num_rows, facts.num_columns)
            if sum(facts.row_group(i).total_byte_size for i in range(facts.num_row_groups)) > MAX_UNPACKED_BYTES:
                raise afx.InputError("It unpacks to more than the limit of 2 GiB. Keep long recordings as WFDB or EDF.")
            flat = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
            frame = file.read(flat, use_threads=False).to_pandas(ignore_metadata=True)
        columns: list[tuple[np.ndarray, str, str | None]] = []
        for number, (name, cells) in enumerate(frame.items(), 1):
            if cells.dtype.kind in "Mm":
                columns.append(((cells - cells.min()).dt.total_seconds().to_numpy(), "time", "s"))
            elif cells.dtype.kind in "iuf":
                columns.append((cells.to_numpy(float), *label_and_unit(name)))
            else:
                refuse_stacked_leads(cells.dropna().unique(), number)
        if not columns:
            raise afx.InputError(
                "It has no column of numbers. Save it with a row for each sample and a column for each lead."
            )
        values, labels, units = zip(*columns)
        return column_file(np.column_stack(values), labels, None, units)
