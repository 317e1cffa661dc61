"""Each amount's yearly increase: from its own column, from its header, or from the user. An index is never guessed."""

import re

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats
from mortality_core._util.errors import DataError, listing
from mortality_core.data.names import plain
from mortality_core.pensions.reading import vocabulary
from mortality_core.pensions.reading.phrases import per_cents_in, rate_in
from mortality_core.pensions.reading.table import LIMITS, Table
from mortality_core.rows.answers import NO_LABEL
from mortality_core.rows.columns import UNREAD, Column
from mortality_core.rows.labels import FEW_VALUES, answer_for, labels_of
from mortality_core.rows.words import YES, words_of

# What is proposed for an index: the inflation that most central banks aim at.
_TARGET = 0.02
# A column of increases, a fixed rate, or None for a level amount.
Source = Column | float | None


def read_increases(table: Table, rows: pd.DataFrame, yearly: dict[Column, Floats]) -> None:
    """Give the rows their whole `amount` and its `indexation`, and the tranches that rise in another way."""
    amounts, parts = table.columns("amount"), table.columns("amount-part")
    table.account.settle("increases", {table.keys[column]: "" for column in (*amounts, *parts)})
    sources = _sources(table, amounts, parts)
    rates = {source: _rates(table, source) for source in dict.fromkeys(sources.values())}
    values = [yearly[column] for column in amounts]
    rows["amount"] = np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))
    first = sources[amounts[0]]
    if first is not None or len(rates) > 1:
        rows["indexation"] = rates[first]
    tranches = [column for column, source in sources.items() if source != first]
    for number, column in enumerate(tranches, 2):
        rows[f"amount_{number}"] = np.nan_to_num(yearly[column])
        rows[f"indexation_{number}"] = np.nan_to_num(rates[sources[column]])
    if parts:
        in_parts = np.nansum([yearly[column] for column in parts], axis=0)
        table.fault(in_parts > rows["amount"] * (1 + 1e-6), "the parts are above the whole amount")
    for column, source in sources.items():
        if len(sources) > 1 or isinstance(source, float):
            rise = f"by '{source.key}'" if isinstance(source, Column) else f"by {_as_text(source or 0)} a year"
            table.note(f"'{column.key}' rises {rise}.")


def _sources(table: Table, amounts: list[Column], parts: list[Column]) -> dict[Column, Source]:
    """Pair the amounts with their increases: as answered, by the words of their headers, and then by position."""
    tranches = sorted([*amounts, *parts], key=lambda column: column.number)
    answered = {column: _answer_for(table, column) for column in tranches}
    sources: dict[Column, Source] = {column: source for column, source in answered.items() if source is not None}
    spare = [column for column in table.columns("indexation") if column not in sources.values()]
    if len(tranches) > 1:
        for column in list(spare):
            named = [tranche for tranche in _named_by(column, tranches) if tranche not in sources]
            sources |= dict.fromkeys(named, column)
            spare = [other for other in spare if other is not column or not named]
    if len(spare) < len(tranches) - len(sources):
        in_headers = {column: _rate_in_header(table, column) for column in tranches if column not in sources}
        sources |= {column: rate for column, rate in in_headers.items() if rate is not None}
    if not spare:
        _ask_about_legend(table, [column for column in tranches if column not in sources])
    if not sources and not spare:
        _ask_about_titles(table)
    waiting = [column for column in tranches if column not in sources]
    if len(spare) == len(waiting):
        sources |= dict(zip(waiting, spare, strict=True))
    elif len(spare) == 1:
        sources |= dict.fromkeys(waiting, spare[0])
    elif spare and waiting:
        proposal = {table.keys[column]: table.keys[_nearest(spare, column)] for column in waiting}
        names = listing(f"'{column.key}'" for column in waiting)
        question = f"{table.place}: which column has the increases of each of {names}? A fixed rate will do too."
        raise table.answers.ask(question, "increases", table.answers.increases | proposal)
    # A part with no increases of its own rises with the whole.
    whole = sources.get(amounts[0])
    return {column: sources.get(column, whole if column in parts else None) for column in (*amounts, *parts)}


