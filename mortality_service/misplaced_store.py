"""Release 1.0.0 read the store's path as a URL, so a data folder with % or ? in its path had its store elsewhere."""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path
from urllib.parse import unquote

from mortality_core._util.errors import MortalityError
from mortality_service.logs import logger
from mortality_service.sqlite_file import holds_a_store

_PATIENCE_SECONDS = 600


def recover_misplaced_store(path: Path) -> None:
    """Copy such a store to its place. It is not moved, because the other place may be another server's folder."""
    cut = str(path).partition("?")[0]
    # SQLAlchemy decodes %xx from version 2.1.
    for old in dict.fromkeys([Path(unquote(cut)), Path(cut)]):
        try:
            if old == path or not holds_a_store(old):
                continue
            copied = not path.exists() and _copy_once(old, path)
        except (OSError, sqlite3.Error) as error:
            raise MortalityError(
                f"Release 1.0.0 kept this data folder's store in {old}, and it cannot be copied to {path}: {error}."
            ) from None
        if copied:
            logger.warning("Release 1.0.0 kept this data folder's store in %s. It is now copied to %s.", old, path)
        else:
            logger.warning(
                "The store in use is %s. Release 1.0.0 used %s for this data folder, and that file is not read any "
                "more: see 'Backup and upgrade' in docs/deployment.md.",
                path,
                old,
            )


def _copy_once(old: Path, path: Path) -> bool:
    """Copy the old store unless another worker has, and return whether this one did.

    Workers that start together take turns by the old store's lock. The new file appears only once it is whole.
    """
    with closing(sqlite3.connect(old, timeout=_PATIENCE_SECONDS, isolation_level=None)) as lock:
        lock.execute("BEGIN IMMEDIATE")
        if path.exists():
            return False
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with tempfile.TemporaryDirectory(dir=path.parent) as folder:
            partial = Path(folder) / path.name
            with closing(sqlite3.connect(old)) as source, closing(sqlite3.connect(partial)) as target:
                source.backup(target)
            partial.replace(path)
    return True
