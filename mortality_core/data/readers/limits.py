"""Sizes beyond which input is refused."""

from mortality_core._util.errors import DataError

MAX_FILE_BYTES = 100 * 2**20
MAX_UNPACKED_BYTES = 400 * 2**20
MAX_FILES = 1000
MAX_TABLE_CELLS = 40_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 5_000_000
# A format that leaves out empty values may stand for this many cells, and this many more for each value that it holds.
_FREE_CELLS = 2_000_000
_CELLS_PER_VALUE = 1000


def check_file_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise DataError(
            f"{name} is {size / 2**20:,.0f} MB; the limit is {MAX_FILE_BYTES // 2**20} MB a file. "
            "Keep only the years and ages you need, or zip it."
        )


def check_unpacked_size(name: str, size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise DataError(f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**20} MB.")


def check_sparseness(name: str, cells: int, values: int) -> None:
    """Refuse a few values that stand for a vast table, which would take minutes to lay out."""
    if cells > _FREE_CELLS + _CELLS_PER_VALUE * values:
        raise DataError(f"{name} stands for {cells:,} cells, and fills only {values:,}. Save those alone, as CSV.")


def check_table_size(name: str, rows: int, columns: int) -> None:
    if rows * columns > MAX_TABLE_CELLS or columns > MAX_COLUMNS:
        raise DataError(
            f"{name} has {rows:,} rows of {columns:,} columns; "
            f"the limits are {MAX_TABLE_CELLS:,} cells and {MAX_COLUMNS:,} columns in a table."
        )
