"""How often each pension is paid. A label that could mean two things is a question."""

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Bools, Ints
from mortality_core._util.errors import listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core._util.messages import Message, setting_name
from mortality_core.data.names import plain
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.answers import FOUR_WEEKLY, UNKNOWN
from mortality_core.pensions.reading.phrases import Frequency, frequency_in, periods_in, word_in
from mortality_core.pensions.reading.table import Table
from mortality_core.rows.columns import Column
from mortality_core.rows.doubts import Doubt
from mortality_core.rows.labels import EMPTY, FEW_VALUES, answer_for
from mortality_core.rows.words import words_of

FREQUENCIES_ASSUMED = FindingKind(
    "frequencies-assumed",
    Severity.SERIOUS,
    "Book",
    "Frequencies are taken as payments a year, though they could be codes or the months between payments.",
)
_BY_MONTHS_APART = {"1": "12", "2": "6", "3": "4", "4": "3", "6": "2", "12": "1"}


def read_frequencies(table: Table, rows: pd.DataFrame) -> None:
    """Give the rows their `frequency`, and any spacing or timing that its labels state. An insurance needs none."""
    column, usual = table.column("frequency"), table.answers.frequency or 0
    if column and column.is_empty:
        column = None
    stated = _stated_for_all(table)
    if column is None and not usual and stated.is_certain:
        usual = stated.payments
    frequency = _from_column(table, column, rows) if column else np.full(table.size, usual)
    if "benefit" in rows:
        frequency = np.where((frequency == 0) & (rows["benefit"] == "insurance"), 1, frequency)
    if column is None and (frequency[table.is_sound] == 0).any():
        heading = table.columns("amount")[0].heading
        by_period = frequency_in(heading).payments if periods_in(heading) in (["week"], ["quarter"], ["other"]) else 0
        question = f"{table.place} does not say how often pensions are paid. How many times a year?"
        raise table.answers.ask(question, "frequency", stated.payments or by_period or 12)
    if usual:
        table.note(f"Where the book does not say, there are {usual} payments a year.")
    table.fault(frequency == 0, "no frequency")
    rows["frequency"] = frequency


def _stated_for_all(table: Table) -> Frequency:
    """Return the frequency that the titles and the amounts' headers state, as in 'paid quarterly' or '14 pagas'."""
    texts = [*table.remarks, *(column.heading for column in table.columns("amount"))]
    phrases = [phrase[0] for text in texts for phrase in vocabulary.FREQUENCY_IN_A_TITLE.finditer(words_of(text))]
    found = {frequency_in(phrase) for phrase in phrases} - {Frequency()}
    if len(found) != 1:
        return Frequency()
    (stated,) = found
    return Frequency(stated.meaning, stated.is_certain and stated.payments != 13)


def _from_column(table: Table, column: Column, rows: pd.DataFrame) -> Ints:
    codes, labels, counts = table.labels(column)
    counts.pop(EMPTY, None)
    meanings = _meanings(table, column, counts)
    frequencies = [Frequency(meanings.get(label, UNKNOWN)) for label in labels]

    def where(label_is_such: list[bool]) -> Bools:
        return np.array(label_is_such)[codes]

    is_empty = where([label == EMPTY for label in labels])
    payments = np.array([frequency.payments for frequency in frequencies])[codes]
    table.fault((payments == 0) & ~is_empty, f"'{column.key}' is not 1 to 14, 24, 26 or 52 payments a year")
    is_four_weekly = where([frequency.meaning == FOUR_WEEKLY for frequency in frequencies])
    if is_four_weekly.any():
        rows["spacing"] = np.where(is_four_weekly, "even", rows.get("spacing", "calendar"))
    in_arrears = where([word_in(label, "timing") == "arrears" for label in labels])
    if in_arrears.any() and "timing" not in rows:
        rows["timing"] = np.where(in_arrears, "arrears", "advance")
    return np.where(is_empty, table.answers.frequency or 0, payments)


