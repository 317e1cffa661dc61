"""What the Portfolio and Book pages say about a user's records, beside their review."""

from typing import Any

from dash import dcc, html

from layouts.ids import Kind, html_id
from layouts.widgets import Component, action_button, button, notice, panel, setting_button
from mortality_core.experience.sample import SAMPLE
from mortality_core.pensions.one_policy import how_often
from mortality_core.pensions.survivors import AMOUNTS
from mortality_core.reporting.wording import in_words
from mortality_core.settings.pensions import FREQUENCIES

# The keys of the two answers that make a book of the survivors.
SURVIVORS_AMOUNTS = "survivors amounts"
SURVIVORS_FREQUENCY = "survivors frequency"
_A_BOOK = "A book has a row for each policy, with sex, date of birth and annual amount, and a column for each term."


def faults_notice(count: int) -> Component:
    rows = "1 row of your records is" if count == 1 else f"{count:,} rows of your records are"
    return notice(f"{rows} left out, changed or in doubt.", button("List of faults", data_download="faults.csv"))


def no_book_yet(records_id: str, name: str, obstacle: str = "") -> Component:
    """Offer the ways to a book. An `obstacle` says why the survivors of these records cannot be one."""
    buttons = [
        button("Upload a book with its terms…", data_upload="book", primary=bool(obstacle)),
        setting_button("Try the sample book", {"book": SAMPLE}),
    ]
    if obstacle:
        text = f"{in_words(obstacle)} {_A_BOOK}"
        return panel("Which book?", html.P(text), html.Div(buttons, className="row"))
    buttons.insert(0, action_button("Value the survivors as a book", "survivors-as-book", records_id, primary=True))
    text = (
        f"The survivors of {name} can be valued as level pensions. "
        f"Indexation, reversions and deferment need a book. {_A_BOOK}"
    )
    frequencies = {count: f"{count}: {how_often(count, is_by_calendar=True)}" for count in FREQUENCIES}
    questions = [
        _question(
            SURVIVORS_AMOUNTS,
            "Each record's amount is",
            {"": "As the records say, or else a year's pension"} | AMOUNTS,
            "",
        ),
        _question(SURVIVORS_FREQUENCY, "Payments a year", frequencies, 12),
    ]
    return panel(
        "Which book?", html.P(text), html.Div(questions, className="units"), html.Div(buttons, className="row")
    )


def _question(key: str, label: str, captions: dict[Any, str], proposal: Any) -> Component:
    identifier = Kind.ANSWER.of(key)
    options: list[Any] = [{"value": value, "label": caption} for value, caption in captions.items()]
    choice = dcc.Dropdown(options, proposal, id=identifier, clearable=False, searchable=False, maxHeight=320)
    return html.Div([html.Label(label, htmlFor=html_id(identifier)), choice], className="field")


def by_lives() -> Component:
    text = (
        "Your own table is weighted by lives. Larger pensions are often paid for longer, which would raise the value."
    )
    by_amounts = setting_button("Weight it by amounts", {"amounts": True})
    return notice(text, setting_button("Use rating factors", {"value_on": "factors"}), by_amounts)
