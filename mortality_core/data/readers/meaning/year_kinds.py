"""Whether a table's years are calendar years or years of birth. Those born in c are aged x in the year c + x.

So in a table by year of birth, whatever belongs to a calendar year lies on a diagonal where c + x is constant: the
edge of the cells that are filled, a war or an epidemic, and the rates of the same table by calendar year.
"""

import re
from typing import NamedTuple

import numpy as np

from mortality_core._util.arrays import Floats, known_mean, positive_log, ratio
from mortality_core.data.names import plain
from mortality_core.data.readers.answers import NeedsAnswer, ReadOptions
from mortality_core.data.readers.cells import measure_words, vocabulary
from mortality_core.data.readers.cells.labels import OLDEST_AGE
from mortality_core.data.readers.layout import surroundings
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.meaning import q_or_m
from mortality_core.data.readers.meaning.alignment import ages_of, years_of
from mortality_core.data.readers.meaning.measures import AT_RISK, USED, Tables, short_key

_FEWEST_YEARS = 5
_MOST_COMPARED = 12
# Until each of these years, no nation had a lower death rate at ages 65 to 74.
_LOWEST_RATES = {1940: 0.027, 1950: 0.023, 1960: 0.020, 1970: 0.017, 1980: 0.0135}
# No table has those born after this year, and a projection by calendar year starts after the other.
_LAST_BIRTH, _FIRST_PROJECTED = 2030, 1975
# An insurer's table by birth starts by this year.
_LAST_ADULT_BIRTH = 1995


class Surface(NamedTuple):
    """One population's values over (year from `first_year`, age from 0). A 0 counts as missing."""

    field: Field
    first_year: int
    values: Floats


class Sign(NamedTuple):
    """The kind of years that something points to, and the words for that something."""

    kind: str
    reason: str


def settle_years(tables: Tables, options: ReadOptions) -> None:
    """Give each table's layout its `by_birth`, or ask where nothing settles it and something speaks of births."""
    undecided = []
    for fields in tables:
        layout = fields[0].layout
        answer = options.for_table("years_are", layout.table.keys)
        if answer:
            layout.by_birth = answer == "birth"
        elif layout.by_birth is None:
            layout.by_birth = _as_stated(fields, options)
        if layout.by_birth is None:
            undecided.append(fields)
    if not undecided:
        return

    surfaces = {id(fields): _surface(fields) for fields in [*undecided, *tables[:_MOST_COMPARED]]}
    others = [surface for surface in surfaces.values() if surface][:_MOST_COMPARED]
    proposal: dict[str, str] = {}
    questions = []
    for fields in undecided:
        surface = surfaces[id(fields)]
        sign = (surface and _sign_in_values(surface, others)) or _sign_in_words(fields)
        if sign:
            proposal[short_key(fields, tables)] = sign.kind
            place = fields[0].sheet.place
            questions.append(f"{place} {sign.reason}. Are its years calendar years, or years of birth?")
    if questions:
        alone = len(proposal) == len(tables)
        raise NeedsAnswer(questions[0], "years_are", options.proposing("years_are", proposal, alone=alone))
    for fields in undecided:
        fields[0].layout.by_birth = False


def _years(fields: list[Field]) -> list[int]:
    return [period.first for field in fields for period in field.labels["period"].present() if period]


def _has_column_of_years(fields: list[Field]) -> bool:
    return "year" in fields[0].layout.label_columns.values()


def _as_stated(fields: list[Field], options: ReadOptions) -> bool | None:
    """Return whether the table says that it is by year of birth, or None if it does not say."""
    layout, context = fields[0].layout, fields[0].context
    if not (_years(fields) or context.period or options.for_table("year", layout.table.keys)):
        return False
    # The nearest text that names one kind decides: a title may be about the whole workbook.
    header = plain(" ".join(_short_headers(fields)))
    may_be_by_birth = False
    for words in (re.sub(r"\bperiod\w*", "", header), plain(layout.table.sheet.name), context.words):
        says_birth = measure_words.BY_BIRTH.search(words)
        says_calendar = measure_words.BY_CALENDAR.search(words)
        if says_birth and not says_calendar and (not _has_column_of_years(fields) or "cohort" in words):
            return True
        may_be_by_birth = may_be_by_birth or bool(says_birth or measure_words.MAYBE_BY_BIRTH.search(words))
        if says_calendar and not may_be_by_birth:
            return False
    return None