def _meanings(table: Table, column: Column, counts: dict[str, int]) -> dict[str, str]:
    """Return what each label means, or ask. Many labels are never quoted, since they could be anything."""
    answers = table.answers
    guesses = _guesses(table, column, counts)
    given = {label: answer_for(label, counts, answers.frequencies) for label in counts}
    meanings = {label: given[label] or guess.meaning for label, guess in guesses.items()}
    unclear = [label for label, guess in guesses.items() if not (given[label] or guess.is_certain)]
    if len(counts) > FEW_VALUES:
        return meanings | dict.fromkeys(unclear, UNKNOWN)
    table.account.settle("frequencies", meanings)
    if any(meanings[label] != UNKNOWN for label in unclear):
        shown = listing((f"'{label}' ({counts[label]:,})" for label in unclear), FEW_VALUES)
        question = f"{table.place}: '{column.key}' has {shown}. How many payments a year does each stand for?"
        raise answers.ask(question, "frequencies", answers.frequencies | {label: meanings[label] for label in unclear})
    if unclear:
        table.note(Message("To say what an unknown frequency means, use ", setting_name("frequencies"), "."))
    if not any(given.values()) and _could_be_codes(column, counts):
        question = (
            f"{table.place}: the numbers in '{column.key}' are taken as payments a year. They could also be codes, or "
            "the months between payments. Are they payments a year?"
        )
        asked = answers.ask(question, "frequencies", answers.frequencies | meanings)
        table.account.doubts.append(Doubt(FREQUENCIES_ASSUMED, asked))
    return meanings


def _guesses(table: Table, column: Column, counts: dict[str, int]) -> dict[str, Frequency]:
    """Return each label's likeliest meaning, in the light of the header and of the other labels."""
    guesses = {label: frequency_in(label) for label in counts}
    if not counts:
        return guesses
    in_legend = {label: frequency_in(column.legend.get(plain(label), "")) for label in counts}
    if all(guess.payments for guess in in_legend.values()):
        return in_legend
    commonest = max(counts, key=lambda label: counts[label])
    says_months = bool(vocabulary.MONTHS_APART.search(words_of(column.heading)))
    # Hardly any pension is paid three or six times a year.
    seem_months = set(counts) <= {"1", "3", "6", "12"} and bool({"3", "6"} & set(counts)) and commonest != "12"
    seem_months |= commonest == "1" and periods_in(table.columns("amount")[0].heading) == ["month"]
    if not _says_payments_a_year(column) and set(counts) <= set(_BY_MONTHS_APART) and (says_months or seem_months):
        is_certain = says_months and commonest != "12"
        return {label: Frequency(_BY_MONTHS_APART[label], is_certain) for label in counts}
    meanings = {guess.meaning for guess in guesses.values()}
    for label, guess in guesses.items():
        if guess == Frequency("13") and table.column("spacing"):
            guesses[label] = Frequency("13", True)
        elif guess == Frequency("13") and meanings & {"26", "52"} and "14" not in meanings:
            guesses[label] = Frequency(FOUR_WEEKLY)
    if "12" not in meanings and guesses[commonest].meaning == UNKNOWN and commonest != "0":
        guesses[commonest] = Frequency("12")
    return guesses


def _says_payments_a_year(column: Column) -> bool:
    """Return whether the header says so, or is that of the documented layout."""
    is_documented = column.name == "frequency" and "annual_amount" in column.headers
    return is_documented or bool(vocabulary.PAYMENTS_A_YEAR.search(words_of(column.heading)))


def _could_be_codes(column: Column, counts: dict[str, int]) -> bool:
    if column.legend or _says_payments_a_year(column) or vocabulary.MONTHS_APART.search(words_of(column.heading)):
        return False
    labels = set(counts)
    are_months = labels <= {"1", "3", "6", "12"} and bool({"3", "6"} & labels)
    return are_months or (labels <= set("12345") and bool({"3", "5"} & labels))
