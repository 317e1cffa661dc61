"""Open age groups: those that start lower for some populations, years or measures, and those with no '+'.

Above the start a of an open group the hazard is taken to follow Kannisto's curve,

    logit m(x) = level + 0.11 (x - a)

whose level gives the group its own life expectancy, 1 / m. Arrays run over (population, year, age).
"""

import numpy as np

from mortality_core._util.arrays import Bools, Floats, Ints, expit, known_mean, positive_log, ratio, zeroed
from mortality_core._util.errors import listing
from mortality_core._util.findings import FindingKind, Severity
from mortality_core.data import conversions
from mortality_core.data.readers import flags
from mortality_core.data.readers.cells.labels import OLDEST_AGE, OPEN, Age

_SLOPE = 0.11
# Above this age, counts that end with no open group leave out next to nobody.
_NEARLY_ALL_DEAD = 100
# The last age is judged only within this span. Above it, open and closed give the same tables.
_JUDGED_FROM, _JUDGED_TO = 60, 95
# Real rates stray this far, in logs, from a line through the ages before them.
_LEAST_SCATTER = 0.04

OPEN_GROUP_SPREAD = FindingKind(
    "open-group-spread",
    Severity.NOTE,
    "Reading",
    "Some populations or years end in a lower open age group than others, which is spread over the higher ages.",
)
LAST_AGE_OPEN = FindingKind(
    "last-age-open", Severity.NOTE, "Reading", "The last age is read as an open group, though its label is a plain age."
)
LAST_AGE_UNSURE = FindingKind(
    "last-age-unsure", Severity.NOTE, "Reading", "The last age is read as closed, but it may hold all older ages."
)


def _ends(values: Floats) -> Ints:
    """Return the position after each schedule's last value."""
    return np.where(np.isfinite(values), np.arange(1, values.shape[-1] + 1), 0).max(-1)


def closing_values(values: Floats, lower: Floats) -> Floats:
    """Return those of the `lower` open groups that start where their schedule's values end. Others are subtotals."""
    starts_at_end = np.arange(values.shape[-1]) == _ends(values)[..., None]
    return np.where(starts_at_end & (_ends(values) > 0)[..., None], lower, np.nan)


def with_open_class_placed(values: Floats, lower: Floats) -> tuple[Floats, Floats]:
    """Return the values and the lower open groups, where the last label stands for whatever lies above the others."""
    ends = _ends(values[..., :-1])[..., None]
    is_lower = (np.arange(values.shape[-1]) == ends) & (ends < values.shape[-1] - 1)
    lower = np.where(is_lower & (ends > 0) & np.isnan(lower), values[..., -1:], lower)
    last = np.where(is_lower.any(-1), np.nan, values[..., -1])
    return np.concatenate([values[..., :-1], last[..., None]], axis=-1), lower


def place_bare_open_groups(
    arrays: dict[str, Floats], lower: dict[str, Floats], ages: list[Age], bare: set[int], notes: list[str]
) -> None:
    """Move to `lower` the last values of the schedules that end early, in an open group labelled by its `bare` age."""
    ends = np.max([_ends(values) for values in arrays.values()], axis=0)
    for end in np.unique(ends[(ends > 0) & (ends < len(ages))]):
        last = ages[end - 1]
        # The years of a table by birth end at one age after another, and so do those of a small population.
        is_ragged = last.width == 1 and np.isin(ends, (end - 1, end + 1)).any()
        if is_ragged or last.start not in bare or last.start % 5 or last.start > _JUDGED_TO:
            continue
        chosen = ends == end
        own = {measure: values[None, chosen, :end] for measure, values in arrays.items()}
        if is_last_age_open(own, ages[:end], True, notes):
            for measure, values in arrays.items():
                lower.setdefault(measure, np.full_like(values, np.nan))[chosen, end - 1] = values[chosen, end - 1]
                values[chosen, end - 1] = np.nan


def counts_from_each_age(values: Floats, closing: Floats, ages: list[Age]) -> Floats:
    """Return the count at each age and above, as far as it is known."""
    whole = np.where(np.isfinite(closing), closing, values)
    ends = _ends(whole)
    reached = np.array([0, *(age.end for age in ages)])[ends]
    is_complete = np.isfinite(closing).any(-1) | (reached >= _NEARLY_ALL_DEAD)
    is_inside = np.arange(len(ages)) < ends[..., None]
    sums = np.cumsum(np.where(is_inside, whole, 0)[..., ::-1], axis=-1)[..., ::-1]
    return np.where(is_inside & is_complete[..., None], sums, np.nan)


