"""Deaths and exposure from records, in cells of sex, group, year and age, or policy year.

    central exposure = days observed / 365.25            by policy year: days / the days in that policy year
    initial exposure = central exposure + the time from each death to the next birthday or anniversary

See docs/methods.md#exposure.
"""

from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.errors import DataError, MortalityError, listing
from mortality_core.experience.calendar import YEAR, date_text, day_named, parts_of
from mortality_core.experience.cells import Cells, column_named, own_columns
from mortality_core.experience.lives import Lives
from mortality_core.settings.portfolio import Counting

_MOST_SUMS = 60_000_000
_STEPS = 131
# Chance gives no death where this many are due once in 20,000 times.
_DEATHS_TO_MISS = 10


def count_exposure(lives: Lives, counting: Counting) -> Cells:
    # Imported here, so that only a count waits for the compiler.
    from mortality_core.experience import counting as loop

    spells = lives.spells
    keys = ["sex", *dict.fromkeys(column_named(name, lives.groups) for name in own_columns(counting.by))]
    by_policy = counting.split == "policy-year"
    by_year = lives.has_dates and not by_policy
    window, warnings = window_of(lives, counting)
    entries = spells["entry"].to_numpy()
    births = spells["birth"].to_numpy() if lives.has_dates else np.zeros(len(spells))
    anchors = spells.get("issue", spells["entry"]).to_numpy() if by_policy else births
    axes: dict[str, tuple[Ints, Any]] = {key: (spells[key].array.codes, spells[key].array.categories) for key in keys}
    if by_policy:
        axes |= _at_issue(births, anchors, lives.has_dates)
    lines, labels = _lines(axes)

    last = min(max(lives.last_day + 1, window[2]), window[1])
    first_year, last_year = parts_of([min(max(entries.min(), window[0]), last), last])[0] if by_year else (0, 0)
    steps = int(max(last - anchors.min(), 0) / YEAR) + 2
    if (window[2] - births[spells["exit"].isna().to_numpy()] > (_STEPS - 1) * YEAR).any():
        raise DataError(
            f"Some lives with no exit would be over 130 by {date_text(last)}. Give their exits, or an earlier end."
        )
    shape = len(labels), last_year - first_year + 1, min(steps, _STEPS), 10 if "amount" in spells else 4
    if np.prod(shape) > _MOST_SUMS:
        raise MortalityError(f"{listing(keys)} make {len(labels):,} groups, too many to count. Group by fewer.")
    sums = np.zeros(shape)
    true_dates = lives.has_dates and counting.convention not in ("pyears", "elt")
    exit_day_counts = lives.has_dates and counting.convention == "actxps"
    flags = by_year, by_policy, true_dates, counting.convention == "pyears", exit_day_counts
    amounts = spells["amount"].to_numpy() if "amount" in spells else np.zeros(0)
    columns = (lines, anchors, entries, spells["exit"].to_numpy(), spells["died"].to_numpy(), amounts)
    origin = int(first_year) - loop.FIRST_YEAR if by_year else 0
    loop.count(sums, *map(_read_only, columns), window, loop.NEW_YEARS, origin, flags)

    line, year, step = np.nonzero(sums[..., loop.LIVES])
    if not sums[..., loop.TIME].any():
        raise DataError(f"No life is observed in the study's window. {lives.name} has {lives.describe()}.")
    frame, found = labels.iloc[line].reset_index(drop=True), sums[line, year, step].T
    if by_policy:
        frame = frame.assign(
            **{axis: frame[axis] + step for axis in ("year", "age") if axis in frame}, duration=step + 1
        )
    else:
        frame = frame.assign(**({"year": first_year + year} if by_year else {}), age=step)
    frame["deaths"], frame["exposure"] = found[loop.DEATHS].astype(np.int64), found[loop.TIME]
    frame["initial_exposure"], frame["lives"] = found[loop.TIME] + found[loop.REST], found[loop.LIVES].astype(np.int64)
    if "amount" in spells:
        frame["deaths_amount"], frame["exposure_amount"] = found[loop.DEATHS_AMOUNT], found[loop.TIME_AMOUNT]
        frame["initial_exposure_amount"] = found[loop.TIME_AMOUNT] + found[loop.REST_AMOUNT]
        frame["exposure_amount_squared"] = found[loop.TIME_SQUARED]
        frame["lives_amount"], frame["lives_amount_squared"] = found[loop.LIVES_AMOUNT], found[loop.LIVES_SQUARED]
    order = [name for name in (*keys, "year", "age", "duration") if name in frame]
    frame = frame.sort_values(order, ignore_index=True)
    warnings += _deathless_start(frame)
    return Cells(lives.name, frame, counting.alone, lives.notes, (*lives.warnings, *warnings), lives.simulated)


