"""Parquet files."""

import io

from mortality_core.data.readers.cells.sheet import Sheet, sheet_from_frame
from mortality_core.data.readers.limits import check_table_size, check_unpacked_size


def read_parquet(name: str, content: bytes) -> Sheet:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
    check_table_size(name, file.metadata.num_rows, file.metadata.num_columns)
    check_unpacked_size(
        name, sum(file.metadata.row_group(group).total_byte_size for group in range(file.num_row_groups))
    )
    return sheet_from_frame(name, "", file.read().to_pandas())
