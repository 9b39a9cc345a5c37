"""Apache Parquet."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

import afx
from afx_plugins.readers._clock import CLOCK, clock_seconds
from afx_plugins.readers._columns import column_file, refuse_stacked_leads
from afx_plugins.readers._table_heading import label_and_unit

if TYPE_CHECKING:
    from pandas import DataFrame

MAX_UNPACKED_BYTES = 2**31
LONGEST_TEXT = 64  # of a time or a lead's name, the only texts that matter


@afx.method("reader", "parquet")
class Parquet:
    """A Parquet table with a column for each lead, named as in a CSV file. A time column gives the rate."""

    def recognises(self, path: Path, head: bytes) -> bool:
        return head.startswith(b"PAR1")

    def __call__(self, path: Path) -> afx.SignalFile:
        frame = _frame(path)
        texts = {name: cells.astype(str) for name, cells in frame.items() if cells.dtype.kind not in "iuf"}
        columns: list[tuple[np.ndarray, str, str | None]] = []
        start_time_s = None
        for number, (name, cells) in enumerate(frame.items(), 1):
            if name not in texts:
                columns.append((cells.to_numpy(float), *label_and_unit(name)))
            elif cells.dtype.kind == "m":
                columns.append((cells.dt.total_seconds().to_numpy(), "time", "s"))
            elif texts[name].head(100).str.fullmatch(CLOCK.pattern).any():
                seconds, start_time_s = clock_seconds(texts[name].fillna(""), list(texts.values()))
                columns.append((seconds, "time", "s"))
            else:
                refuse_stacked_leads(cells.dropna().unique(), number)
        if not columns:
            raise afx.InputError(
                "It has no column of numbers. Save it with a row for each sample and a column for each lead."
            )
        values, labels, units = zip(*columns)
        return replace(column_file(np.column_stack(values), labels, None, units), start_time_s=start_time_s)


def _frame(path: Path) -> DataFrame:
    """The columns of numbers, times and short texts."""
    import pyarrow as pa
    import pyarrow.compute
    import pyarrow.parquet

    with path.open("rb") as stream:
        try:
            file = pyarrow.parquet.ParquetFile(stream, page_checksum_verification=True)
        except pa.ArrowInvalid:
            raise afx.InputError("Its Parquet footer is missing, so it is truncated. Copy it again.") from None
        groups = [file.metadata.row_group(i) for i in range(file.metadata.num_row_groups)]
        afx.SignalFile.check_size(sum(group.num_rows for group in groups), file.metadata.num_columns)
        if sum(group.total_byte_size for group in groups) > MAX_UNPACKED_BYTES:
            raise afx.InputError("It unpacks to more than the limit of 2 GiB. Keep long recordings as WFDB or EDF.")
        kinds = {field.name: getattr(field.type, "value_type", field.type) for field in file.schema_arrow}
        flat = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        # One long text may stand for every row, so texts stay a dictionary. Those that share prefixes cannot.
        chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
        prefixed = {chunk.path_in_schema for chunk in chunks if "DELTA_BYTE_ARRAY" in chunk.encodings}
        texts = [name for name in flat if kinds[name] in (pa.string(), pa.large_string()) and name not in prefixed]
        file = pyarrow.parquet.ParquetFile(stream, page_checksum_verification=True, read_dictionary=texts)
        table = file.read([name for name in flat if name in texts or _is_number(kinds[name])], use_threads=False)
    for name in texts:
        lengths = (pyarrow.compute.binary_length(chunk.dictionary).to_numpy() for chunk in table[name].chunks)
        if any(length.max(initial=0) > LONGEST_TEXT for length in lengths):
            table = table.drop_columns(name)
    return table.to_pandas(ignore_metadata=True)


def _is_number(kind: Any) -> bool:
    import pyarrow as pa

    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_temporal(kind))
