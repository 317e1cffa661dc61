"""Backup and restore. A backup is one SQLite file, whichever engine holds the store."""

import shutil
import sqlite3
import tempfile
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from mortality_core._util.errors import MortalityError
from mortality_core.inputs.kinds import ATTEMPT
from mortality_service.database import Database
from mortality_service.refusals import DiskFull
from mortality_service.schema import files, results, studies, study_results
from mortality_service.sqlite_file import holds_a_store, log_of
from mortality_service.store import UNREAD_FILES

# An unfinished upload may name people, and is erased within a day. A backup would keep it for ever.
_KEPT: dict[sa.Table, Any] = {
    files: files.c.kind.not_in([UNREAD_FILES, ATTEMPT]),
    **dict.fromkeys((results, studies, study_results), sa.true()),
}
_PARTIAL = "unfinished-mortality-backup-"
_ABANDONED_SECONDS = 3600


class StoreNotEmpty(MortalityError):
    """A restore would overwrite what the store holds."""


def _copy(source: Database, target: Database) -> int:
    """Copy a store into an empty one, and return the number of studies."""
    with source.snapshot() as reading, target.writing() as writing:
        any_study = writing.execute(sa.select(studies.c.id).limit(1)).first()
        any_file = writing.execute(sa.select(files.c.id).limit(1)).first()
        if any_study or any_file:
            raise StoreNotEmpty(
                "The store is not empty. Restore into a new data folder or database, so that nothing is lost."
            )
        writing.execute(results.delete())
        for table, is_kept in _KEPT.items():
            with reading.execute(sa.select(table).where(is_kept).execution_options(yield_per=8)) as rows:
                for row in rows:
                    writing.execute(table.insert().values(row._asdict()))
        return int(writing.execute(sa.select(sa.func.count()).select_from(studies)).scalar_one())


def back_up(database: Database, path: Path) -> int:
    """Write a backup, which is safe while the server runs. The file appears only once it is whole."""
    if path.exists():
        raise MortalityError(f"{path} exists already. Choose a new name.")
    if not path.parent.is_dir():
        raise MortalityError(f"There is no folder {path.parent} to write the backup in.")
    _remove_abandoned(path.parent)
    try:
        with tempfile.TemporaryDirectory(prefix=_PARTIAL, dir=path.parent) as folder:
            partial = Path(folder) / "backup.db"
            with closing(Database(partial)) as target:
                count = _copy(database, target)
            partial.chmod(0o600)
            partial.replace(path)
    except DiskFull:
        raise MortalityError(f"There is no room for the backup in {path.parent}.") from None
    finally:
        # What was erased meanwhile had to stay in the store's log until now.
        database.empty_log_if_free()
    return count


def _remove_abandoned(folder: Path) -> None:
    """Remove what earlier backups left here, if they were killed outright or lost their power."""
    for partial in folder.glob(f"{_PARTIAL}*"):
        with suppress(OSError):  # It is another user's, or it has just been finished.
            written = max(path.stat().st_mtime for path in (partial, *partial.iterdir()))
            if written < time.time() - _ABANDONED_SECONDS:
                shutil.rmtree(partial)


def restore(database: Database, path: Path) -> int:
    """Fill an empty store. A copy of the backup is migrated first, so one from an older version restores too."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copyfile(path, Path(folder) / "backup.db")
        # The file may be a store itself, with its latest writes in the log.
        log = log_of(path)
        if log.exists():
            shutil.copyfile(log, log_of(copy))
        try:
            if not holds_a_store(copy):
                raise MortalityError(
                    f"{path} is not a Mortality Lab backup. If it is a copy of a store, put the store's -wal file "
                    f"beside it, as {log.name}."
                )
        except sqlite3.DatabaseError as error:
            raise MortalityError(f"{path} is damaged: {error}.") from None
        with closing(Database(copy)) as source:
            return _copy(source, database)