def _short_headers(fields: list[Field]) -> list[str]:
    """Return the header's texts that may label its years. A long one describes a column, as 'Survivors of a cohort'."""
    if not _years(fields):
        return []
    return [text for text in surroundings.header_of(fields[0].layout) if len(plain(text).split()) <= 5]


def _sign_in_words(fields: list[Field]) -> Sign | None:
    """Return what a word such as 'cohort' or 'generation' points to, if the table has one."""
    layout = fields[0].layout
    headers = _short_headers(fields) if len(set(_years(fields))) > 1 else []
    texts = [plain(text) for text in (*headers, *surroundings.titles_of(layout))]
    for words in texts:
        hint = measure_words.BY_BIRTH.search(words) or measure_words.MAYBE_BY_BIRTH.search(words)
        if not hint:
            continue
        years = _years(fields)
        if not years:
            is_birth = words[hint.end() :].strip()[:4].isdigit()
        elif measure_words.BY_CALENDAR.search(words) or _has_column_of_years(fields):
            is_birth = max(years) < _LAST_BIRTH and "birth" in words and not measure_words.BY_CALENDAR.search(words)
        else:
            # A generational table by calendar year runs far into the future; years of birth do not.
            is_birth = hint[0].startswith(("cohort", "kohort")) or min(years) <= _FIRST_PROJECTED
            is_birth = is_birth or max(years) < _LAST_BIRTH
        return Sign("birth" if is_birth else "calendar", f"speaks of '{hint[0]}'")
    return None


def _surface(fields: list[Field]) -> Surface | None:
    """Return the first population of the table's largest field, if it has single ages in several years."""
    used = [field for field in fields if field.measure in USED - {"ax"}]
    if not used or np.median(used[0].widths) > 1:
        return None
    field = max(used, key=lambda field: (field.measure in ("q", "m"), len(field.rows)))
    if len(field.labels["period"].present()) < _FEWEST_YEARS:
        return None
    chosen = np.ones(len(field.rows), dtype=bool)
    for role in ("population", "sex", "duration"):
        chosen &= field.labels[role].codes == field.labels[role].codes[0]
    years = years_of(field)[chosen]
    if not years.min():
        return None
    # The spare column at the end takes the cells that have no age.
    values = np.full((np.ptp(years) + 1, OLDEST_AGE + 2), np.nan)
    values[years - years.min(), ages_of(field.labels["age"].take(chosen))] = field.glance(chosen)
    return Surface(field, int(years.min()), np.where(values > 0, values, np.nan)[:, :-1])


def _sign_in_values(surface: Surface, others: list[Surface]) -> Sign | None:
    """Return the sign of years of birth that a table's values show, if any."""
    field = surface.field
    if any(_is_diagonal_of(surface, other) for other in others if other.field is not field):
        return Sign("birth", "repeats the diagonals of another table")
    if _has_diagonal_edge(surface):
        return Sign("birth", "is filled up to a diagonal, as if up to one calendar year")
    if _has_diagonal_shocks(surface):
        return Sign("birth", "has good and bad years that run along its diagonals")
    is_period_view = any(_is_diagonal_of(other, surface) for other in others if other is not surface)
    if is_period_view or _has_column_of_years([field]):
        return None
    header = surroundings.header_of(field.layout)
    names_its_years = any(vocabulary.column_role(part) == "year" for text in header for part in plain(text).split())
    # Years that are called so need the stronger sign.
    for year in [min(_LOWEST_RATES)] if names_its_years else _LOWEST_RATES:
        if _is_ahead_of_its_time(surface, year):
            return Sign("birth", f"has lower rates at old ages than any nation had by {year}")
    last_year = surface.first_year + len(surface.values) - 1
    # Nobody is counted in the future, which is where the latest births would be at their highest ages.
    years, ages = np.nonzero(np.isfinite(surface.values))
    reaches_future = surface.first_year + (years + ages).max(initial=0) > q_or_m.LAST_OBSERVED_YEAR
    if reaches_future and field.measure in AT_RISK | {"deaths"}:
        return None
    if not names_its_years and not _sign_in_words([field]):
        is_for_insurers = q_or_m.is_an_actuarys(field)
        reaches_great_ages = np.isfinite(surface.values[:, 112:]).any()
        is_birth = last_year < _LAST_BIRTH and (is_for_insurers or reaches_great_ages)
        has_adults = surface.first_year <= _LAST_ADULT_BIRTH
        if field.measure == "lx" or (is_birth and is_for_insurers and has_adults):
            return Sign("birth" if is_birth else "calendar", "does not say what the years over its columns are")
    return None


