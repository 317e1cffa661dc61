"""What the Portfolio and Book pages say about a user's records, beside their review."""

from dash import html

from layouts.widgets import Component, action_button, button, notice, panel, setting_button
from mortality_core.experience.sample import SAMPLE


def faults_notice(count: int) -> Component:
    rows = "1 row of your records is" if count == 1 else f"{count:,} rows of your records are"
    return notice(f"{rows} left out, changed or in doubt.", button("List of faults", data_download="faults.csv"))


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
