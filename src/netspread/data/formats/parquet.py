"""Parquet files."""

from netspread.data import limits
from netspread.data.formats.grid import Grid
from netspread.data.formats.typed import columns_of, grid_of
from netspread.errors import InputError


def read_parquet(raw: bytes, name: str, last_row: int | None) -> Grid:
    """Columns of lists or of bytes that are not text, such as geometries, are left out."""
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(
            f"{name}: a Parquet file, which needs pyarrow; install it with: pip install 'netspread[parquet]'"
        ) from None
    try:
        file = pq.ParquetFile(pa.BufferReader(raw))
        about, fix = file.metadata, "remove what is not needed"
        size = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        limits.require(size, limits.FILE_BYTES, f"{name}: bytes when unpacked", fix)
        limits.require(about.num_rows * about.num_columns, limits.FILE_CELLS, f"{name}: cells", fix)
        plain = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        # As dictionaries, long texts that many rows repeat take their memory once.
        table = pq.ParquetFile(pa.BufferReader(raw), read_dictionary=plain).read(plain, use_threads=False)
        frame = table.to_pandas(integer_object_nulls=True, use_threads=False)
        columns = []
        for header, values in columns_of(frame):
            if values.dtype == "category" and values.array.categories.inferred_type == "bytes":
                try:
                    values = values.array.rename_categories(bytes.decode)
                except UnicodeDecodeError:
                    continue
            columns.append((header, values))
        return grid_of(columns, name, 1, last_row)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, TypeError, KeyError):
        raise InputError(f"{name}: not a readable Parquet file; download or write it again") from None
