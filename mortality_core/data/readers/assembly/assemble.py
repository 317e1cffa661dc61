"""The assembly of all sheets' records into one MortalityData."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import DataError, listing
from mortality_core._util.findings import as_notes
from mortality_core.data.build import from_arrays
from mortality_core.data.conversions import q_from_survivors
from mortality_core.data.mortality_data import MortalityData, Population
from mortality_core.data.readers.answers import ReadOptions
from mortality_core.data.readers.assembly import axes, open_groups, part_sums
from mortality_core.data.readers.assembly.records import Records
from mortality_core.data.readers.assembly.tracing import evidence_of
from mortality_core.data.readers.cells.labels import OPEN, OPEN_CLASS, UNSTATED, Age
from mortality_core.data.readers.cells.sheet import Labels
from mortality_core.data.readers.limits import MAX_CELLS
from mortality_core.data.readers.meaning.rivals import RIVAL_LEFT_OUT
from mortality_core.data.readers.naming.nesting import whole_group

_JANUARY = "january-population"
_BEFORE_CHANGE = "population before a change of territory"
_COUNTS = ("deaths", "exposure", "initial", _JANUARY)


def assemble(records: list[Records], name: str, options: ReadOptions, notes: list[str]) -> MortalityData:
    """Return the data set that the records make, with the notes of the whole reading."""
    if not any(len(part.values) for part in records):
        raise DataError(f"{name} has no values: every cell is empty or missing.")
    records = axes.with_one_spelling(_with_territories(records, notes), notes)
    identities = [_identities(part) for part in records]
    people, total = axes.ordered_populations({identity for labels in identities for identity in labels.present()})
    years, step = axes.year_axis({period for part in records for period in part.period.present()}, notes)
    age_labels = {age for part in records for age in part.age.present()}
    ages, group_of = _age_groups(age_labels, options, notes)
    shape = (len(people), len(years), len(ages))
    if np.prod(shape) > MAX_CELLS:
        raise DataError(
            f"{name} spans {shape[0]:,} populations, {shape[1]} years and {shape[2]} ages; "
            f"the limit is {MAX_CELLS:,} cells."
        )

    # Each value's cell is its position in the flattened array, or -1 if its age group is left out.
    row_of = {(population.name, population.sex): row for row, population in enumerate(people)}
    year_of = {year: position for position, year in enumerate(years)}
    age_of = {age: position for position, age in enumerate(ages)}
    position_of = {label: age_of[group] for label, group in group_of.items()}
    first_of = {age.start: position for position, age in enumerate(ages)}
    lower_open = {
        age: first_of[age.start] for age in age_labels - set(group_of) if age.width == OPEN and age.start in first_of
    }
    schedules = []
    for part, identity_labels in zip(records, identities, strict=True):
        i = _numbered(identity_labels, lambda identity: row_of.get((identity[0], identity[2])))
        schedules.append(i * shape[1] + _numbered(part.period, lambda period: year_of.get(period.middle)))

    def cells_at(positions: dict[Age, int]) -> list[Ints]:
        by_age = [_numbered(part.age, positions.get) for part in records]
        return [np.where(x < 0, -1, schedule * shape[2] + x) for schedule, x in zip(schedules, by_age, strict=True)]

    cells = cells_at(position_of)
    arrays = _arrays(records, cells, shape, years, ages, notes)
    lower = _arrays(records, cells_at(lower_open), shape, years, ages, []) if lower_open else {}
    if options.last_age != "closed":
        bare = {age.start for age in age_labels if age.width == UNSTATED}
        open_groups.place_bare_open_groups(arrays, lower, ages, bare, notes)
        if ages[-1].width != OPEN:
            counted = _with_exposure(arrays, years, [])
            if options.last_age or open_groups.is_last_age_open(counted, ages, ages[-1].start in bare, notes):
                ages[-1] = Age(ages[-1].start, OPEN)
    has_open_class = OPEN_CLASS in age_labels and len(ages) > 1
    if lower or has_open_class:
        arrays, ages = _with_lower_open_groups(arrays, lower, has_open_class, years, ages, notes)
        cells = [_on_shorter_axis(where, shape[2], len(ages)) for where in cells]
    else:
        arrays = _with_exposure(arrays, years, notes)
    arrays = _with_pairs_checked(arrays, people, years, ages, notes)

    widths = [age.width for age in ages]
    if widths[-1] == OPEN:
        widths[-1] = widths[-2] if len(widths) > 1 else 1
    arrays = _with_q_of_groups(arrays, ages, widths, options)
    given: dict[str, Any] = _with_ax_in_years(arrays, np.array(widths), notes)
    data = from_arrays(
        years=years,
        ages=[age.start for age in ages],
        widths=widths,
        open_ended=ages[-1].width == OPEN,
        populations=people,
        step=step,
        name=name,
        total=total,
        **given,
    )
    data = replace(data, evidence=evidence_of(data, records, cells), total=whole_group(data, notes)).select()
    return replace(data, notes=tuple(as_notes([*notes, *data.notes])))


def _identities(records: Records) -> Labels:
    """Return each value's population as (name, code, sex)."""
    return records.population.beside(records.sex).map(lambda pair: (*pair[0], pair[1]))


