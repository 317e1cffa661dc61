"""Backup and restore. A backup is one SQLite file, whichever engine holds the store."""

import shutil
import tempfile
from pathlib import Path

import sqlalchemy as sa

from mortality_core.errors import MortalityError
from mortality_service.database import Database
from mortality_service.schema import files, results, studies, study_results

_KEPT = (files, results, studies, study_results)


def _copy(source: Database, target: Database) -> int:
    """Returns the number of studies."""
    with source.snapshot() as reading, target.writing() as writing:
        if (
            writing.execute(sa.select(studies.c.id).limit(1)).first()
            or writing.execute(sa.select(files.c.id).limit(1)).first()
        ):
            raise MortalityError(
                "The store is not empty. Restore into a new data folder or database, so that nothing is lost."
            )
        writing.execute(results.delete())
        for table in _KEPT:
            for row in reading.execute(sa.select(table).execution_options(yield_per=8)):
                writing.execute(table.insert().values(row._asdict()))
        return int(writing.execute(sa.select(sa.func.count()).select_from(studies)).scalar_one())


def back_up(database: Database, path: Path) -> int:
    """Safe while the server runs. The file appears only once it is whole."""
    if path.exists():
        raise MortalityError(f"{path} exists already. Choose a new name.")
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        partial = Path(folder) / "backup.db"
        target = Database(f"sqlite:///{partial}")
        count = _copy(database, target)
        target.engine.dispose()
        partial.chmod(0o600)
        partial.replace(path)
    return count


def restore(database: Database, path: Path) -> int:
    """A copy of the backup is migrated first, so one from an older version restores too."""
    with tempfile.TemporaryDirectory() as folder, path.open("rb") as stream:
        if stream.read(15) != b"SQLite format 3":
            raise MortalityError(f"{path} is not a Mortality Lab backup.")
        source = Database(f"sqlite:///{shutil.copyfile(path, Path(folder) / 'backup.db')}")
        try:
            return _copy(source, database)
        finally:
            source.engine.dispose()
