"""Each amount as that of a year. It is a year's only if the file or the user says so."""

import re

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Floats
from mortality_core._util.errors import listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.money import agree
from mortality_core.pensions.reading.phrases import periods_in
from mortality_core.pensions.reading.table import Table, without_unread
from mortality_core.rows.columns import Column
from mortality_core.rows.doubts import Doubt
from mortality_core.rows.labels import EMPTY, ERROR, FEW_VALUES, labels_of
from mortality_core.rows.words import CURRENCY, words_of

TAKEN_AS_YEARLY = FindingKind(
    "amounts-taken-as-yearly",
    Severity.GRAVE,
    "Book",
    "The book does not say whether an amount is a year's pension or one payment. It is taken as a year's.",
)
AMOUNT_ASSUMED = FindingKind(
    "amount-assumed",
    Severity.GRAVE,
    "Book",
    "The only amount is valued as today's pension, though its header is that of other money, such as a premium.",
)
AMOUNTS_DISAGREE = FindingKind(
    "amounts-disagree",
    Severity.GRAVE,
    "Book",
    "In some rows, a column that repeats or sums the amounts differs from them.",
)
MIXED_CURRENCIES = FindingKind(
    "mixed-currencies",
    Severity.GRAVE,
    "Book",
    "The amounts are written in several currencies, and added as they stand.",
)
_SCALES = {"ones": 1, "thousands": 1000, "cents": 0.01}
# Few books have most of their yearly pensions below this, and nearly all below twice this.
_SMALL_FOR_A_YEAR = 2000
_FEWEST_TO_JUDGE = 5


def read_amounts(table: Table) -> dict[Column, Floats]:
    """Return the numbers in each column of amounts, as they are written. One tranche of several may be empty."""
    written = {column: table.numbers(column, "amount") for column in table.columns("amount")}
    table.fault(np.isnan(list(written.values())).all(axis=0), "no amount")
    for role in ("amount-part", "spouse-amount"):
        written |= {column: table.numbers(column, role) for column in table.columns(role)}
    _warn_of_currencies(table)
    _doubt_other_money(table)
    return written


def _doubt_other_money(table: Table) -> None:
    """Doubt an amount whose header is that of a premium, a lump sum or a pension of some earlier date."""
    for look in table.draft.having("amount"):
        is_out_of_date = vocabulary.AT_THE_START.search(look.words) and table.columns("indexation")
        is_no_pension = vocabulary.OTHER_MONEY.search(vocabulary.AT_THE_START.sub("", look.words)) and not table.column(
            "benefit"
        )
        if (is_out_of_date or is_no_pension) and look.column not in table.draft.given:
            question = (
                f"{table.place}: '{look.column.key}' is taken as the pension of today, paid for life, though its "
                "header suggests otherwise. Is it that?"
            )
            asked = table.answers.ask(question, "columns", table.answers.columns | {table.keys[look.column]: "amount"})
            table.account.doubts.append(Doubt(AMOUNT_ASSUMED, asked))


def yearly_amounts(table: Table, rows: pd.DataFrame, written: dict[Column, Floats]) -> dict[Column, Floats]:
    """Return the amounts for a year, in whole units of money. The rows have their frequencies."""
    frequency = rows["frequency"].to_numpy()
    is_annuity = np.broadcast_to(rows.get("benefit", "annuity") != "insurance", table.size)
    amounts = table.columns("amount")
    total = np.nansum([written[column] for column in amounts], axis=0)
    stated = {column: _stated_period(column) for column in written}
    proved = _period_by_checks(table, total, frequency)
    are_mixed = len({stated[column] for column in amounts} - {None}) > 1
    if table.answers.amounts and not are_mixed:
        stated |= dict.fromkeys(amounts)
    usual = table.answers.amounts or proved
    unsaid = [column for column in amounts if not stated[column]]
    by_row = None if table.answers.amounts else table.column("amount-period")
    if unsaid and not usual and not by_row:
        is_paid = table.is_sound & is_annuity & (total > 0)
        usual = _unsaid_period(table, unsaid, stated, total[is_paid], frequency[is_paid])
    usual = usual or stated[amounts[0]]
    if usual and not are_mixed:
        table.account.settled["amounts"] = stated[amounts[0]] or usual

    yearly = {}
    times: Floats | float
    for column, values in written.items():
        period = stated[column] or (usual if column in amounts else stated[amounts[0]] or usual)
        if by_row and not stated[column]:
            times = _times_by_row(table, by_row, frequency)
        else:
            times = _times_a_year(str(period), rows)
            table.note(f"'{column.key}' is the amount of one {period}.")
        yearly[column] = values * np.where(is_annuity, times, 1) * _scale(table, column)
    if len(amounts) > 1:
        table.note(f"The amounts in {listing(repr(column.key) for column in amounts)} add up.")
    return yearly