def _age_groups(labels: set[Age], options: ReadOptions, notes: list[str]) -> tuple[list[Age], dict[Age, Age]]:
    """Return the age axis and each label's group on it. Eurostat's open class starts where the other ages end."""
    open_class = Age(max(age.start + max(age.width, 1) for age in labels), OPEN)
    placed = {open_class if age == OPEN_CLASS else age for age in labels}
    ages, group_of = axes.age_axis(placed, options.single_ages, notes)
    if open_class in group_of:
        group_of[OPEN_CLASS] = group_of[open_class]
    return ages, group_of


def _with_q_of_groups(
    arrays: dict[str, Floats], ages: list[Age], widths: list[int], options: ReadOptions
) -> dict[str, Floats]:
    """Return the arrays with each age group's q, where that needs more than `from_arrays` knows."""
    arrays = dict(arrays)
    from_survivors = arrays.pop("q of survivors", None)
    if from_survivors is not None and not arrays.keys() & {"q", "m"}:
        arrays["q"] = from_survivors
    is_gap = np.diff([age.start for age in ages]) > widths[:-1]
    if arrays.keys() <= {"lx", "ax"} and is_gap.any():
        # Survivors on either side of missing ages say nothing about one group's q.
        arrays["q"] = np.where(np.append(is_gap, True), np.nan, np.clip(q_from_survivors(arrays["lx"]), 0, 1))
    if options.q_covers == "year" and "q" in arrays:
        arrays["q"] = 1 - (1 - np.minimum(arrays["q"], 1)) ** np.array(widths)
    return arrays


def _with_ax_in_years(arrays: dict[str, Floats], widths: Ints, notes: list[str]) -> dict[str, Floats]:
    """Return the arrays with ax in years, or without it if it is too large to be a life table's ax.

    Publishers give ax in years, or as a share of the group's width.
    """
    if "ax" not in arrays:
        return arrays
    ax = arrays["ax"]
    inner = ax[..., :-1]
    if (inner > widths[:-1]).any():
        notes.append(
            "The column ax is not used: it is larger than its age group is wide, so it is not the years lived."
        )
        return {key: values for key, values in arrays.items() if key != "ax"}
    if (widths[:-1] > 2).any() and not (inner > 1).any():
        notes.append("The column ax is read as a share of each age group's width.")
        return arrays | {"ax": np.where(ax <= 1, ax * widths, ax)}
    return arrays


def _arrays(
    records: list[Records],
    cells: list[Ints],
    shape: tuple[int, int, int],
    years: list[int],
    ages: list[Age],
    notes: list[str],
) -> dict[str, Floats]:
    """Return each measure's array, from the records and their cells. Counts that are given in parts are added up."""
    placed: dict[str, list[tuple[Records, Ints]]] = {}
    for part, where in zip(records, cells, strict=True):
        placed.setdefault(part.measure, []).append((part, where))
    arrays = {}
    if "deaths" in placed and any(part.split.values != [""] for part in records):
        counts = {measure: _parts(placed.pop(measure), notes) for measure in _COUNTS if measure in placed}
        middles = np.array([age.start + (5 if age.width == OPEN else age.width / 2) for age in ages])
        arrays = part_sums.added_up(counts, shape, years, middles, notes)
    size = int(np.prod(shape))
    return arrays | {measure: _filled(parts, size, notes).reshape(shape) for measure, parts in placed.items()}


