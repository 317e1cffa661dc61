"""Searching a store for the traces of a person, in its rows and in the bytes of its files."""

import io
import zipfile
from contextlib import closing
from pathlib import Path

import pandas as pd
import sqlalchemy as sa

from mortality_service import schema
from mortality_service.database import Database

_RUN = 48


def unpacked(content):
    """With the members of any archive in it, and Parquet tables as text."""
    if content.startswith(b"PAR1"):
        return pd.read_parquet(io.BytesIO(content)).to_csv().encode()
    if not content.startswith(b"PK"):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return b"".join(unpacked(archive.read(name)) for name in archive.namelist())


class Traces:
    """A watch on one store for these markers.

    Files are stored compressed, so no search for a marker would find them. So `rows` also notes runs of the stored
    bytes of each file that holds one, and `on_disk` looks for those too.
    """

    def __init__(self, place, folder, *markers):
        self.place, self.folder = place, folder
        self.markers = [marker.encode() for marker in markers]
        self.runs = set()

    def execute(self, statement):
        with closing(Database(self.place)) as database, database.engine.connect() as connection:
            connection.execution_options(isolation_level="AUTOCOMMIT")
            result = connection.execute(sa.text(statement) if isinstance(statement, str) else statement)
            return result.all() if result.returns_rows else []

    def rows(self):
        """Return the kinds of the rows that hold a marker."""
        found = []
        for table in schema.metadata.tables.values():
            for row in self.execute(table.select()):
                columns = row._asdict()
                content = bytes(columns.pop("content", b""))
                if any(marker in unpacked(content) + repr(columns).encode() for marker in self.markers):
                    found.append(columns.get("kind", table.name))
                    runs = (content[len(content) * share // 8 :][:_RUN] for share in range(1, 7))
                    # Any store has runs of zeros.
                    self.runs |= {run for run in runs if len(set(run)) > _RUN * 0.7}
        return sorted(found)

    def on_disk(self):
        """Return the names of the files that hold a marker, or a run of a row that held one."""
        if not isinstance(self.place, Path):
            self.execute("CHECKPOINT")
        found = []
        for path in self.folder.rglob("*"):
            try:
                content = path.read_bytes()
            except (FileNotFoundError, IsADirectoryError):
                continue
            if any(run in content for run in (*self.markers, *self.runs)):
                found.append(path.name)
        return found

    def pass_days(self, days):
        for table, column in (("files", "used"), ("results", "used"), ("studies", "created"), ("jobs", "heard")):
            self.execute(f"UPDATE {table} SET {column} = {column} - {days * 86_400}")
