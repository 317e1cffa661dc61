"""The API's routes for books and curves. They join the blueprint of `api`."""

from flask import Response

from mortality_core.pensions.reading.answers import BookAnswers, CurveAnswers
from mortality_core.pensions.reading.book import BookReading
from mortality_core.reporting.exports.csv_file import csv_text
from mortality_service.books import curve_in, keep_book, keep_curve
from mortality_service.uploads import checked_files
from mortality_service.web.api import workspace_of
from mortality_service.web.identity import current_owner
from mortality_service.web.portfolio_api import api, described, listed
from mortality_service.web.responses import current_lab, sent_answers, sent_files


@api.get("/books")
def list_books() -> Response:
    """Your books: id and name."""
    return listed("book")


@api.post("/books")
def add_book() -> tuple[Response, int]:
    """Upload a book. The files are not kept, only the columns in use. Gives id and notes; or 422 with a question."""
    answers = BookAnswers.of(sent_answers())
    book = BookReading(answers).read(checked_files(sent_files()))
    return described(keep_book(current_lab().store, current_owner(), book, answers))


@api.delete("/books/<book_id>")
def delete_book(book_id: str) -> tuple[str, int]:
    """Delete your book for good. Studies that rest on it keep their sums."""
    current_lab().store.erase(book_id, current_owner(), "book")
    return "", 204


@api.get("/studies/<study_id>/policies")
def get_policies(study_id: str) -> Response:
    """Every row of the study's book, with its value or its fault, as CSV. For the book's owner alone."""
    return Response(csv_text(workspace_of(study_id).policy_values()), mimetype="text/csv")


@api.get("/curves")
def list_curves() -> Response:
    """Your curves: id and name."""
    return listed("curve")


@api.post("/curves")
def add_curve() -> tuple[Response, int]:
    """Upload a curve of spot rates. Gives id and notes; or 422 with a question."""
    curve = curve_in(checked_files(sent_files()), CurveAnswers.of(sent_answers()))
    return described(keep_curve(current_lab().store, current_owner(), curve))


@api.delete("/curves/<curve_id>")
def delete_curve(curve_id: str) -> tuple[str, int]:
    """Delete one of your curves. Studies that rest on it keep their copy."""
    current_lab().store.erase(curve_id, current_owner(), "curve")
    return "", 204