def _parts(placed: list[tuple[Records, Ints]], notes: list[str]) -> part_sums.Parts:
    """Return one measure's values, once for each cell and part."""
    labels = list(dict.fromkeys(label for part, _ in placed for label in part.split.values))
    number_of = {label: number for number, label in enumerate(labels)}
    keys = [
        np.where(where < 0, -1, where * len(labels) + np.array(part.split.map(number_of.get).values)[part.split.codes])
        for part, where in placed
    ]
    distinct = np.unique(np.concatenate(keys))
    distinct = distinct[distinct >= 0]
    numbered = [
        (part, np.where(key < 0, -1, np.searchsorted(distinct, key)))
        for (part, _), key in zip(placed, keys, strict=True)
    ]
    cells, parts = np.divmod(distinct, len(labels))
    return part_sums.Parts(
        cells, parts, labels, _filled(numbered, len(distinct), notes), {part.title for part, _ in placed}
    )


def _with_lower_open_groups(
    arrays: dict[str, Floats],
    lower: dict[str, Floats],
    has_open_class: bool,
    years: list[int],
    ages: list[Age],
    notes: list[str],
) -> tuple[dict[str, Floats], list[Age]]:
    """Return the arrays with their exposure and their `lower` open groups, each of which stands at its first age."""
    closing = {}
    for measure, values in arrays.items():
        lower.setdefault(measure, np.full_like(values, np.nan))
        if has_open_class:
            arrays[measure], lower[measure] = open_groups.with_open_class_placed(arrays[measure], lower[measure])
        closing[measure] = open_groups.closing_values(arrays[measure], lower[measure])
    subtotals = np.any([np.isfinite(lower[measure]) & np.isnan(closing[measure]) for measure in arrays], (0, 1, 2))
    if subtotals.any():
        groups = listing(f"{ages[position].start}+" for position in np.flatnonzero(subtotals))
        notes.append(f"Open age groups are left out where they overlap finer ones: {groups}.")
    above = {
        measure: open_groups.counts_from_each_age(arrays[measure], closing[measure], ages)
        for measure in (*_COUNTS, _BEFORE_CHANGE)
        if measure in arrays
    }
    arrays = _with_exposure(arrays, years, notes)
    if not any(np.isfinite(values).any() for values in closing.values()):
        return arrays, ages
    return open_groups.with_groups_spread(arrays, closing, _with_exposure(above, years, []), ages, notes)


def _on_shorter_axis(cells: Ints, age_count: int, kept_count: int) -> Ints:
    """Return the cells' positions in the flattened data once the highest ages are cut off, or -1 for those ages."""
    schedules, ages = np.divmod(cells, age_count)
    return np.where((cells < 0) | (ages >= kept_count), -1, schedules * kept_count + ages)


def _numbered(labels: Labels, position_of: Callable[[Any], int | None]) -> Ints:
    """Return each label's position on its axis, or -1 if it has none."""
    positions = [position_of(value) if isinstance(value, tuple) else None for value in labels.values]
    return np.array([-1 if position is None else position for position in positions], dtype=np.int64)[labels.codes]


def _with_territories(records: list[Records], notes: list[str]) -> list[Records]:
    """Return the records with the counts from before a change of territory as a measure of their own.

    '1914-' closes 1913 on the old territory, and '1914+' opens 1914 on the new one.
    """
    split = []
    for part in records:
        before = part.period.where(lambda period: period and period.side == "-")
        if before.any():
            years = listing(sorted({period.first for period in part.period.present() if period.side}))
            notes.append(
                f"{part.sheet.file}: the territory changes in {years}. "
                "Each year's exposure uses counts on one territory."
            )
        split += [part.part(~before), replace(part, measure=_BEFORE_CHANGE).part(before & (part.measure == _JANUARY))]
    return [part for part in split if len(part.values)]


