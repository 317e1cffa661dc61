"""What the Book page's own buttons ask the server to do."""

from dash import set_props

from callbacks.press import Press
from layouts import one_policy
from layouts.records import SURVIVORS_AMOUNTS, SURVIVORS_FREQUENCY
from layouts.widgets import notice
from mortality_core._util.errors import MortalityError, message_of
from mortality_core.inputs.kinds import BOOK, RECORDS
from mortality_core.pensions.survivors import AMOUNTS, survivors_of, valuation_day
from mortality_core.rows.calendar import date_text
from mortality_core.settings.pensions import Pension
from mortality_service.uploads import Uploads


def survivors_as_book(press: Press) -> None:
    """Store the survivors of some records as a book, and open its value at the end of the study."""
    amounts = press.answers.get(SURVIVORS_AMOUNTS) or None
    if amounts and amounts not in AMOUNTS:
        raise MortalityError("Choose what the records' amounts are.")
    frequency = Pension.of({"frequency": press.answers.get(SURVIVORS_FREQUENCY) or 12}).frequency
    uploads = Uploads(press.store, press.owner)
    lives = uploads.opened(RECORDS, press.target)
    end = press.sound_visit().study.portfolio.end
    book = uploads.keep(BOOK, survivors_of(lives, end, amounts, frequency))
    query = press.query_without(BOOK.name, *BOOK.dependent_keys)
    press.go(query | {BOOK.name: book.id, "date": date_text(valuation_day(lives, end))}, BOOK.page)


def show_policy(press: Press) -> None:
    """Show the policy that the button stands for, or else the one that is typed. Neither enters the address."""
    wanted = press.target or press.answers.get(one_policy.WANTED)
    try:
        shown = one_policy.policy_shown(press.sound_visit().workspace.policy(wanted))
    except MortalityError as error:
        shown = [notice(message_of(error), tone="error")]
    set_props(one_policy.PLACE, {"children": shown})
