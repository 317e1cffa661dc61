"""Keeping records. They are personal data: the file as it came is erased once it is read, and so are its attempts."""

from typing import Any

from mortality_core._util.errors import DataError, listing
from mortality_core.data.archive import data_to_archive
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.data.readers.sheet import Sheet
from mortality_core.experience.cells import Cells
from mortality_core.experience.lives import Lives
from mortality_core.experience.reading.answers import ANY_GROUP, RecordAnswers
from mortality_core.experience.reading.columns import Listing, listings_in, listings_of
from mortality_core.experience.reading.read import RecordReading
from mortality_core.experience.reading.roles import answer_keys
from mortality_service.store import RAW_RECORDS, Store
from mortality_service.uploads import Files, keep_upload, uploaded_files

MOST_QUESTIONS = 12


def keep_lives(store: Store, owner: str, lives: Lives) -> Any:
    details = {
        "summary": lives.describe(),
        "groups": lives.groups,
        "faults": len(lives.faults),
        "notes": list(lives.notes),
        "warnings": list(lives.warnings),
    }
    return store.file(store.add_file(owner, "records", lives.name, lives.to_bytes(), details), owner, "records")


def lives_of(store: Store, owner: str, records_id: str) -> Lives:
    return Lives.from_bytes(store.content(store.file(records_id, owner, "records").id))


def keep_as_data(store: Store, owner: str, cells: Cells) -> str:
    data = cells.to_data()
    details = {"answers": {}, "summary": data.describe(), "populations": list(data.labels), "notes": list(data.notes)}
    return store.add_file(owner, "data", f"Exposure of {cells.name}", data_to_archive(data), details)


class Trial:
    """A reading in which each question takes its proposal, and is listed. It ends in `lives` or in `error`."""

    def __init__(self, source: Files | list[Sheet], answers: dict[str, Any]) -> None:
        self.answers, self.questions = dict(answers), list[NeedsAnswer]()
        self.answers["columns"] = {key: role for key, role in answers.get("columns", {}).items() if role}
        self.lives: Lives | None = None
        self.error = ""
        self.tables: list[Listing] = []
        self._opening: list[str] = []
        while not (self.lives or self.error):
            self.reading = RecordReading(RecordAnswers.of(self.answers))
            try:
                self._read(source)
            except NeedsAnswer as asked:
                self.questions.append(asked)
                self.answers[asked.option] = asked.proposal
                self.error = asked.question if len(self.questions) > MOST_QUESTIONS else ""
            except DataError as error:
                self.error = str(error)

    def _read(self, source: Any) -> None:
        reading = self.reading
        if not self.tables:
            find = listings_in if source and isinstance(source[0], Sheet) else listings_of
            self.tables = find(source, reading.answers, self._opening)
        reading.notes += self._opening
        self.lives = reading.lives(self.tables)

    @property
    def roles(self) -> dict[str, str]:
        """Of every column, as an answer would name it. One that is dropped unasked has none, so its warning stays."""
        tables = list(self.reading.roles) or sorted(self.tables, key=lambda table: -len(table.columns))[:1]
        return {
            key: self.reading.roles.get(table, {}).get(column, self.answers.get("columns", {}).get(key, ""))
            for table in tables
            for column, key in answer_keys(table).items()
            if column.name or column.texts
        }


def upload_records(store: Store, owner: str, files: Files) -> Any:
    return read_records(store, owner, keep_upload(store, owner, files, RAW_RECORDS), {"keep": [ANY_GROUP]})


def read_records(store: Store, owner: str, upload_id: str, answers: dict[str, Any], *, confirmed: bool = False) -> Any:
    """The records, if their reading is confirmed and leaves no question; else an attempt, for the user to look at."""
    files = uploaded_files(store, owner, upload_id)
    trial = Trial(files, answers)
    if confirmed and trial.lives and not trial.questions:
        kept = keep_lives(store, owner, trial.lives)
        store.erase_upload(upload_id, owner)
        return kept
    statuses = trial.reading.statuses
    found = {"columns": trial.roles, "statuses": {label: meaning for label, (meaning, _) in statuses.items()}}
    details = {
        "purpose": "records",
        "upload": upload_id,
        "answers": trial.answers | found,
        "questions": [asked.question for asked in trial.questions],
        "counts": {label: count for label, (_, count) in statuses.items()},
        "error": trial.error,
    }
    if trial.lives:
        details |= {"summary": trial.lives.describe(), "notes": [*trial.lives.warnings, *trial.lives.notes]}
    attempt_id = store.add_file(owner, "attempt", listing((name for name, _ in files), 3), b"", details)
    return store.file(attempt_id, owner, "attempt")