def _filled(parts: list[tuple[Records, Ints]], size: int, notes: list[str]) -> Floats:
    """Return one measure's value in each cell, from its records. A cell that is given twice must agree."""
    cells = np.concatenate([where for _, where in parts])
    values = np.concatenate([part.values for part, _ in parts])
    # For each cell, the first value that falls in it. The spare place at the end takes those whose cell is -1.
    first = np.full(size + 1, -1)
    first[cells[::-1]] = np.arange(len(cells))[::-1]
    repeated = (first[cells] != np.arange(len(cells))) & (cells >= 0)
    records = [part for part, _ in parts]
    measure = records[0].measure
    clash = repeated & ~np.isclose(values, values[first[cells]], rtol=1e-9, atol=0)
    if clash.any():
        ends = np.cumsum([len(part.values) for part in records])

        def place(position: int) -> str:
            number = int(np.searchsorted(ends, position, "right"))
            return records[number].sheet.at(int(records[number].rows[position - ends[number]]))

        later = int(clash.argmax())
        earlier = int(first[cells[clash.argmax()]])
        raise DataError(
            f"{place(later)}: a conflicting duplicate. {measure} is {values[later]:g} here, but {values[earlier]:g} in "
            f"{place(earlier)}, for the same population, sex, year and age. "
            "Remove one, or add a column that tells them apart."
        )
    if repeated.any():
        notes.append(f"Duplicates: {repeated.sum():,} values of {measure} repeat earlier ones exactly, and count once.")
    return np.where(first[:-1] >= 0, values[first[:-1]], np.nan)


def _with_exposure(arrays: dict[str, Floats], years: list[int], notes: list[str]) -> dict[str, Floats]:
    """Return the arrays with central exposure in place of initial exposure or of counts on 1 January."""
    arrays = dict(arrays)
    january = arrays.pop(_JANUARY, None)
    before = arrays.pop(_BEFORE_CHANGE, None)
    initial = arrays.pop("initial", None)
    if "exposure" not in arrays and initial is not None and "deaths" in arrays:
        arrays["exposure"] = np.maximum(initial - arrays["deaths"] / 2, 0)
        notes.append("Central exposure is the initial exposure less half the deaths.")
    if "exposure" not in arrays and january is not None:
        closing = january if before is None else np.where(np.isfinite(before), before, january)
        arrays["exposure"] = np.full_like(january, np.nan)
        arrays["exposure"][:, :-1] = np.where(
            (np.diff(years) == 1)[:, None], (january[:, :-1] + closing[:, 1:]) / 2, np.nan
        )
        notes.append("Exposure is the mean of the populations on 1 January of the year and of the next.")
    return arrays


def _with_pairs_checked(
    arrays: dict[str, Floats], people: list[Population], years: list[int], ages: list[Age], notes: list[str]
) -> dict[str, Floats]:
    """Refuse deaths and exposures that are for different people, and note those that lack their partner.

    Counts that stand beside only some populations' life tables are left out, since a data set has them for all or none.
    """
    if not {"deaths", "exposure"} <= arrays.keys():
        return arrays
    deaths = arrays["deaths"]
    exposure = arrays["exposure"]
    paired = np.asarray((np.isfinite(deaths) & np.isfinite(exposure)).any((1, 2)))
    lone = [
        f"{population.name} {population.sex}".strip()
        for population, is_paired in zip(people, paired, strict=True)
        if not is_paired
    ]
    rates = [arrays[measure] for measure in ("q", "m", "lx") if measure in arrays]
    if lone and rates and np.isfinite(rates).any((0, 2, 3)).all():
        notes.append(f"Only the rates are used, since {listing(lone)} lack deaths or exposure.")
        return {measure: values for measure, values in arrays.items() if measure not in ("deaths", "exposure")}
    if lone and (not paired.any() or arrays.keys() & {"q", "m", "lx"}):
        raise DataError(
            f"Deaths and exposures do not meet for {listing(lone)}: "
            "they must be for the same populations, sexes, years and age groups."
        )
    if lone:
        warning = f"Left out, as only their deaths or only their exposures are given: {listing(lone)}."
        notes.append(RIVAL_LEFT_OUT.found(warning))
    orphans = (deaths > 0) & (exposure == 0)
    if orphans.any():
        i, t, x = np.argwhere(orphans)[0]
        notes.append(
            f"{orphans.sum():,} cells have deaths but no exposure, such as {people[i].name}, {years[t]}, age "
            f"{ages[x].start}. They are missing."
        )
    return arrays
