"""Backup and restore. A backup is one SQLite file, whichever engine holds the store."""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

from mortality_core._util.errors import MortalityError
from mortality_service.database import Database
from mortality_service.schema import files, results, studies, study_results
from mortality_service.sqlite_file import holds_a_store

_KEPT = (files, results, studies, study_results)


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
        for table in _KEPT:
            with reading.execute(sa.select(table).execution_options(yield_per=8)) as rows:
                for row in rows:
                    writing.execute(table.insert().values(row._asdict()))
        return int(writing.execute(sa.select(sa.func.count()).select_from(studies)).scalar_one())


def back_up(database: Database, path: Path) -> int:
    """Write a backup, which is safe while the server runs. The file appears only once it is whole."""
    if path.exists():
        raise MortalityError(f"{path} exists already. Choose a new name.")
    if not path.parent.is_dir():
        raise MortalityError(f"There is no folder {path.parent} to write the backup in.")
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        partial = Path(folder) / "backup.db"
        with closing(Database(partial)) as target:
            count = _copy(database, target)
        partial.chmod(0o600)
        partial.replace(path)
    return count


def restore(database: Database, path: Path) -> int:
    """Fill an empty store. A copy of the backup is migrated first, so one from an older version restores too."""
    with tempfile.TemporaryDirectory() as folder:
        copy = shutil.copyfile(path, Path(folder) / "backup.db")
        # The file may be a store itself, with its latest writes in the log.
        log = Path(f"{path}-wal")
        if log.exists():
            shutil.copyfile(log, f"{copy}-wal")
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
