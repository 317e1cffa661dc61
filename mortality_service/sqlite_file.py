"""SQLite's files on disk. Recent writes lie in a log beside the database, named after it with -wal."""

import sqlite3
from contextlib import closing
from pathlib import Path

from mortality_service.logs import logger

_HEADER = b"SQLite format 3"
# Less than gunicorn gives a worker to stop.
_PATIENCE_SECONDS = 2


def holds_a_store(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        if stream.read(len(_HEADER)) != _HEADER:
            return False
    with closing(sqlite3.connect(path)) as connection:
        tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
    return {"alembic_version", "studies", "study_results"} <= tables


def empty_log(path: Path) -> None:
    """Move the log into the database, so that a copy of that one file is whole. On failure the log keeps the data."""
    if not path.is_file():
        return
    try:
        with closing(sqlite3.connect(path, timeout=_PATIENCE_SECONDS)) as connection:
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    except sqlite3.Error as error:
        logger.warning("%s is whole only together with its -wal file: %s.", path, error)
