"""The connection to SQLite or PostgreSQL, its transactions and its migrations."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from mortality_core._util.errors import MortalityError
from mortality_service.misplaced_store import recover_misplaced_store
from mortality_service.refusals import DiskFull, StoreFault
from mortality_service.schema import REVISION, results
from mortality_service.sqlite_file import check_health, empty_log, opening

_WRITERS_LOCK = 0x4D4F5254
_PATIENCE_SECONDS = 60
# SQLite's names and PostgreSQL's numbers. SQLite meets a full disk as an I/O error when its index of the log must grow.
_NO_SPACE = ("SQLITE_FULL", "SQLITE_IOERR_SHMSIZE", "53100")
_UNUSABLE = ("SQLITE_CORRUPT", "SQLITE_NOTADB", "25006")


class Database:
    """An open store. Writers take turns, in both engines, so a read followed by a write is never raced."""

    def __init__(self, place: Path | str, *, may_be_new: bool = True) -> None:
        try:
            address = _address(place)
            self.is_sqlite = address.get_backend_name() == "sqlite"
            self.path = Path(address.database) if self.is_sqlite and address.database else None
            self.engine = _sqlite_engine(address) if self.is_sqlite else _postgres_engine(address)
            try:
                with opening(self.path, may_be_new=may_be_new) if self.path else nullcontext():
                    self._migrate()
            except Exception:
                self.close()
                raise
        except ImportError:
            raise MortalityError("PostgreSQL needs its driver: pip install 'mortality-lab[postgres]'.") from None
        except (OSError, sa.exc.SQLAlchemyError) as error:
            raise StoreFault(
                f"The store cannot be opened: {_cause_of(error)}. Check MORTALITY_DATA_DIR and MORTALITY_DATABASE_URL."
            ) from None
        sa.event.listen(self.engine, "handle_error", _name_the_fault)

    def close(self) -> None:
        """Close every connection. Windows neither moves nor deletes a file that is open."""
        self.engine.dispose()

    def rows(self, query: Any) -> list[Any]:
        with self.engine.connect() as connection:
            return list(connection.execute(query))

    def row(self, query: Any) -> Any:
        rows = self.rows(query.limit(1))
        return rows[0] if rows else None

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        with self.engine.begin() as connection:
            connection.exec_driver_sql(
                "BEGIN IMMEDIATE" if self.is_sqlite else f"SELECT pg_advisory_xact_lock({_WRITERS_LOCK})"
            )
            yield connection

    def write(self, statement: Any) -> int:
        with self.writing() as connection:
            return connection.execute(statement).rowcount

    def check_health(self) -> None:
        """Raise `StoreFault` unless the store can be read and, as far as can be told without a lock, written."""
        if self.path:
            check_health(self.path)
        self.row(sa.select(results.c.key))
        if not self.is_sqlite and self.rows(sa.text("SHOW transaction_read_only"))[0][0] == "on":
            raise StoreFault("The store is read-only. Tell the server's operator.")

    def wipe_deleted(self) -> bool:
        """Wipe deleted files from the disk. Return False if that must wait for a reader, such as a backup."""
        if self.path:
            return empty_log(self.path)
        if not self.is_sqlite:
            self._vacuum_files()
        return True

    def empty_log_if_free(self) -> None:
        """Empty SQLite's log, which holds deleted pages until then, unless that means waiting."""
        if self.path:
            empty_log(self.path, patience=0)

    def _vacuum_files(self) -> None:
        """Rewrite PostgreSQL's table of files without the deleted ones. That locks it, so it gets half a second."""
        with self.engine.connect().execution_options(isolation_level="AUTOCOMMIT") as connection:
            connection.exec_driver_sql("SET statement_timeout = 500")
            with suppress(StoreFault):
                connection.exec_driver_sql("VACUUM FULL files")
            # So that no later statement has this timeout.
            connection.invalidate()

    @contextmanager
    def snapshot(self) -> Iterator[sa.Connection]:
        """Give a connection whose reads all see one moment, while writers go on."""
        with self.engine.begin() as connection:
            connection.exec_driver_sql("BEGIN" if self.is_sqlite else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            yield connection

    def _migrate(self) -> None:
        with self.engine.connect() as connection:
            if _revision(connection) == REVISION:
                return
        with self.writing() as connection:
            # Another worker may have been first.
            revision = _revision(connection)
            if revision == REVISION:
                return
            if revision and revision > REVISION:
                raise MortalityError(
                    f"The store was upgraded by a later version of Mortality Lab (schema {revision}). Use that version."
                )
            from alembic import command
            from alembic.config import Config

            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", str(Path(__file__).with_name("migrations")).replace("%", "%%"))
            command.upgrade(config, "head")


def _revision(connection: sa.Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    return connection.exec_driver_sql("SELECT version_num FROM alembic_version").scalar()


def _cause_of(error: BaseException) -> str:
    return " ".join(str(getattr(error, "orig", error)).split())


def _name_the_fault(context: sa.engine.ExceptionContext) -> None:
    """Raise a fault of the disk or of the database's server as such. Any other error is a mistake of ours."""
    error = context.original_exception
    code = getattr(error, "sqlite_errorname", None) or getattr(error, "sqlstate", None)
    if context.is_pre_ping:
        return
    if code in _NO_SPACE:
        raise DiskFull
    if code in _UNUSABLE or isinstance(context.sqlalchemy_exception, sa.exc.OperationalError):
        # The driver's own words may name hosts and users.
        raise StoreFault(
            f"The store does not answer, or cannot be written ({code or 'no connection'}). "
            "Try again in a moment, and then tell the server's operator."
        )


def open_store(place: Path | str) -> Database:
    """Open the store that the settings name."""
    if isinstance(place, Path):
        recover_misplaced_store(place)
    return Database(place)


def leave_whole(place: Path | str) -> None:
    """Empty SQLite's log as a process ends. SQLite does so unasked only if every process closes every connection."""
    address = _address(place)
    if address.get_backend_name() == "sqlite" and address.database:
        empty_log(Path(address.database))


def _address(place: Path | str) -> sa.URL:
    if isinstance(place, Path):
        return sa.URL.create("sqlite", database=str(place))
    try:
        return sa.make_url(place)
    except (ValueError, sa.exc.ArgumentError):
        # Their messages may quote the password.
        raise MortalityError(
            "MORTALITY_DATABASE_URL must be like postgresql://user:password@host:5432/name, "
            "with %40 for @ and %25 for % in the password."
        ) from None


def _sqlite_engine(address: sa.URL) -> sa.Engine:
    arguments = {"timeout": _PATIENCE_SECONDS, "isolation_level": None}
    engine = sa.create_engine(address, connect_args=arguments, max_overflow=-1, hide_parameters=True)
    sa.event.listen(engine, "connect", _use_write_ahead_log)
    return engine


def _postgres_engine(address: sa.URL) -> sa.Engine:
    return sa.create_engine(address, connect_args={"connect_timeout": 10}, pool_pre_ping=True, hide_parameters=True)


def _use_write_ahead_log(connection: sqlite3.Connection, record: Any) -> None:
    """Switch the log on. The switch ignores SQLite's own timeout, so workers that start together wait here."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode=WAL")
            # Deleted records must not linger in the file's free pages.
            connection.execute("PRAGMA secure_delete=ON")
            return
        except sqlite3.OperationalError as error:
            is_locked = error.sqlite_errorname.startswith(("SQLITE_BUSY", "SQLITE_LOCKED"))
            if not is_locked or time.monotonic() > deadline:
                raise
            time.sleep(0.05)
