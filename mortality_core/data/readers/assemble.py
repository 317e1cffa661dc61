"""Putting the records of all sheets into one MortalityData."""

from dataclasses import replace
from typing import Any

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import DataError, listing
from mortality_core._util.findings import as_notes
from mortality_core.data.build import from_arrays
from mortality_core.data.conversions import q_from_survivors
from mortality_core.data.evidence import AGE, Evidence, rough_e65
from mortality_core.data.mortality_data import MortalityData, Population
from mortality_core.data.readers import axes
from mortality_core.data.readers.answers import ReadOptions
from mortality_core.data.readers.labels import OPEN, OPEN_CLASS, Age
from mortality_core.data.readers.limits import MAX_CELLS
from mortality_core.data.readers.nesting import whole_group
from mortality_core.data.readers.records import Records
from mortality_core.data.readers.sheet import Labels

_JANUARY = "january-population"
_BEFORE_CHANGE = "population before a change of territory"


def assemble(records: list[Records], name: str, options: ReadOptions, notes: list[str]) -> MortalityData:
    if not records:
        raise DataError(f"{name} has no values: every cell is empty or missing.")
    records = axes.with_one_spelling(_with_territories(records, notes), notes)
    who = [r.population.beside(r.sex).map(lambda pair: (*pair[0], pair[1])) for r in records]
    people, total = axes.ordered_populations({key for labels in who for key in labels.present()})
    years, step = axes.year_axis({period for r in records for period in r.period.present()}, notes)
    labels = {age for r in records for age in r.age.present()}
    open_class = Age(max(age.start + max(age.width, 1) for age in labels), OPEN)
    ages, group_of = axes.age_axis(
        {open_class if age == OPEN_CLASS else age for age in labels}, options.single_ages, notes
    )
    shape = (len(people), len(years), len(ages))
    if np.prod(shape) > MAX_CELLS:
        raise DataError(
            f"{name} spans {shape[0]:,} populations, {shape[1]} years and {shape[2]} ages; "
            f"the limit is {MAX_CELLS:,} cells."
        )

    row_of = {(p.name, p.sex): n for n, p in enumerate(people)}
    year_of, age_of = ({key: n for n, key in enumerate(axis)} for axis in (years, ages))
    cells = []
    for part, keys in zip(records, who, strict=True):
        i = _numbered(keys, lambda key: row_of.get((key[0], key[2])))
        t = _numbered(part.period, lambda period: period and year_of.get(period.middle))
        x = _numbered(part.age, lambda age: age_of.get(group_of.get(open_class if age == OPEN_CLASS else age)))
        cells.append(np.where(x < 0, -1, (i * shape[1] + t) * shape[2] + x))
    arrays = {
        measure: _filled([(r, c) for r, c in zip(records, cells, strict=True) if r.measure == measure], shape, notes)
        for measure in dict.fromkeys(r.measure for r in records)
    }
    if OPEN_CLASS in labels and len(ages) > 1:
        for values in arrays.values():
            # Where the last closed age is missing, the open class began earlier and is another group.
            values[..., -1] = np.where(np.isfinite(values[..., -2]), values[..., -1], np.nan)
    arrays = _with_exposure(arrays, years, notes)
    _check_pairs(arrays, people, years, ages, notes)
    if _last_age_gathers_the_rest(arrays, ages):
        notes.append(
            f"Age {ages[-1].start} has far more exposure than the age before it, so it is read as {ages[-1].start}+."
        )
        ages[-1] = Age(ages[-1].start, OPEN)
    widths = [age.width for age in ages]
    if widths[-1] == OPEN:
        widths[-1] = widths[-2] if len(widths) > 1 else 1
    if "q of survivors" in arrays:
        derived = arrays.pop("q of survivors")
        arrays = arrays if arrays.keys() & {"q", "m"} else arrays | {"q": derived}
    if arrays.keys() <= {"lx", "ax"} and (is_gap := np.diff([age.start for age in ages]) > widths[:-1]).any():
        # Survivors on either side of missing ages say nothing about one group's q.
        arrays["q"] = np.where(np.append(is_gap, True), np.nan, np.clip(q_from_survivors(arrays["lx"]), 0, 1))
    if options.q_covers == "year" and "q" in arrays:
        arrays["q"] = 1 - (1 - np.minimum(arrays["q"], 1)) ** np.array(widths)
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
    data = replace(data, evidence=_evidence(data, records, cells), total=whole_group(data, notes)).select()
    return replace(data, notes=tuple(as_notes([*notes, *data.notes])))


