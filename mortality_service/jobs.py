"""The queue of long work. It lives in the database, so every web worker sees it and a restart keeps it.

queued -> running -> gone, with its result stored; or failed or cancelled, until it is submitted again.
A running job belongs to whoever holds its claim, and is lost when that process falls silent.
"""

import time
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from mortality_core.api.studies import Study
from mortality_service.database import Database
from mortality_service.refusals import Busy
from mortality_service.schema import jobs
from mortality_service.settings import Settings
from mortality_service.store import new_id

ACTIVE = ("queued", "running")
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
        now = time.time()
        with self.database.writing() as connection:
            active = connection.execute(sa.select(jobs.c.owner, jobs.c.key).where(jobs.c.state.in_(ACTIVE))).all()
            if (owner, key) in active:
                return
            owners_jobs = [job for job in active if job.owner == owner]
            if len(active) >= limit or len(owners_jobs) >= limit_for_one:
                raise Busy(
                    f"The queue is full: it holds {limit} jobs, {limit_for_one} for each person. "
                    "Wait for one to finish, or cancel one."
                )
            connection.execute(jobs.delete().where(jobs.c.owner == owner, jobs.c.key == key))
            connection.execute(
                jobs.insert().values(
                    owner=owner,
                    key=key,
                    part=part,
                    study=study.model_dump(mode="json"),
                    data_id=data_id,
                    state="queued",
                    claim="",
                    attempts=0,
                    message="",
                    done=0,
                    total=0,
                    created=now,
                    heard=now,
                )
            )

    def active_of(self, owner: str) -> list[Any]:
        return self.database.rows(
            sa.select(jobs).where(jobs.c.owner == owner, jobs.c.state.in_(ACTIVE)).order_by(jobs.c.created)
        )

    def cancel(self, owner: str, key: str) -> None:
        update = jobs.update().where(jobs.c.owner == owner, jobs.c.key == key, jobs.c.state.in_(ACTIVE))
        self.database.write(update.values(state="cancelled", claim="", message="Cancelled."))

    def claim_next(self) -> str | None:
        """Requeue the silent jobs, then start the oldest waiting one if there is room."""
        active = self.database.rows(sa.select(jobs.c.state, jobs.c.claim, jobs.c.heard).where(jobs.c.state.in_(ACTIVE)))
        for job in active:
            if job.state == "running" and job.heard < time.time() - self.settings.lost_seconds:
                self.lose(job.claim)
        if not any(job.state == "queued" for job in active):
            return None
        with self.database.writing() as connection:
            running = connection.execute(sa.select(jobs.c.key).where(jobs.c.state == "running")).scalars().all()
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

    def finish(self, claim: str) -> None:
        self.database.write(jobs.delete().where(jobs.c.claim == claim))

    def fail(self, claim: str, message: str) -> None:
        self._change(claim, state="failed", claim="", message=message)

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
