"""What is kept: files, results and studies, each reachable only by its owner or through a shared link."""

import math
import re
import secrets
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import sqlalchemy as sa

from mortality_core._util.version import __version__
from mortality_core.api.studies import Study
from mortality_core.inputs.kinds import ATTEMPT
from mortality_service.database import Database
from mortality_service.quota import MEGABYTE, check_quota, stored_bytes
from mortality_service.refusals import NotFound, StoreFault
from mortality_service.schema import files, jobs, results, studies, study_results

NOBODY = ""
# The kinds of files as they came. Unread ones may be records, so they are kept for a day at most.
UNREAD_FILES = "raw records"
KEPT_FILES = "upload"
# The `page` of a study that is only pinned: it is in no list.
PIN = "pinned"
# A comparison's copy of the other study has the comparison's id, with this after it.
COPY = "-pinned"
DAY = 86_400
_DESCRIPTION = [column for column in files.c if column.name != "content"]


def new_id() -> str:
    """Return 96 random bits as text."""
    return secrets.token_urlsafe(12)


def as_id(text: str) -> str:
    """Return an id to look for. Text that cannot be one finds nothing, and never reaches the database."""
    return text if re.fullmatch(r"[\w-]{1,64}", text, re.ASCII) else "?"


def with_copy(study_id: str) -> list[str]:
    """Return a study's id, and that of its copy of the study that it is compared with."""
    return [as_id(study_id), as_id(study_id) + COPY]


def _name(text: str) -> str:
    one_line = " ".join(text.split())
    printable = "".join(character for character in one_line if character.isprintable())
    return printable[:200]


class NewFile(NamedTuple):
    """A file that is about to be stored."""

    id: str
    kind: str
    name: str
    content: bytes
    details: dict[str, Any]


@dataclass(frozen=True)
class Saved:
    """A stored Study. `keys` are those of its parts' results, as the version that saved it computed them.

    If it is a comparison, `pinned` is the id of its own copy of the other study.
    """

    id: str
    owner: str
    name: str
    shared: bool
    created: float
    version: str
    data_id: str
    map_id: str
    study: Study
    page: str
    view: dict[str, Any]
    keys: dict[str, str]
    pinned: str = ""


