"""The labels that can be settled only when all the tables and their measures are known."""

from dataclasses import replace

import numpy as np

from mortality_core.data.readers.answers import ReadOptions
from mortality_core.data.readers.assembly.error_notes import note_error_cells
from mortality_core.data.readers.cells.labels import OPEN, Age, Period, periods_in
from mortality_core.data.readers.choosing import first_known
from mortality_core.data.readers.layout.fields import Field
from mortality_core.data.readers.meaning.measures import Tables, all_fields, in_use
from mortality_core.data.readers.naming import sexes, splits
from mortality_core.data.readers.naming.hidden_sexes import look_for_sexes
from mortality_core.data.readers.naming.populations import name_columns, name_populations

# A lone sheet under a longer period than this is one year of a series.
_LONGEST_POOLING = 5


def settle_labels(tables: Tables, options: ReadOptions, notes: list[str]) -> None:
    """Complete each field's sexes, periods, parts and names, or ask about those that stay open."""
    note_error_cells(tables, notes)
    _prefer_periods_in_titles(tables)
    splits.settle_splits(tables, notes)
    sexes.settle_sexes(tables, options, notes)
    for fields in tables:
        name_columns(fields)
        splits.split_by_columns(fields, tables, options)
    name_populations(tables)
    splits.ask_about_splits(tables, options, notes)
    sexes.settle_sexless(tables, options, notes)
    look_for_sexes(tables, options, notes)
    if not options.last_age:
        _open_by_expectancy(tables)


def _prefer_periods_in_titles(tables: Tables) -> None:
    """Give the sheet '2011' the period 2009-2011 of its title, unless that title serves other years' sheets too."""
    titled = {field: _period_around(field) for field in all_fields(tables)}
    years: dict[Period | None, set[Period | None]] = {}
    for field, period in titled.items():
        years.setdefault(period, set()).add(field.context.period)
    is_series = len(years.keys() - {None}) > 1
    for field, period in titled.items():
        if period and len(years[period]) == 1 and (is_series or period.length <= _LONGEST_POOLING):
            field.context = replace(field.context, period=period)


def _period_around(field: Field) -> Period | None:
    """Return the period in a table's titles that holds the one year which was found for it."""
    year = field.context.period
    if not year or year.length > 1:
        return None
    periods = (period for title in field.layout.titles for period in periods_in(title) if period.length > 1)
    return first_known(period for period in periods if 0 <= year.first - period.first < period.length)


def _open_by_expectancy(tables: Tables) -> None:
    """Mark the last age as open where all die at it, yet live longer on average than it is wide."""
    fields = all_fields(in_use(tables))
    last = max((age for field in fields for age in field.labels["age"].present()), default=None)
    if last is None or last.width == OPEN:
        return

    def at_last_age(measure: str) -> list[float]:
        chosen = [field for field in all_fields(tables) if field.measure == measure and field.ages[-1] == last.start]
        return [field.profile[-1] / (field.per or 1) for field in chosen if np.isfinite(field.profile[-1])]

    q, ex = at_last_age("q"), at_last_age("ex")
    if q and ex and min(q) >= 1 and min(ex) > max(last.width, 1):
        for field in fields:
            field.labels["age"] = field.labels["age"].map(lambda age: Age(last.start, OPEN) if age == last else age)
