"""SQLite's files on disk. Recent writes lie in a log beside the database, named after it with -wal."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from mortality_service.logs import logger
from mortality_service.refusals import DiskFull, StoreFault

_HEADER = b"SQLite format 3"
# Less than gunicorn gives a worker to stop.
_PATIENCE_SECONDS = 2
# With less, not even one study can be saved.
_LEAST_FREE_BYTES = 2**20


def holds_a_store(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        if stream.read(len(_HEADER)) != _HEADER:
            return False
    with closing(sqlite3.connect(path)) as connection:
        tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
    return {"alembic_version", "studies", "study_results"} <= tables


def log_of(path: Path) -> Path:
    return Path(f"{path}-wal")


def empty_log(path: Path, patience: float = _PATIENCE_SECONDS) -> bool:
    """Move the log into the database and wipe it, and return whether that is done. If not, the log keeps the data.

    It cannot be done while a reader, such as a backup, still needs the pages as they were.
    """
    if not path.is_file() or not _size_of(path) or not _size_of(log_of(path)):
        return True
    try:
        with closing(sqlite3.connect(path, timeout=patience)) as connection:
            is_blocked, _, _ = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
    except sqlite3.Error as error:
        logger.warning("%s is whole only together with its -wal file: %s.", path, error)
        return False
    return not is_blocked


@contextmanager
def opening(path: Path, *, may_be_new: bool) -> Iterator[None]:
    """Guard the opening of a store. SQLite would take an emptied or a lost file for a new store, and delete its log.

    A store that is being made is empty too, so a mark stands beside it for that time.
    """
    mark = Path(f"{path}-new")
    path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    # In this order, and the size twice, because another worker may be making the store just now.
    if may_be_new and not path.exists() and not log_of(path).exists():
        mark.touch()
    elif not _size_of(path) and not mark.exists() and not _size_of(path):
        raise StoreFault(
            f"The store {path} is {'empty' if path.exists() else 'missing'}, so what it held is lost. Remove "
            f"{path.name} and any {log_of(path).name} beside it. Then restore a backup, or start with a new store."
        )
    yield
    mark.unlink(missing_ok=True)


def check_health(path: Path) -> None:
    """Raise `StoreFault` if the file is gone, or its disk has no room. An open connection notices neither."""
    if not _size_of(path):
        raise StoreFault("The store's file is empty or missing. Tell the server's operator.")
    if shutil.disk_usage(path.parent).free < _LEAST_FREE_BYTES:
        raise DiskFull


def _size_of(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0