def _times_a_year(period: str, rows: pd.DataFrame) -> Floats | float:
    frequency = rows["frequency"].to_numpy(dtype=float)
    if period == "payment":
        return np.where(frequency > 0, frequency, np.nan)
    if period == "month":
        # An extra payment is a month's amount too.
        has_extras = np.isin(frequency, (13, 14)) & np.asarray(rows.get("spacing", "calendar") == "calendar")
        return np.where(has_extras, frequency, 12)
    return {"year": 1, "quarter": 4, "week": 52}[period]


def _times_by_row(table: Table, column: Column, frequency: Floats) -> Floats:
    """Return how many of its amounts each row has in a year, by a column that names their periods."""
    codes, labels, _ = table.labels(column)
    periods = np.array(["".join(periods_in(label)) for label in labels])[codes]
    times = np.full(table.size, np.nan)
    for period in ("year", "quarter", "month", "week", "payment"):
        times = np.where(periods == period, _times_a_year(period, pd.DataFrame({"frequency": frequency})), times)
    table.fault(np.isnan(times), f"'{column.key}' is not a year, a quarter, a month, a week or a payment")
    return times


def _stated_period(column: Column) -> str | None:
    """Return the period that a header states, if it leaves no doubt."""
    periods = periods_in(column.heading)
    return periods[0] if len(periods) == 1 and periods != ["other"] else None


def _period_by_checks(table: Table, total: Floats, frequency: Floats) -> str | None:
    """Return the period that a second column of money proves, and warn of the rows in which it disagrees."""
    proved = None
    for column in table.columns("amount-check"):
        check = without_unread(table.written_numbers(column, "amount-check"))
        is_compared = table.is_sound & np.isfinite(check)
        trials: list[tuple[str | None, Bools]] = [(_stated_period(column), agree(check, total))]
        for period, times in (("payment", frequency), ("month", 12), ("month", 14), ("week", 52)):
            trials += [("year", agree(total, check, times)), (period, agree(check, total, times))]
        period_proved, agrees = max(trials, key=lambda trial: trial[1][is_compared].sum())
        differs = is_compared & ~agrees
        if differs.sum() < is_compared.sum() / 2:
            proved = proved or period_proved
        if differs.any():
            table.account.warnings.append(
                AMOUNTS_DISAGREE.found(
                    f"{table.place}: '{column.key}' does not agree with the amounts in {table.rows_named(differs)}. "
                    "The amounts are valued, and not that column. Check which is right."
                )
            )
    return proved


def _unsaid_period(
    table: Table, unsaid: list[Column], stated: dict[Column, str | None], amounts: Floats, frequency: Floats
) -> str:
    """Return 'year' for amounts whose header names no period, with a doubt. If another is likelier, ask."""
    in_titles = _periods_in_titles(table)
    words = " ".join(vocabulary.IN_PAYMENT_AMOUNT.sub("", words_of(column.heading)) for column in unsaid)
    in_header = periods_in(unsaid[0].heading) or periods_in(unsaid[0].description)
    is_a_payment = bool(vocabulary.PAYMENT.search(words))
    if (frequency == 1).all() and not in_header and in_titles <= {"year"}:
        return "year"
    if in_titles == {"year"} and not in_header:
        if not _are_clearly_payments(amounts, frequency):
            return "year"
        in_titles = {"payment"}
    beside = {stated[column] for column in table.columns("amount")} - {None}
    likely = [*in_header, *sorted(in_titles), *beside]
    if not likely:
        likely = ["payment" if is_a_payment else _period_by_size(amounts, frequency)]
    proposal = "payment" if likely[0] == "other" else likely[0]
    names = listing(f"'{column.key}'" for column in unsaid)
    if proposal != "year" or in_header:
        question = f"{table.place}: is {names} a year's pension, a month's, or one payment?"
        raise table.answers.ask(question, "amounts", proposal)
    question = (
        f"{table.place} does not say what period {names} is for, so it is taken as a year's pension. If it is one "
        "payment, the value is many times too low. Is it a year's?"
    )
    table.account.doubts.append(Doubt(TAKEN_AS_YEARLY, table.answers.ask(question, "amounts", "year")))
    return "year"