def with_groups_spread(
    arrays: dict[str, Floats], closing: dict[str, Floats], above: dict[str, Floats], ages: list[Age], notes: list[str]
) -> tuple[dict[str, Floats], list[Age]]:
    """Return the arrays with each lower open group spread over the ages above it, and their age axis.

    `closing` has those groups' values, and `above` the deaths and the exposure at each age and above.
    """
    arrays = {measure: values.copy() for measure, values in arrays.items()}
    if "lx" in closing:
        arrays["lx"] = np.where(np.isfinite(closing["lx"]), closing["lx"], arrays["lx"])
    is_counted = {"deaths", "exposure"} <= above.keys()
    nothing = np.full_like(next(iter(arrays.values())), np.nan)
    if is_counted:
        # Deaths and exposure are both known from the lower of their two open ages.
        is_last_known = np.arange(len(ages)) == _ends(above["deaths"] + above["exposure"])[..., None] - 1
        is_start = is_last_known & np.isnan(arrays["deaths"] + arrays["exposure"])
        rates = ratio(above["deaths"], above["exposure"], 0.0)
    else:
        rates = closing.get("m", ratio(1.0, closing.get("ax", nothing)))
        is_start = rates > 0
    has_no_rate = np.any([np.isfinite(values) for values in closing.values()], 0) & ~is_start
    if not is_counted and has_no_rate.any():
        groups = listing(f"{ages[start].start}+" for start in np.flatnonzero(has_no_rate.any((0, 1))))
        notes.append(
            f"Some populations or years end in a lower open group than others do: {groups}. Its q or lx gives no death "
            "rate, so those ages are missing, and life tables close them from the ages before."
        )
    starts = np.flatnonzero(is_start.any((0, 1)))
    if not len(starts):
        return arrays, ages

    highest = int(starts[-1])
    is_paired = is_counted and not arrays.keys() & {"q", "m", "lx"}
    if is_paired and np.isnan(arrays["deaths"] + arrays["exposure"])[..., highest:].all():
        notes.append(f"Deaths and exposure end in different age groups, so both are summed from {ages[highest].start}.")
        ages = [*ages[:highest], Age(ages[highest].start, OPEN)]
        arrays = {measure: values[..., : highest + 1] for measure, values in arrays.items()}
    for start in starts:
        chosen = is_start[..., start]
        dying, lived = _shares(rates[chosen, start], ages[start:])
        if is_counted:
            deaths, exposure = (arrays[measure][chosen, start:] for measure in ("deaths", "exposure"))
            dying, lived = _following(deaths, exposure, dying, lived)
            arrays["deaths"][chosen, start:] = above["deaths"][chosen, start, None] * dying
            arrays["exposure"][chosen, start:] = above["exposure"][chosen, start, None] * lived
            continue
        arrays.setdefault("m", nothing)[chosen, start:] = rates[chosen, start, None] * dying / lived
        if "q" in arrays:
            arrays["q"][chosen, start:] = dying / (1 - np.cumsum(dying, axis=1) + dying)
    spread = [f"{ages[start].start}+" for start in starts if start < len(ages) - 1]
    if spread:
        count = is_start[..., : len(ages) - 1].sum()
        notes.append(
            OPEN_GROUP_SPREAD.found(
                f"{count:,} of the populations' years end in a lower open group than others do: {listing(spread)}. "
                "It is spread over the higher ages on a curve that keeps its death rate. Those cells are estimates."
            )
        )
    return arrays, ages


def _life_table(level: Floats, start: int) -> tuple[Floats, Floats]:
    """Return the deaths and the years lived at each single age from `start`, for one life on each curve."""
    m = expit(level[:, None] + _SLOPE * np.arange(OLDEST_AGE + 1 - start))
    q = m / (1 + m / 2)
    dying = conversions.survivors(q) * q / conversions.RADIX
    return dying, dying / m


def _shares(rates: Floats, ages: list[Age]) -> tuple[Floats, Floats]:
    """Return the shares of an open group's deaths and of its exposure in each of these groups, for each rate."""
    start = ages[0].start
    levels = np.linspace(-9, 5, 1401)
    dying, lived = _life_table(levels, start)
    dying, lived = _life_table(np.interp(rates, dying.sum(1) / lived.sum(1), levels), start)
    groups = [slice(age.start - start, age.end - start) for age in ages]

    def shares(values: Floats) -> Floats:
        return np.column_stack([values[:, group].sum(1) for group in groups]) / values.sum(1, keepdims=True)

    return shares(dying), shares(lived)


