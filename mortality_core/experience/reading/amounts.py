"""The amounts of records, and the period that they are for."""

from collections.abc import Iterable

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core.experience.reading.answers import RecordAnswers
from mortality_core.rows.columns import Column
from mortality_core.rows.numbers import numbers_in
from mortality_core.rows.words import any_of, words_of

# In the order in which they are tried, since 'half-yearly' also says 'yearly'.
_PERIODS = {
    "half-year": any_of("half ?year-, semi ?annual-, semest-, halbjahr-"),
    "quarter": any_of("quarter-, trimest-, quartal-, viertelj-, kwartaal-"),
    "month": any_of("month-, mthly, pcm, mensu-, mensal, mensil-, mes, mois, monat-, maand-"),
    "week": any_of("week-, semanal, hebdo-, woch-"),
    "year": any_of("annual-, annum, year-, p a, pa, anual, annuel-, annu[ao], jahr-, jaar-"),
}


def amounts_in(columns: list[Column], answers: RecordAnswers, place: str) -> Floats:
    """Return each row's amount. Several columns add up, and an empty cell among them is then 0."""
    parts = [numbers_in(column, answers, place, is_amount=True) for column in columns]
    if len(parts) == 1:
        return parts[0]
    return np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))


def period_named_by(columns: Iterable[Column]) -> str | None:
    """Return the period that the headers of all these amounts name, such as 'month', or None."""
    periods = {_period_of(words_of(column.heading)) for column in columns}
    return periods.pop() if len(periods) == 1 else None


def _period_of(words: str) -> str | None:
    return next((period for period, pattern in _PERIODS.items() if pattern.search(words)), None)