def _deathless_start(frame: pd.DataFrame) -> list[str]:
    """An extract often holds only those who were alive on some day, each with a true entry from long before."""
    if "year" not in frame or not frame["deaths"].any():
        return []
    first = int(frame.loc[frame["deaths"] > 0, "year"].min())
    before, after = (frame[rows].groupby(frame["age"] // 5) for rows in (frame["year"] < first, frame["year"] >= first))
    rates = after["deaths"].sum() / after["exposure"].sum().clip(lower=1)
    if (due := (before["exposure"].sum() * rates).sum()) < _DEATHS_TO_MISS:
        return []
    return [
        f"No death is recorded before {first}, though lives are observed from {frame['year'].min()}, and the later "
        f"rates would give about {due:,.0f}. The extract seems to lack those who had died by then, so mortality is "
        f"understated. Start the study on {first}-01-01, or on the day from which deaths are complete."
    ]


def _read_only(values: np.ndarray) -> np.ndarray:
    """Numba compiles anew for each mix of writable and read-only arrays."""
    view = np.ascontiguousarray(values).view()
    view.flags.writeable = False
    return view


def window_of(lives: Lives, counting: Counting) -> tuple[tuple[float, float, float], list[str]]:
    """The first day, the day after the last, and the exit of those who have none; and the warnings."""
    if not lives.has_dates:
        if counting.start or counting.end:
            raise MortalityError("The records have ages and no dates, so the study cannot have a first or last day.")
        return (-np.inf, np.inf, lives.last_day), []
    start = -np.inf if counting.start is None else day_named(counting.start)
    still_in, warnings = int(lives.spells["exit"].isna().sum()), []
    last = lives.last_day if counting.end is None else day_named(counting.end)
    if still_in and counting.end is None:
        warnings.append(
            f"Lives with no exit ({still_in:,}) are observed up to the records' last date, in "
            f"{date_text(last)[:7]}. If the extract is later, or its last deaths are not reported yet, mortality is "
            "misstated. Give the study's last day."
        )
    elif still_in and last > lives.last_day + YEAR:
        warnings.append(
            f"The study ends on {counting.end}, but the records' last date is in {date_text(lives.last_day)[:7]}. "
            f"Lives with no exit ({still_in:,}) are taken to survive all that time. Give an earlier last day."
        )
    if min(last, last if still_in else lives.last_day) > day_named(date.today().isoformat()):
        warnings.append(
            "Some of the exposure lies in the future, where no death can have been seen, so mortality is understated. "
            "Give the study's last day."
        )
    return (start, np.inf if counting.end is None else last + 1, last + 1), warnings


def _at_issue(births: Floats, issues: Floats, has_dates: bool) -> dict[str, tuple[Ints, Any]]:
    """The year of issue and the age last birthday then."""
    if not has_dates:
        found = {"age": (issues // YEAR).astype(np.int64)}
    else:
        (born, *birthday), (year, *day) = parts_of(births), parts_of(issues)
        is_before_birthday = 100 * day[0] + day[1] < 100 * birthday[0] + birthday[1]
        found = {"year": year, "age": year - born - is_before_birthday}
    return {name: (axis - axis.min(), pd.RangeIndex(axis.min(), axis.max() + 1)) for name, axis in found.items()}


def _lines(axes: dict[str, tuple[Ints, Any]]) -> tuple[Ints, pd.DataFrame]:
    """Each spell's position among the combinations of these labels, and those combinations."""
    sizes = [len(labels) for _, labels in axes.values()]
    if len(axes) == 1:
        lines, used = axes["sex"][0], np.arange(sizes[0])
    else:
        lines, used = pd.factorize(np.ravel_multi_index([codes for codes, _ in axes.values()], sizes))
    positions = np.unravel_index(used, sizes)
    labels = {name: labels[at] for (name, (_, labels)), at in zip(axes.items(), positions, strict=True)}
    return lines.astype(np.int32), pd.DataFrame(labels)