def _following(deaths: Floats, exposure: Floats, dying: Floats, lived: Floats) -> tuple[Floats, Floats]:
    """Return the shares of deaths and of exposure, where those of one that is given at every age stand as they are."""
    m = dying / lived
    has_deaths, has_exposure = (given.sum(1, keepdims=True) > 0 for given in (deaths, exposure))
    dying = np.where(has_deaths, deaths, np.where(has_exposure, exposure * m, dying))
    lived = dying / m
    return dying / dying.sum(1, keepdims=True), lived / lived.sum(1, keepdims=True)


def is_last_age_open(arrays: dict[str, Floats], ages: list[Age], is_bare: bool, notes: list[str]) -> bool:
    """Tell whether the values show that the last age holds all older ones. `is_bare`: its label is only a number."""
    last = ages[-1]
    sign = _gathers_exposure(arrays, ages)
    is_judged = is_bare and _JUDGED_FROM <= last.start <= _JUDGED_TO and len(ages) > 4
    if is_judged and not sign:
        sign = _all_die(arrays, ages) or _has_open_rate(arrays, ages, notes)
    if sign:
        note = f"Age {last.start} has {sign}, so it is read as {last.start}+. "
        notes.append(LAST_AGE_OPEN.found(note, flags.LAST_AGE, " changes it."))
    return bool(sign)


def _gathers_exposure(arrays: dict[str, Floats], ages: list[Age]) -> str:
    if "exposure" not in arrays or len(ages) < 3 or ages[-1].start < 70:
        return ""
    earlier, previous, last = np.nansum(arrays["exposure"][..., -3:], (0, 1))
    return "far more exposure than the age before it" if last > 1.5 * previous and earlier > previous > 100 else ""


def _all_die(arrays: dict[str, Floats], ages: list[Age]) -> str:
    """Return the sign that a q of 1 is. At a single age with no rate of its own, it is its owner's end of the table."""
    if "q" not in arrays or ages[-1].start < 75 or not known_mean(arrays["q"][..., -1], (0, 1)) >= 1:
        return ""
    has_own_rate = "m" in arrays and known_mean(arrays["m"][..., -1], (0, 1)) < 1
    return "a q of 1" if ages[-1].width > 1 or has_own_rate else ""


def _has_open_rate(arrays: dict[str, Floats], ages: list[Age], notes: list[str]) -> str:
    """Compare the last rate with those that a closed and an open group would have, after the ages before it."""
    count = min(len(ages), 4 if ages[-1].width > 1 else 11)
    starts, widths = np.array(ages[-count:]).T
    m, chance = _pooled_rates(arrays, widths)
    y, middles = positive_log(m), starts + widths / 2
    if not np.isfinite(y).all() or middles[0] < 40:
        return ""
    slope, intercept = np.polyfit(middles[:-1], y[:-1], 1)
    if not 0.04 < slope < 0.2:
        return ""
    scatter = np.hypot(max(np.std(y[:-1] - intercept - slope * middles[:-1]), _LEAST_SCATTER), chance)
    as_closed = intercept + slope * middles[-1]
    at_start = min(np.exp(intercept + slope * (starts[-1] + 0.5)), 0.9)
    dying, lived = _life_table(np.log([at_start / (1 - at_start)]), int(starts[-1]))
    excess, excess_if_open = y[-1] - as_closed, np.log(dying.sum() / lived.sum()) - as_closed
    if max(0.6 * excess_if_open, 3 * scatter) < excess < excess_if_open + 0.4:
        return "the death rate of all older ages together"
    if excess > max(0.3 * excess_if_open, 2 * scatter):
        note = f"Age {starts[-1]} has a high rate for its place, so it may hold all older ages. It is read as closed. "
        notes.append(LAST_AGE_UNSURE.found(note, flags.LAST_AGE, " changes it."))
    return ""


def _pooled_rates(arrays: dict[str, Floats], widths: Ints) -> tuple[Floats, float]:
    """Return m in the last groups, over the schedules that have them all, and the standard error of the last's log."""

    def last(measure: str) -> Floats:
        return arrays[measure][..., -len(widths) :].reshape(-1, len(widths))

    if {"deaths", "exposure"} <= arrays.keys():
        is_whole: Bools = np.asarray(np.isfinite(last("deaths") + last("exposure")).all(1))
        deaths = last("deaths")[is_whole].sum(0)
        return ratio(deaths, last("exposure")[is_whole].sum(0)), 1 / np.sqrt(max(deaths[-1], 1))
    if not arrays.keys() & {"q", "m"}:
        return np.full(len(widths), np.nan), 0.0
    m = last("m") if "m" in arrays else conversions.m_from_q(np.clip(last("q"), 0, 1), widths)
    return zeroed(known_mean(m[np.isfinite(m).all(1)], 0)), 0.0
