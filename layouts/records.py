"""Records and books as their owner sees them: the reading to confirm, and afterwards what was kept."""

from typing import Any

from dash import html

from layouts import components
from layouts.answers import record_fields
from layouts.widgets import Component, action_button, bullets, button, notice, panel, setting_button
from mortality_core.experience.reading.answers import ROLES
from mortality_core.experience.sample import SAMPLE

ERASE = "Delete these records for good? Studies that you shared keep their aggregates."
ERASE_BOOK = "Delete this book for good? Saved studies keep its sums."
_MARKS = {role: title for role, title in ROLES.items() if role != "ignore"}


def records_review(attempt_id: str, name: str, details: dict[str, Any]) -> Component:
    lead = [notice(f"{text} Our proposal is filled in below.", tone="warning") for text in details["questions"]]
    if error := details["error"]:
        lead.append(notice(error.partition(" Name them with --")[0], tone="error"))
    else:
        lead.append(html.P(f"So far read as {details['summary']}. Check the answers and the columns, then confirm."))
    sections = [
        part
        for title, fields in record_fields(details).items()
        if fields
        for part in (html.H3(title), html.Div(fields, className="units"))
    ]
    buttons = [
        action_button("Confirm", "answer", attempt_id, primary=True),
        action_button("Discard", "discard-records", attempt_id),
    ]
    is_book = details["purpose"] == "book"
    kept = "On confirming, the file is erased. Of each row we keep only the columns that have a role"
    kept += ", and those with few values, to group by." if is_book else ", without the id."
    found = [html.H3("What we found"), bullets(details["notes"])] if details.get("notes") else []
    grid = None if is_book else components.Grid(attempt_id, _MARKS, {}, is_open=bool(error))
    closing = [html.P(kept, className="aid"), html.Div(buttons, className="row")]
    return panel(f"Your {details['purpose']}: {name}", *lead, *sections, *closing, *found, grid)


def faults_notice(count: int) -> Component:
    rows = "1 row of your records is" if count == 1 else f"{count:,} rows of your records are"
    return notice(f"{rows} left out, changed or in doubt.", button("List of faults", data_download="faults.csv"))


def records_panel(records_id: str, name: str, details: dict[str, Any]) -> Component:
    buttons = [
        action_button("Use the exposure as a data set", "exposure-as-data"),
        action_button("Delete for good", "delete-records", records_id, data_confirm=ERASE),
    ]
    private = "Only you can reach them. Links, reports and archives carry aggregates."
    return panel(
        f"Your records: {name}", html.P(f"{details['summary']}. {private}"), html.Div(buttons, className="row")
    )


def no_book_yet(records_id: str, name: str) -> Component:
    buttons = [
        action_button("Value the survivors as a book", "survivors-as-book", records_id, primary=True),
        button("Upload a book with its terms…", data_upload="book"),
        setting_button("Try the sample book", {"book": SAMPLE}),
    ]
    text = (
        f"The survivors of {name} can be valued as level monthly pensions. For indexation, reversions or deferment, "
        "upload a book: a row for each policy, with sex, date of birth and annual amount, and a column for each term."
    )
    return panel("Which book?", html.P(text), html.Div(buttons, className="row"))


def by_lives() -> Component:
    text = (
        "Your own table is weighted by lives. Larger pensions are often paid for longer, which would raise the value."
    )
    return notice(text, setting_button("Weight it by amounts", {"amounts": True}))


def book_panel(book_id: str, name: str, details: dict[str, Any]) -> Component:
    private = "Only you can reach its rows. Links, workbooks and reports carry sums."
    delete = action_button("Delete for good", "delete-book", book_id, data_confirm=ERASE_BOOK)
    return panel(f"Your book: {name}", html.P(f"{details['summary']}. {private}"), html.Div(delete, className="row"))