def _is_diagonal_of(cohorts: Surface, periods: Surface) -> bool:
    """Tell whether one table at (c, x) repeats another at (c + x, x), which it does not at (c, x)."""
    births, ages = np.nonzero(np.isfinite(cohorts.values))

    def share_alike(years: np.ndarray) -> float:
        rows = years + cohorts.first_year - periods.first_year
        inside = (rows >= 0) & (rows < len(periods.values)) & (ages > 1)
        ratios = cohorts.values[births[inside], ages[inside]] / periods.values[rows[inside], ages[inside]]
        ratios = ratios[np.isfinite(ratios)]
        return float(np.mean(np.abs(ratios - 1) < 1e-3)) if len(ratios) > 5 else 0.0

    return share_alike(births + ages) > 0.9 and share_alike(births) < 0.5


def _has_diagonal_edge(surface: Surface) -> bool:
    """Tell whether the first or the last age that has a value falls by one with each later year."""
    known = np.isfinite(surface.values)
    rows = np.flatnonzero(known.any(1))
    for edge in (known[rows].argmax(1), OLDEST_AGE - known[rows, ::-1].argmax(1)):
        moves = np.diff(edge) != 0
        is_diagonal = np.diff(edge + rows) == 0
        if is_diagonal.sum() >= _FEWEST_YEARS - 1 and is_diagonal.sum() > 0.9 * moves.sum():
            return True
    return False


def _has_diagonal_shocks(surface: Surface) -> bool:
    """Tell whether most of the jumps from one year to the next are shared along the diagonals."""
    if surface.field.measure not in ("q", "m", "lx"):
        return False
    jumps = np.diff(positive_log(_rates(surface)[:, 20:90]), 2, axis=0)
    jumps = jumps - known_mean(jumps, 0, keepdims=True)
    jumps = jumps - known_mean(jumps, 1, keepdims=True)
    years, ages = np.nonzero(np.isfinite(jumps))
    jumps = jumps[years, ages]
    if len(set(years)) < 6 or len(set(ages)) < 15 or np.mean(jumps**2) < 0.005**2:
        return False
    diagonals = years + ages
    shared = np.nansum(ratio(np.bincount(diagonals, jumps) ** 2, np.bincount(diagonals)))
    by_chance = len(set(diagonals)) / len(jumps)
    return bool(shared / np.sum(jumps**2) > 0.25 + 1.5 * by_chance)


def _rates(surface: Surface) -> Floats:
    """Return a surface's q or m as plain rates, or the q of its survivors."""
    values = surface.values
    if surface.field.measure == "lx":
        return 1 - values[:, 1:] / values[:, :-1]
    return values / (surface.field.per or 1)


def _is_ahead_of_its_time(surface: Surface, year: int) -> bool:
    """Tell whether the rates at ages 65 to 74 until this year are those of people who lived decades later."""
    if surface.first_year > year or surface.field.measure not in ("q", "m", "lx"):
        return False
    early = _rates(surface)[: year + 1 - surface.first_year, 65:75]
    return bool(known_mean(early[-5:], (0, 1)) < _LOWEST_RATES[year])