def _ask_about_legend(table: Table, amounts: list[Column]) -> None:
    """Ask for the increases of the amounts that a legend or a sheet of benefits gives a rate or an index."""
    proposal = {}
    for column in amounts:
        rate = rate_in(column.description)
        if rate is not None or vocabulary.INDEX.search(plain(column.description)):
            proposal[table.keys[column]] = _as_text(_assumption(table, column.description) if rate is None else rate)
    if proposal:
        question = f"{table.place}: a legend speaks of the increases of {listing(map(repr, proposal))}. What is each?"
        raise table.answers.ask(question, "increases", table.answers.increases | proposal)


def _ask_about_titles(table: Table) -> None:
    """Ask for the increase of a book that has none, if a title or a footnote says that its pensions rise."""
    for remark in table.remarks:
        words = words_of(remark)
        gives_a_rate = vocabulary.TERMS["indexation"].search(words) and any(
            0 < rate < 0.1 for rate in per_cents_in(remark)
        )
        if (gives_a_rate or vocabulary.RISE_IN_A_TITLE.search(words)) and not vocabulary.LEVEL.search(words):
            question = f"{table.place}: a title or a footnote speaks of increases. What is the yearly increase, if any?"
            proposal = {NO_LABEL: _as_text(_proposed_rate(remark))}
            raise table.answers.ask(question, "increases", table.answers.increases | proposal)


def _nearest(increases: list[Column], amount: Column) -> Column:
    return min(increases, key=lambda column: abs(column.number - amount.number - 0.1))


def _named_by(increases: Column, tranches: list[Column]) -> list[Column]:
    """Return the tranches whose headers have most in common with that of some increases, if that singles any out."""

    def words(column: Column) -> set[str]:
        return set(re.findall(r"\d+|[^\W\d]+", words_of(column.name))) - vocabulary.NAMES_NO_TRANCHE

    in_all = set.intersection(*map(words, tranches))
    shared = {tranche: len((words(tranche) - in_all) & words(increases)) for tranche in tranches}
    most = max(shared.values())
    return [tranche for tranche in tranches if most and shared[tranche] == most]


def _answer_for(table: Table, amount: Column) -> Source:
    """Return the column or the rate that the user gave for an amount, or None."""
    answers = {key if key == NO_LABEL else plain(key): answer for key, answer in table.answers.increases.items()}
    answer = answers.get(str(amount.number)) or answers.get(plain(amount.name)) or answers.get(NO_LABEL)
    if answer is None:
        return None
    is_a_number = bool(re.fullmatch(r"-?[\d.]+ ?%?", answer))
    for column in table.columns("indexation"):
        if answer == str(column.number) or (not is_a_number and plain(answer) == plain(column.name)):
            return column
    return _rate_answered(answer)


def _rate_answered(answer: str) -> float:
    rate = float(answer) if re.fullmatch(r"-?\d*\.?\d+", answer) else rate_in(answer)
    lowest, highest = LIMITS["indexation"]
    if rate is None or not lowest <= rate <= highest:
        raise DataError(
            f"'{answer}' is no column of increases, and no yearly increase from {lowest:.0%} to {highest:.0%}. "
            "Write one as 2.5% or as 0.025."
        )
    return rate


def _rate_in_header(table: Table, amount: Column) -> float | None:
    """Return the increase that a header such as 'Pension (3% fixed)' states. One such as 'CPI pension' is asked."""
    words, rates = words_of(amount.heading), per_cents_in(amount.heading)
    if vocabulary.LEVEL.search(words):
        return 0.0
    is_linked = bool(vocabulary.INDEX.search(words))
    if len(rates) == 1 and not is_linked and abs(rates[0]) <= LIMITS["indexation"][1]:
        return rates[0]
    if not is_linked and not vocabulary.RISING.search(words):
        return None
    question = f"{table.place}: '{amount.key}' rises, but the book gives no rate. What yearly increase do you assume?"
    proposal = {table.keys[amount]: _as_text(_proposed_rate(amount.heading))}
    raise table.answers.ask(question, "increases", table.answers.increases | proposal)


