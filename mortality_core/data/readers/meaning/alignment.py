"""Fields of different tables, laid out on the same schedules and ages so that they can be compared.

A schedule is one population's run of ages, for one sex and year.
"""

from copy import copy

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core.data.readers.cells.labels import OLDEST_AGE
from mortality_core.data.readers.cells.sheet import Labels
from mortality_core.data.readers.layout.fields import Field

_MOST_COMPARED = 12


def ages_of(labels: Labels) -> Ints:
    """Return the age at which each label's group starts, or -1 if it has none."""
    return np.array([age.start if age else -1 for age in labels.values])[labels.codes]


def years_of(field: Field) -> Ints:
    """Return each cell's year as its table writes it, or 0 if it has none."""
    periods = field.labels["period"].map(lambda period: period or field.context.period)
    return np.array([period.middle if period else 0 for period in periods.values])[periods.codes]


class Aligner:
    """Finds the fields of other tables that are about the same people and year as a given field."""

    def __init__(self, fields: list[Field]) -> None:
        self._fields = fields
        self._schedules: dict[tuple[Field, str | None, str, int], Floats | None] = {}

    def beside(self, field: Field, *, unless: str | None = None) -> list[Field]:
        """Return a copy of the field, and then of those others, each with the field's last schedule as its sample.

        Fields whose measure is `unless` are passed over.
        """
        others = [
            other
            for other in self._fields
            if other.layout is not field.layout
            and (unless is None or other.measure != unless)
            and bool(other.layout.by_birth) == bool(field.layout.by_birth)
            and np.median(other.widths) == np.median(field.widths)
        ]
        if not others:
            return [field]
        labels = field.labels
        name, _ = labels["population"].values[labels["population"].codes[-1]]
        schedule = name, labels["sex"].values[labels["sex"].codes[-1]], int(years_of(field)[-1])
        aligned: list[Field] = []
        for other in [field, *others]:
            if (other, *schedule) not in self._schedules:
                self._schedules[other, *schedule] = _by_age(other, *schedule)
            values = self._schedules[other, *schedule]
            if values is not None:
                aligned.append(_with_sample(other, values[None, field.ages], field))
            if len(aligned) > _MOST_COMPARED:
                break
        return aligned


def _by_age(field: Field, name: str | None, sex: str, year: int) -> Floats | None:
    """Return one schedule's values at each age from 0, or None if the field lacks that schedule."""
    labels = field.labels
    chosen = labels["population"].where(lambda population: population[0] == name) & labels["sex"].equal_to(sex)
    chosen &= years_of(field) == year
    if not chosen.any():
        return None
    # The spare place at the end takes the cells that have no age.
    values = np.full(OLDEST_AGE + 2, np.nan)
    values[ages_of(labels["age"].take(chosen))] = field.glance(chosen)
    return values


def _with_sample(field: Field, sample: Floats, like: Field) -> Field:
    aligned = copy(field)
    vars(aligned).pop("profile", None)
    aligned.sample, aligned.ages, aligned.widths, aligned.sex = sample, like.ages, like.widths, like.sex
    return aligned
