"""Reading any table from its bytes: forecasts, locations, truth and lists."""

from collections.abc import Collection, Sequence

import pyarrow as pa

from hubbot.base import limits
from hubbot.tables.columnar import read_columnar
from hubbot.tables.csv import read_csv
from hubbot.tables.decode import binary_format
from hubbot.tables.table import Table

# Arrow's default pool reserves a gigabyte of address space, and is slow to give memory back.
pa.set_memory_pool(pa.system_memory_pool())


def read_table(
    data: bytes, wanted: Sequence[str], numeric: Collection[str] = (), most_columns: int = limits.COLUMNS
) -> Table:
    """Read CSV, parquet or Arrow, whichever the bytes are.

    An `UnreadableError` follows from the bytes. A `MemoryError` does not, and is no fault of the file.

    `wanted` names the columns to look for, and `numeric` those of them that `Table.numbers` will be asked for.
    """
    limits.enforce(len(data), limits.FILE_BYTES, "bytes")
    if format := binary_format(data):
        table = read_columnar(data, format, wanted, numeric)
    else:
        table = read_csv(data, wanted, numeric, most_columns)
    table.enforce_cell_length()
    return table