def _rates(table: Table, source: Source) -> Floats:
    """Return each row's increase as a fraction, with NaN for an empty cell."""
    if not isinstance(source, Column):
        return np.full(table.size, source or 0.0)
    values = table.written_numbers(source, "indexation")
    is_in_words = (values == UNREAD) & table.is_sound
    if is_in_words.any():
        codes, labels = labels_of(source, is_in_words)
        are_most = is_in_words.sum() > np.isfinite(values).sum()
        values[is_in_words] = np.array(_assumed_rates(table, source, labels, are_most=bool(are_most)))[codes]
    return table.checked(values, "indexation")


def _assumed_rates(table: Table, column: Column, labels: list[str], *, are_most: bool) -> list[float]:
    """Return the rate that the user assumes for each label such as 'CPI', or ask. A stray word stays UNREAD."""
    given = {label: answer_for(label, labels, table.answers.increases) for label in labels}
    unclear = [label for label in labels if not given[label] and (are_most or _promises_a_rise(label))]
    proposal = {label: _as_text(_assumption(table, label)) for label in unclear}
    if unclear and len(labels) <= FEW_VALUES:
        table.account.settle("increases", proposal)
        question = (
            f"{table.place}: '{column.key}' has {listing(map(repr, unclear), FEW_VALUES)}, and no fixed rate for that. "
            f"What yearly increase do you assume? Unless a title gives one, the proposal is {_as_text(_TARGET)}."
        )
        raise table.answers.ask(question, "increases", table.answers.increases | proposal)
    rates = {label: _rate_answered(answer) for label, answer in given.items() if answer}
    table.account.settle("increases", {label: _as_text(rate) for label, rate in rates.items()})
    for label, rate in rates.items():
        table.note(f"'{column.key}': '{label}' is assumed to be {_as_text(rate)} a year.")
    return [rates.get(label, UNREAD) for label in labels]


def _promises_a_rise(label: str) -> bool:
    return bool(vocabulary.INDEX.search(plain(label)) or per_cents_in(label)) or plain(label) in YES


def _assumption(table: Table, label: str) -> float:
    """Return the rate to propose for a label: that of a remark such as 'CPI is taken as 2.4%', if there is one."""
    for remark in table.remarks:
        stated = re.search(rf"(?i)(?<!\w){re.escape(label)}\b[^%;\d]{{1,30}}\d[\d.,]* ?%", remark)
        rates = per_cents_in(stated[0]) if stated and not re.search(r"(?i)cap|max|min|[+-]", stated[0]) else []
        if len(rates) == 1 and rates[0] <= LIMITS["indexation"][1]:
            return rates[0]
    return _proposed_rate(label)


def _proposed_rate(label: str) -> float:
    """Return the rate that a label states, or for an index the usual target, within the label's cap."""
    rates = per_cents_in(label)
    if not vocabulary.INDEX.search(plain(label)):
        bare = re.findall(r"\b\d(?:[.,]\d+)?\b", label) if re.search("(?i)fix|fij|fest", label) else []
        rates = rates or [float(number.replace(",", ".")) / 100 for number in bare]
        return next((rate for rate in rates if abs(rate) <= LIMITS["indexation"][1]), _TARGET)
    margin = re.search(r"[A-Za-z] ?([-+]) ?\d[\d.,]* ?%", label)
    if margin:
        return _TARGET + (rates[0] if margin[1] == "+" else -abs(rates[0]))
    return min(_TARGET, max(rates, default=_TARGET)) if max(rates, default=0) > 0 else _TARGET


def _as_text(rate: float) -> str:
    return f"{100 * rate:.6g}%"