def _gaps_between_frequencies(amounts: Floats, frequency: Floats) -> tuple[float, float]:
    """Return how far often-paid pensions lie from seldom-paid ones: as they stand, and taken as single payments."""
    often, seldom = frequency >= 12, frequency <= 4
    if not (often.any() and seldom.any()):
        return np.inf, 0.0
    as_they_stand, as_payments = (
        abs(np.log(np.median(values[often]) / np.median(values[seldom]))) for values in (amounts, amounts * frequency)
    )
    return as_they_stand, as_payments


def _are_clearly_payments(amounts: Floats, frequency: Floats) -> bool:
    """Return whether the amounts shrink in step with their frequency."""
    as_they_stand, as_payments = _gaps_between_frequencies(amounts, frequency)
    return min((frequency >= 12).sum(), (frequency <= 4).sum()) >= 3 and as_payments < as_they_stand / 4


def _period_by_size(amounts: Floats, frequency: Floats) -> str:
    """Return the period that amounts suggest. A payment shrinks in step with its frequency, and a month's is small."""
    if _are_clearly_payments(amounts, frequency):
        return "payment"
    often = frequency >= 12
    if len(np.unique(amounts[often][:1000])) < _FEWEST_TO_JUDGE:
        return "year"
    median, high = np.quantile(amounts[often], [0.5, 0.9])
    if not (50 < median < _SMALL_FOR_A_YEAR and high < 2 * _SMALL_FOR_A_YEAR):
        return "year"
    as_they_stand, as_payments = _gaps_between_frequencies(amounts, frequency)
    return "payment" if as_payments < as_they_stand else "month"


def _periods_in_titles(table: Table) -> set[str]:
    """Return the periods that titles state for the money. An 'annual report' or a 'monthly extract' states none."""
    periods: set[str] = set()
    for sentence in re.split(r";|(?<=\w{3})\. ", ";".join(table.remarks)):
        words = vocabulary.PAID_BY.sub("", words_of(vocabulary.PERIOD_OF_ANOTHER.sub("", sentence)))
        named = {period for phrase in vocabulary.PERIOD_OF_MONEY.finditer(words) for period in periods_in(phrase[0])}
        # A year spares the question, so it must be said of money. Any other period only changes the proposal.
        is_of_money = vocabulary.NAMES_MONEY.search(words) or re.search(CURRENCY, sentence) or "jahres" in words
        periods |= named if is_of_money else named - {"year"}
    return periods


def _scale(table: Table, column: Column) -> float:
    """Return what one unit of a column's amounts is worth. A unit that only a title names is a question."""
    unit = table.answers.units.get("amount") or _unit_in(column.heading) or _unit_in(table.columns("amount")[0].heading)
    in_titles = [_unit_in(remark) for remark in table.remarks if vocabulary.NAMES_A_UNIT.search(remark)]
    if unit is None and any(in_titles):
        question = f"{table.place}: is '{column.key}' in ones, in thousands or in cents?"
        raise table.answers.ask(question, "units", table.answers.units | {"amount": next(filter(None, in_titles))})
    table.account.settle("units", {"amount": unit or "ones"})
    if unit in ("thousands", "cents"):
        table.note(f"'{column.key}' is in {unit}.")
    return _SCALES[unit or "ones"]


def _unit_in(text: str) -> str | None:
    if vocabulary.THOUSANDS.search(text):
        return "thousands"
    return "cents" if vocabulary.CENTS.search(words_of(text)) else None


def _warn_of_currencies(table: Table) -> None:
    """Warn if the amounts, their headers or a column that the user has not set aside name different currencies."""
    currencies: set[str] = set()
    for column, look in table.draft.looks.items():
        if table.draft.roles.get(column, "group") == "group" and column not in table.draft.given and look.currencies:
            labels = labels_of(column, table.is_sound)[1]
            currencies |= {label.upper() for label in labels if label not in (EMPTY, ERROR)}
    for look in table.draft.having("amount"):
        written = " ".join([look.column.heading, *look.labels])
        currencies |= {sign[0].upper() for sign in re.finditer(CURRENCY, written)}
    meanings = [set(vocabulary.CURRENCY_SIGNS.get(currency, [currency])) for currency in currencies]
    if 1 < len(currencies) <= FEW_VALUES and not set.intersection(*meanings):
        table.account.warnings.append(
            MIXED_CURRENCIES.found(
                f"{table.place} has amounts in {listing(sorted(currencies))}. The total adds them up as they stand. "
                "Convert them, or value each currency as a book of its own."
            )
        )
