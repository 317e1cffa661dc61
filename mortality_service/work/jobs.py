"""The jobs. They live in the database, so every web process sees them and a restart keeps them.

queued -> running -> gone, with its result stored; or failed or cancelled, until it is submitted again.
A running job belongs to the web process that holds its claim, and is lost when that falls silent. The job's own process
need not speak: at its low priority, on a busy machine, it may not get to for a long time.

A job computes a part of a Study, or else it is `awaited`: a request's own work, such as reading a file, that has gone
on for long. That is never queued or started again, since only its request knows the task.
"""

import time
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from mortality_core.api.studies import Study
from mortality_service.database import Database
from mortality_service.refusals import Busy
from mortality_service.schema import ACTIVE, jobs
from mortality_service.settings import Settings
from mortality_service.store import as_id, new_id

# What an awaited job has in place of a part's name.
AWAITED = "awaited"
_IS_AWAITED = jobs.c.part == AWAITED
_ATTEMPTS = 2
_LOST = "The process that ran this stopped twice. It may have run out of memory; try again, or make the study smaller."


@dataclass(frozen=True)
class Queue:
    """The jobs of all users."""

    database: Database
    settings: Settings

    def find(self, owner: str, key: str) -> Any:
        return self.database.row(sa.select(jobs).where(jobs.c.owner == owner, jobs.c.key == key))

    def submit(self, owner: str, key: str, part: str, study: Study, data_id: str) -> None:
        """Queue a job, unless it is active already. One person may hold half the queue."""
        limit = self.settings.queue_limit
        limit_for_one = (limit + 1) // 2
        with self.database.writing() as connection:
            query = sa.select(jobs.c.owner, jobs.c.key).where(jobs.c.state.in_(ACTIVE), ~_IS_AWAITED)
            active = connection.execute(query).all()
            if (owner, key) in active:
                return
            owners_jobs = [job for job in active if job.owner == owner]
            if len(active) >= limit or len(owners_jobs) >= limit_for_one:
                raise Busy(
                    f"The queue is full: it holds {limit} jobs, {limit_for_one} for each person. "
                    "Wait for one to finish, or cancel one."
                )
            _put(connection, owner, key, part=part, study=study.model_dump(mode="json"), data_id=data_id)

    def adopt(self, owner: str, key: str, title: str) -> str | None:
        """Make a job of a request's running work, and return its claim. Return None if an equal one is active."""
        with self.database.writing() as connection:
            equal = sa.select(jobs.c.key).where(jobs.c.owner == owner, jobs.c.key == key, jobs.c.state.in_(ACTIVE))
            if connection.execute(equal).first():
                return None
            claim = new_id()
            _put(connection, owner, key, part=AWAITED, state="running", claim=claim, message=title, attempts=_ATTEMPTS)
            return claim

    def is_active(self, key: str) -> bool:
        """Return whether anyone has an active job with this key."""
        return self.database.row(sa.select(jobs.c.key).where(jobs.c.key == key, jobs.c.state.in_(ACTIVE))) is not None

    def active_of(self, owner: str) -> list[Any]:
        return self.database.rows(
            sa.select(jobs).where(jobs.c.owner == owner, jobs.c.state.in_(ACTIVE)).order_by(jobs.c.created)
        )

    def cancel(self, owner: str, key: str) -> bool:
        """Cancel the owner's job with this key, and return whether one was active."""
        update = jobs.update().where(jobs.c.owner == owner, jobs.c.key == as_id(key), jobs.c.state.in_(ACTIVE))
        return bool(self.database.write(update.values(state="cancelled", claim="", message="Cancelled.")))

    def forget_ended(self, owner: str, key: str) -> None:
        """Remove a job that failed or was cancelled."""
        job = self.find(owner, key)
        if job and job.state not in ACTIVE:
            self.database.write(
                jobs.delete().where(jobs.c.owner == owner, jobs.c.key == key, jobs.c.state == job.state)
            )

    def claim_next(self) -> str | None:
        """Requeue the silent jobs, then start the oldest waiting one if there is room."""
        active = self.database.rows(sa.select(jobs.c.state, jobs.c.claim, jobs.c.heard).where(jobs.c.state.in_(ACTIVE)))
        for job in active:
            if job.state == "running" and job.heard < time.time() - self.settings.lost_seconds:
                self.lose(job.claim)
        if not any(job.state == "queued" for job in active):
            return None
        with self.database.writing() as connection:
            query = sa.select(jobs.c.key).where(jobs.c.state == "running", ~_IS_AWAITED)
            running = connection.execute(query).scalars().all()
            # Work that someone else is running already waits for that result.
            waiting = sa.select(jobs.c.owner, jobs.c.key).where(jobs.c.state == "queued", jobs.c.key.not_in(running))
            job = connection.execute(waiting.order_by(jobs.c.created).limit(1)).first()
            if job is None or len(running) >= self.settings.jobs:
                return None
            claim = new_id()
            connection.execute(
                jobs.update()
                .where(jobs.c.owner == job.owner, jobs.c.key == job.key)
                .values(state="running", claim=claim, attempts=jobs.c.attempts + 1, heard=time.time())
            )
            return claim

    def claimed(self, claim: str) -> Any:
        return self.database.row(sa.select(jobs).where(jobs.c.claim == claim))

    def report(self, claim: str, stage: str, done: int, total: int) -> bool:
        """Store a job's progress. Return False once it has been cancelled or given to another process."""
        return self._change(claim, message=stage, done=done, total=total, heard=time.time())

    def vouch_for(self, claims: list[str]) -> None:
        """Store that these jobs are alive."""
        if claims:
            self.database.write(jobs.update().where(jobs.c.claim.in_(claims)).values(heard=time.time()))

    def finish(self, claim: str) -> None:
        self.database.write(jobs.delete().where(jobs.c.claim == claim))

    def fail(self, claim: str, message: str) -> None:
        self._change(claim, state="failed", claim="", message=message)

    def hand_back(self, claim: str) -> None:
        """Queue a job again whose web process is stopping. That costs it no attempt."""
        self._change(claim, state="queued", claim="", message="", done=0, attempts=jobs.c.attempts - 1)

    def lose(self, claim: str) -> None:
        """Queue a job again whose process is gone, or fail it if it has had all its attempts."""
        spent = jobs.c.attempts >= _ATTEMPTS
        self._change(
            claim,
            state=sa.case((spent, "failed"), else_="queued"),
            message=sa.case((spent, _LOST), else_=""),
            claim="",
            done=0,
        )

    def _change(self, held: str, /, **changes: Any) -> bool:
        return bool(self.database.write(jobs.update().where(jobs.c.claim == held).values(changes)))


def _put(connection: sa.Connection, owner: str, key: str, **columns: Any) -> None:
    """Store a job in place of an earlier one. It is queued, unless the columns say otherwise."""
    now = time.time()
    usual = {"state": "queued", "study": {}, "data_id": "", "claim": "", "message": ""}
    counts = {"attempts": 0, "done": 0, "total": 0, "created": now, "heard": now}
    connection.execute(jobs.delete().where(jobs.c.owner == owner, jobs.c.key == key))
    connection.execute(jobs.insert().values({"owner": owner, "key": key} | usual | counts | columns))