@dataclass(frozen=True)
class Store:
    """The files, results and studies of all users."""

    database: Database
    # What one person may store.
    quota_megabytes: float = math.inf

    def add_file(self, owner: str, kind: str, name: str, content: bytes, details: Any = None, file_id: str = "") -> str:
        """Store a file, and return its id. One that is `NOBODY`'s counts for those whose studies rest on it."""
        file = NewFile(file_id or new_id(), kind, name, content, details or {})
        self.add_files(owner, [file])
        return file.id

    def add_files(
        self, owner: str, added: list[NewFile], *, source: str = "", erased: Sequence[str] = (), kept: str = ""
    ) -> None:
        """Store files, erase others, and mark unread files as `kept`: all of that, or nothing.

        `source` is the file that they were made from. If that was deleted meanwhile, they must not take its place.
        """
        with self.database.writing() as connection:
            if source and not connection.execute(sa.select(files.c.id).filter_by(id=source, owner=owner)).first():
                raise NotFound("That upload has just been confirmed, discarded or deleted.")
            connection.execute(files.delete().where(files.c.id.in_(erased)))
            connection.execute(files.update().where(files.c.id == kept).values(kind=KEPT_FILES))
            if owner != NOBODY:
                check_quota(connection, owner, self.quota_megabytes, sum(len(file.content) for file in added))
            for file in added:
                _put(
                    connection,
                    files,
                    files.c.id == file.id,
                    file._asdict() | {"owner": owner, "name": _name(file.name)},
                )
        if erased:
            self.database.wipe_deleted()

    def renew_file(self, file_id: str) -> bool:
        """Mark a file as used, and return whether there is one."""
        return bool(self.database.write(files.update().where(files.c.id == file_id).values(used=time.time())))

    def megabytes_of(self, owner: str) -> float:
        """Return how much of the owner's quota is in use."""
        with self.database.snapshot() as connection:
            return stored_bytes(connection, owner) / MEGABYTE

    def file(self, file_id: str, owner: str, *kinds: str) -> Any:
        """Return the owner's file of one of these kinds, without its content."""
        this = files.c.id == as_id(file_id)
        row = self.database.row(sa.select(*_DESCRIPTION).where(this, files.c.owner == owner, files.c.kind.in_(kinds)))
        if row is None:
            raise NotFound(
                "There is no such upload among yours: it was deleted, has expired, or is someone else's. "
                "If it is a colleague's, ask them for a Share link."
            )
        if row.used < time.time() - DAY and row.kind not in (ATTEMPT, UNREAD_FILES):
            with suppress(StoreFault):  # It can still be read.
                for used in filter(None, (file_id, row.details.get("upload"))):
                    self.renew_file(used)
        return row

    def files_of(self, owner: str, kind: str, *, with_details: bool = False) -> list[Any]:
        columns = _DESCRIPTION if with_details else [files.c.id, files.c.name]
        query = sa.select(*columns).where(files.c.owner == owner, files.c.kind == kind)
        return self.database.rows(query.order_by(files.c.used.desc()))

    def bytes_in(self, file_ids: list[str]) -> int:
        """Return the size of these files together. An id that names none adds nothing."""
        size = sa.select(sa.func.sum(sa.func.length(files.c.content))).where(files.c.id.in_(map(as_id, file_ids)))
        return int(self.database.row(size)[0] or 0)

    def content(self, file_id: str) -> bytes:
        """Return a file's content. The caller has checked who is asking."""
        row = self.database.row(sa.select(files.c.content).where(files.c.id == file_id))
        if row is None:
            raise NotFound("The upload has expired or was deleted. Upload it again.")
        return bytes(row.content)

    def release(self, file_id: str, owner: str, kind: str) -> bool:
        """Delete an input, and its files unless another was read from them. Return as `erase` does.

        One that a study rests on only loses its owner.
        """
        upload_id = self.file(file_id, owner, kind).details.get("upload", "")
        with self.database.writing() as connection:
            connection.execute(files.update().where(files.c.id == file_id).values(owner=NOBODY, details={}))
            connection.execute(files.delete().where(files.c.id == file_id, *unneeded_file()))
        if any(other.details.get("upload") == upload_id for other in self.files_of(owner, kind, with_details=True)):
            return self.database.wipe_deleted()
        return self.erase_upload(upload_id, owner)

    def erase_upload(self, upload_id: str, owner: str) -> bool:
        """Erase files as they came, and every attempt to read them. Return as `erase` does."""
        return self.erase([upload_id, *self.attempts_at(upload_id, owner)])

    def attempts_at(self, upload_id: str, owner: str) -> list[str]:
        """Return the ids of the attempts to read these files."""
        attempts = self.files_of(owner, ATTEMPT, with_details=True)
        return [attempt.id for attempt in attempts if attempt.details["upload"] == upload_id]

    def erase(self, file_ids: list[str]) -> bool:
        """Delete files for good, whatever rests on them. The caller has checked who is asking.

        Return False if they stay on the disk for as long as a backup is reading it.
        """
        self.database.write(files.delete().where(files.c.id.in_(file_ids)))
        return self.database.wipe_deleted()

    def add_result(self, key: str, content: bytes) -> None:
        with self.database.writing() as connection:
            _put(connection, results, results.c.key == key, {"key": key, "content": content})

    def result(self, key: str) -> bytes | None:
        row = self.database.row(sa.select(results.c.content).where(results.c.key == key))
        return None if row is None else bytes(row.content)

    def has_result(self, key: str) -> bool:
        return self.database.row(sa.select(results.c.key).where(results.c.key == key)) is not None

    def add_study(self, owner: str, name: str, study: Study, data_id: str, keys: dict[str, str], **sharing: Any) -> str:
        """Store a study and return its id. `sharing` may give any other column, such as shared or page."""
        study_id = sharing.get("id") or new_id()
        row = {
            "id": study_id,
            "owner": owner,
            "name": _name(name),
            "created": time.time(),
            "version": __version__,
            "study": study.model_dump(mode="json"),
            "data_id": data_id,
            "shared": False,
            "page": "fit",
            "view": {},
            "map_id": "",
        }
        with self.database.writing() as connection:
            connection.execute(studies.insert().values(row | sharing))
            connection.execute(
                study_results.insert(),
                [{"study_id": study_id, "part": part, "key": key} for part, key in keys.items()],
            )
            check_quota(connection, owner, self.quota_megabytes)
        return study_id

    def study(self, study_id: str, owner: str) -> Saved:
        """Return a shared study, or one of the owner's."""
        row = self.database.row(
            sa.select(studies).where(studies.c.id == as_id(study_id), studies.c.shared | (studies.c.owner == owner))
        )
        if row is None:
            raise NotFound(
                "There is no study with this link. It may have been deleted, or the link cut short. "
                "If it is private, ask its owner to share it."
            )
        keys = self.database.rows(
            sa.select(study_results.c.part, study_results.c.key).where(study_results.c.study_id == row.id)
        )
        copy = self.database.row(sa.select(studies.c.id).where(studies.c.id == row.id + COPY))
        columns = row._asdict() | {"study": Study.of(row.study)}
        return Saved(**columns, keys=dict(keys), pinned=copy.id if copy else "")

    def pin_to(self, saved: Saved, other: Saved) -> None:
        """Give a comparison its own copy of the other study.

        So the comparison outlives that study, and shares it only as far as it is shared itself.
        """
        columns = {"created": other.created, "version": other.version, "page": PIN, "view": other.view}
        columns |= {"id": saved.id + COPY, "shared": saved.shared}
        self.add_study(saved.owner, other.name, other.study, other.data_id, other.keys, **columns)

    def studies_of(self, owner: str) -> list[Any]:
        columns = studies.c.id, studies.c.name, studies.c.shared, studies.c.created
        return self.database.rows(
            sa.select(*columns)
            .where(studies.c.owner == owner, studies.c.page != PIN)
            .order_by(studies.c.created.desc())
        )

    def studies_like(self, owner: str, keys: dict[str, str]) -> list[Saved]:
        """Return those of the owner's studies whose parts have these very keys, the newest first."""
        query = sa.select(studies.c.id).join(study_results, study_results.c.study_id == studies.c.id)
        query = query.where(studies.c.owner == owner, study_results.c.key.in_(keys.values())).group_by(studies.c.id)
        rows = self.database.rows(query.having(sa.func.count() == len(keys)).order_by(studies.c.created.desc()))
        return [saved for saved in (self.study(row.id, owner) for row in rows) if saved.keys == keys]

    def change_study(self, study_id: str, owner: str, *, name: str | None = None, shared: bool | None = None) -> None:
        """Rename or share one of the owner's studies. A comparison's copy is shared with it, but keeps its name."""
        changes: dict[str, Any] = {"name": studies.c.name, "shared": studies.c.shared}
        if name is not None:
            changes["name"] = sa.case((studies.c.id == study_id, _name(name)), else_=studies.c.name)
        if shared is not None:
            changes["shared"] = shared
        update = studies.update().where(studies.c.id.in_(with_copy(study_id)), studies.c.owner == owner)
        changed = self.database.write(update.values(changes))
        if not changed:
            raise NotFound("There is no such study among yours.")

    def delete_study(self, study_id: str, owner: str) -> None:
        with self.database.writing() as connection:
            delete = studies.delete().where(studies.c.id.in_(with_copy(study_id)), studies.c.owner == owner)
            deleted = connection.execute(delete).rowcount
            if not deleted:
                raise NotFound("There is no such study among yours.")
            connection.execute(study_results.delete().where(study_results.c.study_id.in_(with_copy(study_id))))


def _put(connection: sa.Connection, table: sa.Table, this: Any, row: dict[str, Any]) -> None:
    """Insert a row, or mark it as used if it is there already."""
    renewed = connection.execute(table.update().where(this).values(used=time.time())).rowcount
    if not renewed:
        connection.execute(table.insert().values(used=time.time(), **row))


def unneeded_file() -> list[Any]:
    """Return the conditions under which no study and no job rests on a file."""
    return [files.c.id.not_in(sa.select(column)) for column in (studies.c.data_id, studies.c.map_id, jobs.c.data_id)]
