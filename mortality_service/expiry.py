"""What the store drops by itself. A study that was shared, or saved in the dashboard, stays with all that it needs."""

import time

import sqlalchemy as sa

from mortality_core.inputs.kinds import ATTEMPT, KINDS
from mortality_service.quota import MEGABYTE
from mortality_service.schema import ACTIVE, files, jobs, results, studies, study_results
from mortality_service.store import COPY, DAY, KEPT_FILES, NOBODY, PIN, UNREAD_FILES, Store, unneeded_file, with_copy
from mortality_service.work.jobs import AWAITED


def expire(store: Store, days: float) -> None:
    """Remove unfinished uploads after a day, and anything else that no study needs after these days without use."""
    now = time.time()
    before = now - days * DAY
    with store.database.writing() as connection:
        erased = _expire_unfinished(connection, now - DAY)
    with store.database.writing() as connection:
        _expire_studies(connection, before)
        is_old = (jobs.c.heard < before) | ((jobs.c.part == AWAITED) & (jobs.c.heard < now - DAY))
        connection.execute(jobs.delete().where(is_old, jobs.c.state.not_in(ACTIVE)))
        is_unneeded = results.c.key.not_in(sa.select(study_results.c.key))
        connection.execute(results.delete().where(results.c.used < before, is_unneeded))
        erased += connection.execute(files.delete().where(files.c.used < before, *unneeded_file())).rowcount
        # These count for nobody's quota, so each kind has one of its own.
        most_bytes = store.quota_megabytes * MEGABYTE
        _keep_the_latest(connection, results.c.key, most_bytes, is_unneeded)
        _keep_the_latest(connection, files.c.id, most_bytes, files.c.owner == NOBODY, *unneeded_file())
    if erased:
        store.database.wipe_deleted()


def _expire_studies(connection: sa.Connection, before: float) -> None:
    """Remove the old pins, and the API's old studies that are not shared."""
    old = sa.select(studies.c.id, studies.c.page, studies.c.view).where(~studies.c.shared, studies.c.created < before)
    for row in connection.execute(old).all():
        # Only the dashboard stores a view.
        if not row.id.endswith(COPY) and (row.page == PIN or not row.view):
            connection.execute(studies.delete().where(studies.c.id.in_(with_copy(row.id))))
    connection.execute(study_results.delete().where(study_results.c.study_id.not_in(sa.select(studies.c.id))))


def _expire_unfinished(connection: sa.Connection, before: float) -> int:
    """Remove the old files that no input was read from, and the attempts at them. Return how many rows those are.

    Releases 1.0 and 1.1 stored a refused or discarded file as if it had been read.
    """
    # The details are read here, since PostgreSQL refuses to look into JSON that holds a NUL.
    rows = connection.execute(sa.select(files.c.id, files.c.kind, files.c.used, files.c.details)).all()
    in_use = {row.details.get("upload") for row in rows if row.kind in KINDS}
    old = [row for row in rows if row.used < before]
    abandoned = {row.id for row in old if row.kind in (UNREAD_FILES, KEPT_FILES) and row.id not in in_use}
    attempts = [row for row in rows if row.kind == ATTEMPT]
    spent = {row.id for row in attempts if row.used < before or row.details["upload"] in abandoned}
    return connection.execute(files.delete().where(files.c.id.in_(abandoned | spent))).rowcount


def _keep_the_latest(
    connection: sa.Connection, key: sa.Column[str], most_bytes: float, *conditions: sa.ColumnElement[bool]
) -> None:
    """Of the rows that meet the conditions, remove the least recently used until the rest fit."""
    table = key.table
    sizes = sa.select(key, sa.func.length(table.c.content)).where(*conditions).order_by(table.c.used.desc())
    total = 0
    for row_key, size in connection.execute(sizes).all():
        total += size
        if total > most_bytes:
            connection.execute(table.delete().where(key == row_key))