def _evidence(data: MortalityData, records: list[Records], cells: list[Ints]) -> tuple[Evidence, ...]:
    """For each population, the latest year with deaths at the age nearest to 65; of the years that are nearly whole."""
    telling = data.usable & (data.q > 0)
    holds_65 = (data.ages <= AGE) & (data.ages + data.widths > AGE)
    distance = np.where(holds_65, 0, np.abs(data.ages - AGE))
    chosen: dict[int, list[tuple[str, str]]] = {}
    for i in np.flatnonzero(data.usable.any((1, 2))).tolist():
        own = telling[i] if telling[i].any() else data.usable[i]
        x = int(np.where(own.any(0), distance, np.inf).argmin())
        filled = data.usable[i].sum(1) * own[:, x]
        chosen[int(np.ravel_multi_index((i, np.flatnonzero(filled >= 0.8 * filled.max())[-1], x), data.shape))] = []
    measures = {r.measure for r in records}
    wanted = next(
        (
            own
            for own in ({"q"}, {"deaths", "exposure", "initial", _JANUARY}, {"m"})
            if own & measures and ("deaths" in own) <= ("deaths" in measures)
        ),
        measures,
    )
    for part, own in zip(records, cells, strict=True):
        for k in np.flatnonzero(np.isin(own, list(chosen))) if part.measure in wanted else ():
            chosen[own[k]].append((part.sheet.place, part.cell(int(k))))
    found = []
    for cell, sources in chosen.items():
        i, t, x = map(int, np.unravel_index(cell, data.shape))
        places: dict[str, list[str]] = {}
        for place, where in sources[:2]:
            places.setdefault(place, []).append(where)
        text = "; ".join(f"{place}, {' and '.join(dict.fromkeys(own))}" for place, own in places.items())
        e65 = rough_e65(np.where(data.usable[i, t], data.q[i, t], np.nan), data.ages, data.widths)
        name, sex, _ = data.populations[i]
        found.append(
            Evidence(name, sex, int(data.years[t]), data.age_labels[x], float(data.q[i, t, x]), e65, text or data.name)
        )
    return tuple(found)


def _with_ax_in_years(arrays: dict[str, Floats], widths: Ints, notes: list[str]) -> dict[str, Floats]:
    """Publishers give ax in years, or as a share of the group's width. Anything larger is not a life table's ax."""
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


def _last_age_gathers_the_rest(arrays: dict[str, Floats], ages: list[Age]) -> bool:
    if "exposure" not in arrays or len(ages) < 3 or ages[-1].width == OPEN or ages[-1].start < 70:
        return False
    earlier, previous, last = np.nansum(arrays["exposure"][..., -3:], (0, 1))
    return bool(last > 1.5 * previous and earlier > previous > 100)


def _numbered(labels: Labels, position: Any) -> Ints:
    found = [position(value) if isinstance(value, tuple) else None for value in labels.values]
    return np.array([-1 if n is None else n for n in found], dtype=np.int64)[labels.codes]


def _with_territories(records: list[Records], notes: list[str]) -> list[Records]:
    """'1914-' closes 1913 on the old territory, and '1914+' opens 1914 on the new one."""
    split = []
    for r in records:
        before = r.period.where(lambda period: period and period.side == "-")
        if before.any():
            years = listing(sorted({p.first for p in r.period.present() if p.side}))
            notes.append(
                f"{r.sheet.file}: the territory changes in {years}. Each year's exposure uses counts on one territory."
            )
        split += [r.part(~before), replace(r, measure=_BEFORE_CHANGE).part(before & (r.measure == _JANUARY))]
    return [r for r in split if len(r.values)]


def _filled(parts: list[tuple[Records, Ints]], shape: tuple[int, int, int], notes: list[str]) -> Floats:
    cells = np.concatenate([c for _, c in parts])
    values = np.concatenate([r.values for r, _ in parts])
    first = np.full(int(np.prod(shape)) + 1, -1)
    first[cells[::-1]] = np.arange(len(cells))[::-1]
    repeated = (first[cells] != np.arange(len(cells))) & (cells >= 0)
    records = [r for r, _ in parts]
    measure = records[0].measure
    if (clash := repeated & ~np.isclose(values, values[first[cells]], rtol=1e-9, atol=0)).any():
        ends = np.cumsum([len(r.values) for r in records])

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
    return np.where(first[:-1] >= 0, values[first[:-1]], np.nan).reshape(shape)


def _with_exposure(arrays: dict[str, Floats], years: list[int], notes: list[str]) -> dict[str, Floats]:
    arrays = dict(arrays)
    january, before, initial = (arrays.pop(key, None) for key in (_JANUARY, _BEFORE_CHANGE, "initial"))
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


def _check_pairs(
    arrays: dict[str, Floats], people: list[Population], years: list[int], ages: list[Age], notes: list[str]
) -> None:
    if not {"deaths", "exposure"} <= arrays.keys():
        return
    deaths = arrays["deaths"]
    exposure = arrays["exposure"]
    paired = np.asarray((np.isfinite(deaths) & np.isfinite(exposure)).any((1, 2)))
    lone = [f"{p.name} {p.sex}".strip() for p, has in zip(people, paired, strict=True) if not has]
    if lone and (not paired.any() or arrays.keys() & {"q", "m", "lx"}):
        raise DataError(
            f"Deaths and exposures do not meet for {listing(lone)}: "
            "they must be for the same populations, sexes, years and age groups."
        )
    if lone:
        notes.append(f"Left out, as only their deaths or only their exposures are given: {listing(lone)}.")
    if (orphans := (deaths > 0) & (exposure == 0)).any():
        i, t, x = np.argwhere(orphans)[0]
        notes.append(
            f"{orphans.sum():,} cells have deaths but no exposure, such as {people[i].name}, {years[t]}, age "
            f"{ages[x].start}. They are missing."
        )
