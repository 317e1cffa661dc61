"""What the buttons of the Book and Year-end pages ask the server to do."""

from callbacks.press import Press
from callbacks.resolving import with_input
from layouts import one_policy, year_end
from layouts.records import SURVIVORS_AMOUNTS, SURVIVORS_FREQUENCY
from layouts.widgets import notice
from mortality_core._util.errors import MortalityError, message_of
from mortality_core.inputs.kinds import BOOK
from mortality_core.pensions.survivors import AMOUNTS
from mortality_core.rows.calendar import date_text
from mortality_core.settings.pensions import Pension
from mortality_service.rows_of_people import keep_survivors, policy_of
from mortality_service.year_ends import largest_movers

_MOVERS_SHOWN = 10


def survivors_as_book(press: Press) -> None:
    """Store the survivors of some records as a book, and open its value at the end of the study."""
    amounts = press.answers.get(SURVIVORS_AMOUNTS) or None
    if amounts and amounts not in AMOUNTS:
        raise MortalityError("Choose what the records' amounts are.")
    frequency = Pension.of({"frequency": press.answers.get(SURVIVORS_FREQUENCY) or 12}).frequency
    workspace = press.visit.sound().workspace
    book_id, last_day = workspace.patiently("Making the book", keep_survivors, press.target, amounts, frequency)
    query = with_input(press.visit.query, BOOK.name, book_id, BOOK.dependent_keys)
    press.go(query | {"date": date_text(last_day)}, BOOK.page)


def show_policy(press: Press) -> None:
    """Show the policy that the button stands for, or else the one that is typed. Neither enters the address."""
    wanted = press.target or press.answers.get(one_policy.WANTED)
    try:
        policy = press.visit.sound().workspace.patiently("Valuing the policy", policy_of, wanted)
        shown = one_policy.policy_shown(policy)
    except MortalityError as error:
        shown = [notice(message_of(error), tone="error")]
    press.changes[one_policy.PLACE] = {"children": shown}


def show_movers(press: Press) -> None:
    movers = press.visit.sound().workspace.patiently("Following each policy", largest_movers, _MOVERS_SHOWN)
    press.changes[year_end.MOVERS] = {"children": year_end.movers_shown(movers)}
