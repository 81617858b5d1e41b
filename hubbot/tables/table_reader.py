"""Reading any table from its bytes: forecasts, locations, truth and lists."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from hubbot.base import limits
from hubbot.base.errors import UnreadableError, is_lack_of_memory
from hubbot.base.findings import Code
from hubbot.base.wording import printable, quote
from hubbot.tables.categoricals import without_unused_categories
from hubbot.tables.csv_reader import read_csv
from hubbot.tables.decode import binary_format
from hubbot.tables.table import Table, match_names, to_cells

_LZ4_AND_ZSTD = (0x184D2204, 0xFD2FB528)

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
        return _read_columnar(data, format, wanted, numeric)
    return read_csv(data, wanted, numeric, most_columns)


def _read_columnar(data: bytes, format: str, wanted: Sequence[str], numeric: Collection[str]) -> Table:
    """Read parquet or Arrow. Sizes are checked from what the file declares, before anything is unpacked."""
    try:
        schema, stored = _parquet(data) if format == "parquet" else _arrow(data)
        stored.validate(full=True)
        header = list(schema.names)
        arrays = [_simplified(column) for column in stored.columns]
    except (pa.ArrowException, OSError, ValueError) as error:
        if is_lack_of_memory(error):
            raise MemoryError from error
        raise UnreadableError(
            f"The {format} file is damaged or cut off: {printable(str(error))[:120].replace('`', '')}",
            "Write it again. If it opens on your computer, git changed it: mark it `binary` in .gitattributes.",
        ) from None
    names = match_names(header, wanted)
    cells = to_cells(arrays, names, numeric, pd.RangeIndex(1, stored.num_rows + 1))
    # A stored dictionary may hold cells that no row uses.
    return Table(without_unused_categories(cells), format, header, names, list(schema.types))


def _parquet(data: bytes) -> tuple[Any, Any]:
    from pyarrow import parquet  # Slow to import, and most files are CSV.

    file = parquet.ParquetFile(pa.BufferReader(data))
    about, schema = file.metadata, file.schema_arrow
    groups = [about.row_group(n) for n in range(about.num_row_groups)]
    _enforce_limits(schema, max(about.num_rows, sum(group.num_rows for group in groups)))
    # Not by column: asking a damaged file for a column's record aborts the process inside Arrow.
    unpacked = sum(max(group.total_byte_size, 0) for group in groups)
    # A column of numbers packs to nothing if it is constant, and is 8 bytes a row once read.
    limits.enforce(max(unpacked, about.num_rows * len(schema) * 8), limits.UNPACKED_BYTES, "bytes once unpacked")
    # Text stays coded, or one long cell in every row would be unpacked a million times.
    coded = parquet.ParquetFile(pa.BufferReader(data), metadata=about, read_dictionary=list(range(len(schema))))
    try:
        return schema, coded.read(use_threads=about.num_rows > 50_000)
    except (OSError, pa.ArrowNotImplementedError):
        # Arrow cannot read the delta encodings as codes, and DuckDB and Spark may write them.
        return schema, _in_batches(file)


def _in_batches(file: Any) -> Any:
    batches, unpacked = [], 0
    for batch in file.iter_batches(2_048, use_threads=False):
        unpacked += batch.nbytes
        limits.enforce(unpacked, limits.UNPACKED_BYTES, "or more bytes once unpacked")
        columns = [c.dictionary_encode() if pa.types.is_string(c.type) else c for c in batch.columns]
        batches.append(pa.RecordBatch.from_arrays(columns, batch.schema.names))
    return pa.Table.from_batches(batches, None if batches else file.schema_arrow)


def _arrow(data: bytes) -> tuple[Any, Any]:
    # Each compressed buffer starts on a multiple of 8, with its unpacked length and then its codec's signature.
    words = np.frombuffer(data, "<i8", len(data) // 8)
    claimed = words[:-1][np.isin(words[1:] & 0xFFFFFFFF, _LZ4_AND_ZSTD)]
    limits.enforce(
        sum(claimed[(claimed > 0) & (claimed < 2**48)].tolist()), limits.UNPACKED_BYTES, "bytes once unpacked"
    )
    file = pa.ipc.open_file(pa.BufferReader(data))
    _enforce_limits(file.schema, 0)
    stored = file.read_all()
    _enforce_limits(file.schema, stored.num_rows)
    return file.schema, stored


def _enforce_limits(schema: Any, rows: int) -> None:
    limits.enforce(rows, limits.ROWS, "rows")
    limits.enforce(len(schema), limits.COLUMNS, "columns")
    for column in schema:
        if pa.types.is_nested(column.type) or isinstance(column.type, pa.BaseExtensionType):
            message = f"The column {quote(column.name)} is stored as {quote(column.type)}, and must hold plain values."
            raise UnreadableError(
                message, "Give each row a single value in this column, not a list.", code=Code.COLUMN_TYPE
            )
        width = column.type.byte_width if pa.types.is_fixed_size_binary(column.type) else 0
        limits.enforce(width * rows, limits.UNPACKED_BYTES // limits.COLUMNS, "bytes in one binary column")


def _simplified(column: Any) -> Any:
    """One type for all text, and dates as text so that an absurd one is only a wrong cell."""
    coded = pa.types.is_dictionary(column.type)
    kind = column.type.value_type if coded else column.type
    if pa.types.is_string(kind) or pa.types.is_integer(kind) or kind in (pa.float32(), pa.float64()):
        return column
    if kind == pa.float16() and not coded:
        return column.cast(pa.float64())
    if pa.types.is_temporal(kind) and not coded:
        column = column.dictionary_encode()
    elif not coded:
        return column.cast(pa.string())
    chunks = [pa.DictionaryArray.from_arrays(c.indices, c.dictionary.cast(pa.string())) for c in column.chunks]
    return pa.chunked_array(chunks, pa.dictionary(column.type.index_type, pa.string()))
