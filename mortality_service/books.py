"""Keeping books and curves. A book is personal data, like records: its file is erased once it is read."""

from typing import Any

from mortality_core._util.errors import DataError, listing
from mortality_core.data.readers.answers import NeedsAnswer
from mortality_core.experience.reading.columns import Listing, listings_of
from mortality_core.experience.reading.roles import answer_keys
from mortality_core.experience.reading.vocabulary import role_named
from mortality_core.experience.sample import SAMPLE
from mortality_core.pensions.book import Policies
from mortality_core.pensions.discount import Discount
from mortality_core.pensions.reading.answers import BookAnswers, CurveAnswers
from mortality_core.pensions.reading.book import BookReading
from mortality_core.pensions.reading.curve import read_discount
from mortality_core.pensions.reading.roles import answered, role_of
from mortality_core.pensions.sample import sample_policies
from mortality_core.study.inputs import Inputs, inputs_to_archive
from mortality_service.portfolios import MOST_QUESTIONS
from mortality_service.store import RAW_RECORDS, Store
from mortality_service.uploads import Files, keep_upload, read_or_ask, uploaded_files


def keep_book(store: Store, owner: str, book: Policies, answers: BookAnswers | None = None) -> Any:
    details = {
        "summary": book.describe(),
        "groups": book.groups,
        "faults": len(book.faults),
        "notes": list(book.notes),
        "warnings": book.all_warnings,
        "answers": answers.model_dump(mode="json", exclude_defaults=True) if answers else {},
    }
    return store.file(store.add_file(owner, "book", book.name, book.to_bytes(), details), owner, "book")


def book_of(store: Store, owner: str, names: tuple[str, ...]) -> Policies:
    """The one that a Study names: the sample, or one of the owner's."""
    if names == (SAMPLE,):
        return sample_policies()
    return Policies.from_bytes(store.content(store.file(names[0], owner, "book").id))


def is_a_book(files: Files) -> bool:
    """Rather than records: it has amounts, and nothing that says when an observation ends."""
    try:
        columns = [column for table in listings_of(files, BookAnswers().of_records, []) for column in table.columns]
    except DataError:
        return False
    ends = {"exit", "exit-age", "death", "status", "status-date", "time"}
    of_a_book = set(map(role_of, columns))
    has_an_end = any(role_named(c.name) in ends and role_of(c) not in ("term", "end-age") for c in columns)
    return "amount" in of_a_book and bool({"birth-date", "age"} & of_a_book) and not has_an_end


def upload_book(store: Store, owner: str, files: Files) -> Any:
    return read_book_upload(store, owner, keep_upload(store, owner, files, RAW_RECORDS), {})


def read_book_upload(store: Store, owner: str, upload_id: str, given: dict[str, Any]) -> Any:
    """The book, if it leaves no question; else an attempt, in which each question has taken its proposal."""
    files, answers = uploaded_files(store, owner, upload_id), BookAnswers.of(given)
    questions: list[str] = []
    tables: list[Listing] = []
    opening: list[str] = []
    book, error = None, ""
    while not (book or error):
        try:
            tables = tables or listings_of(files, answers.of_records, opening)
            reading = BookReading(answers, list(opening))
            book = reading.policies(tables)
        except NeedsAnswer as asked:
            questions.append(asked.question)
            answers = answers.but(**{asked.option: asked.proposal})
            error = asked.question if len(questions) > MOST_QUESTIONS else ""
        except DataError as refusal:
            error = str(refusal)
    if book and not questions and (given or not book.warnings):
        kept = keep_book(store, owner, book, answers)
        store.erase_upload(upload_id, owner)
        return kept
    roles: dict[str, str] = {}
    for table in (list(reading.roles) or [max(tables, key=lambda own: len(own.columns))]) if tables else ():
        known = reading.roles.get(table) or {c: role_of(c) or "" for c in table.columns} | answered(table, answers)
        roles |= {key: known.get(column, "") for column, key in answer_keys(table).items() if column.texts}
    # A role that the reader only assumed stays no answer, so that its warning stays too.
    shown = {key: "" if role == "group" and key not in answers.columns else role for key, role in roles.items()}
    details: dict[str, Any] = {"purpose": "book", "upload": upload_id, "questions": questions, "error": error}
    details["answers"] = answers.model_dump(mode="json", exclude_defaults=True) | {"columns": shown}
    if book:
        details |= {"summary": book.describe(), "notes": [*book.all_warnings, *book.notes]}
    attempt_id = store.add_file(owner, "attempt", listing((name for name, _ in files), 3), b"", details)
    return store.file(attempt_id, owner, "attempt")


def keep_curve(store: Store, owner: str, curve: Discount) -> Any:
    content, details = inputs_to_archive(None, Inputs(curve=curve)), {"notes": list(curve.notes)}
    return store.file(store.add_file(owner, "curve", curve.name, content, details), owner, "curve")


def curve_in(files: Files, answers: CurveAnswers) -> Discount:
    if len(files) != 1:
        raise DataError("A curve is one file.")
    return read_discount(files[0], answers)


def read_curve_upload(store: Store, owner: str, upload_id: str, answers: Any) -> Any:
    options = CurveAnswers.of(answers)
    return read_or_ask(
        store, owner, upload_id, "curve", options, lambda files: keep_curve(store, owner, curve_in(files, options))
    )
