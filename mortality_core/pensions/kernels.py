"""The compiled loops over policies and their payments. All values rest on the one schedule that `_fill` writes.

    value = Σ amount[k] v(time[k]) (of_member M[k] + of_spouse S[k] + of_both M[k] S[k])

M[k] and S[k] are the probabilities that the member and the spouse are alive at the times on which payment k depends:
its own time, or within a guarantee the pension's start. Insurance is a payment if alive at the start of a period,
less the same payment if alive at its end. l is linear between whole ages.

See docs/methods.md#pensions.
"""

import math

import numpy as np

from mortality_core._util.arrays import Floats, Ints
from mortality_core._util.compiling import compiled
from mortality_core.pensions.contracts import Terms

# The schedule's rows.
_TIME, _PAID, _WORTH, _MEMBER_AT, _SPOUSE_AT, _MEMBER, _SPOUSE = range(7)
_SLACK = 1e-9


@compiled
def _blank(monthly: Floats) -> Floats:
    """Room for two entries in each month."""
    return np.empty((7, 2 * len(monthly)))


@compiled
def _between(values: Floats, position: float) -> float:
    # Unsigned, which spares the check for an index that counts from the end.
    whole = np.uint32(position)
    return values[whole] + (position - whole) * (values[whole + np.uint32(1)] - values[whole])


@compiled
def _v(monthly: Floats, time: float) -> float:
    """`monthly` has, for each month, v at its start and the change in log v over it.

    Within a month the series of exp is good to 1e-14 at 5%, and several times faster.
    """
    month = np.uint32(12 * time)
    z = (12 * time - month) * monthly[month, 1]
    return monthly[month, 0] * (1 + z * (1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24)))))


@compiled
def _survival(found: Floats, at: Floats, alive: Floats, part: float) -> None:
    """Turns the times in `at` into positions, and writes the probability of being alive there."""
    scale, end = 1 / _between(alive, part), len(alive) - 2.0
    for k in range(len(at)):
        at[k] = min(part + at[k], end)
    for k in range(len(at)):
        found[k] = _between(alive, at[k]) * scale


@compiled
def _fill(schedule: Floats, terms: Terms, p: int, member: Floats, spouse: Floats, monthly: Floats) -> int:
    """Writes policy p's entries, and gives their number.

    `member` and `spouse` are l, up to a second zero. A life's position is in years from its whole age.
    """
    frequency, start, term, part, its_part = (
        terms.frequency[p],
        terms.start[p],
        terms.term[p],
        terms.member_part[p],
        terms.spouse_part[p],
    )
    horizon = max(len(member) - 2 - part, len(spouse) - 2 - its_part) - start
    if horizon <= 0:
        return 0
    is_insurance, on_two_lives = terms.is_insurance[p], terms.on_two_lives[p]
    lag = 1 if terms.in_arrears[p] or is_insurance else 0
    periods = math.ceil(min(max(horizon, terms.guarantee[p]), term) * frequency - _SLACK)
    certain = math.ceil(terms.guarantee[p] * frequency - _SLACK)
    if lag and not is_insurance:
        # In arrears, a period that the term or the guarantee cuts short has no payment in it.
        periods = int(min(periods, term * frequency + _SLACK))
        certain = int(terms.guarantee[p] * frequency + _SLACK)
    year = int(start + _SLACK)
    growth = 1 + terms.indexation[p]
    paid = terms.amount[p] / (1 if is_insurance else frequency) * growth**year
    step = 1 / frequency
    for k in range(periods):
        opens = start + k * step
        if opens + _SLACK >= year + 1:
            year += 1
            paid *= growth
        time = opens + lag * step
        schedule[_TIME, k], schedule[_PAID, k], schedule[_WORTH, k] = time, paid, paid * _v(monthly, time)
        schedule[_MEMBER_AT, k] = schedule[_SPOUSE_AT, k] = time
    count = max(periods, 0)
    if is_insurance:
        for k in range(count - 1, -1, -1):
            time, paid, worth = schedule[_TIME, k], schedule[_PAID, k], schedule[_WORTH, k]
            for entry, sign, at in ((2 * k, 1.0, time - step), (2 * k + 1, -1.0, min(time, start + term))):
                schedule[_TIME, entry], schedule[_PAID, entry], schedule[_WORTH, entry] = (
                    time,
                    sign * paid,
                    sign * worth,
                )
                schedule[_MEMBER_AT, entry] = schedule[_SPOUSE_AT, entry] = max(at, 0.0)
        count *= 2
    schedule[_MEMBER_AT, :certain] = start
    if on_two_lives:
        schedule[_SPOUSE_AT, :certain] = start
    _survival(schedule[_MEMBER, :count], schedule[_MEMBER_AT, :count], member, part)
    _survival(schedule[_SPOUSE, :count], schedule[_SPOUSE_AT, :count], spouse, its_part)
    return count


@compiled
def expected_values(
    terms: Terms, member: Ints, spouse: Ints, alive: Floats, lengths: Ints, monthly: Floats, year_gone: float
) -> tuple[Floats, Floats]:
    """Over the policies: the value, the sum of time × value, and the variance that chance gives the value.

    And over the calendar years: the expected payments, and their value.
    """
    by_policy, by_year = np.zeros((3, len(member))), np.zeros((2, len(monthly) // 12 + 2))
    schedule = _blank(monthly)
    for p in range(len(member)):
        own, its = alive[member[p], : lengths[member[p]] + 2], alive[spouse[p], : lengths[spouse[p]] + 2]
        a, b, c = terms.of_member[p], terms.of_spouse[p], terms.of_both[p]
        value = timed = square = so_far = with_member = with_spouse = 0.0
        year, year_paid, year_worth = 0, 0.0, 0.0
        for k in range(_fill(schedule, terms, p, own, its, monthly)):
            time, worth, m, s = schedule[_TIME, k], schedule[_WORTH, k], schedule[_MEMBER, k], schedule[_SPOUSE, k]
            share = a * m + b * s + c * m * s
            value += worth * share
            timed += time * worth * share
            if year_gone + time + _SLACK >= year + 1:
                by_year[0, year] += year_paid
                by_year[1, year] += year_worth
                year, year_paid, year_worth = int(year_gone + time + _SLACK), 0.0, 0.0
            year_paid += schedule[_PAID, k] * share
            year_worth += worth * share
            # The mean of this payment times each earlier one: a life that is alive now was alive then.
            earlier, by_m, by_s = 2 * so_far + worth, 2 * with_member + worth * m, 2 * with_spouse + worth * s
            square += worth * (
                a * m * (a * earlier + (b + c) * by_s)
                + b * s * (b * earlier + (a + c) * by_m)
                + c * m * s * (a + b + c) * earlier
            )
            so_far, with_member, with_spouse = so_far + worth, with_member + worth * m, with_spouse + worth * s
        by_year[0, year] += year_paid
        by_year[1, year] += year_worth
        by_policy[0, p], by_policy[1, p], by_policy[2, p] = value, timed, max(square - value**2, 0.0)
    return by_policy, by_year


@compiled
def values_by_chance(
    terms: Terms, member: Ints, spouse: Ints, alive: Floats, lengths: Ints, monthly: Floats, draws: Floats
) -> Floats:
    """What is really paid on each path. `draws` are uniform, over (policy, life, path)."""
    totals, schedule = np.zeros(draws.shape[2]), _blank(monthly)
    for p in range(len(member)):
        own, its = alive[member[p], : lengths[member[p]] + 2], alive[spouse[p], : lengths[spouse[p]] + 2]
        count = _fill(schedule, terms, p, own, its, monthly)
        so_far = np.zeros(count + 1)
        so_far[1:] = np.cumsum(schedule[_WORTH, :count])
        # A life lasts for as many entries as have a probability above its draw.
        lasts = np.searchsorted(-schedule[_MEMBER, :count], -draws[p, 0])
        its_lasts = np.searchsorted(-schedule[_SPOUSE, :count], -draws[p, 1])
        totals += terms.of_member[p] * so_far[lasts] + terms.of_spouse[p] * so_far[its_lasts]
        totals += terms.of_both[p] * so_far[np.minimum(lasts, its_lasts)]
    return totals


@compiled
def values_on_paths(
    terms: Terms,
    member: Ints,
    spouse: Ints,
    alive: Floats,
    lengths: Ints,
    monthly: Floats,
    value: Floats,
    paths: Floats,
) -> Floats:
    """The book's value on each path. The policies come sorted by their two lines; `paths` is l over (line, age, path).

    A value is linear in each life's l at whole ages. So the policies of one pair of lines are summed into weights on
    those l, and only the weights meet the paths. Each life's l is divided by that at its exact age; the one
    approximation is that a path moves this divisor as it does at the pair's mean age.
    """
    width, count = alive.shape[1], paths.shape[2]
    totals, schedule = np.zeros(count), _blank(monthly)
    alone, its_alone, both = np.zeros(width), np.zeros(width), np.zeros((width, width))
    weight = part = its_part = 0.0
    for p in range(len(member)):
        line, its_line = member[p], spouse[p]
        own, its = alive[line, : lengths[line] + 2], alive[its_line, : lengths[its_line] + 2]
        scale, its_scale = 1 / _between(own, terms.member_part[p]), 1 / _between(its, terms.spouse_part[p])
        a, b, c = terms.of_member[p] * scale, terms.of_spouse[p] * its_scale, terms.of_both[p] * scale * its_scale
        for k in range(_fill(schedule, terms, p, own, its, monthly)):
            worth, x, y = schedule[_WORTH, k], int(schedule[_MEMBER_AT, k]), int(schedule[_SPOUSE_AT, k])
            u, w = schedule[_MEMBER_AT, k] - x, schedule[_SPOUSE_AT, k] - y
            alone[x] += worth * a * (1 - u)
            alone[x + 1] += worth * a * u
            if c != 0:
                its_alone[y] += worth * b * (1 - w)
                its_alone[y + 1] += worth * b * w
                both[x, y] += worth * c * (1 - u) * (1 - w)
                both[x, y + 1] += worth * c * (1 - u) * w
                both[x + 1, y] += worth * c * u * (1 - w)
                both[x + 1, y + 1] += worth * c * u * w
        weight += value[p]
        part += value[p] * terms.member_part[p]
        its_part += value[p] * terms.spouse_part[p]
        if p + 1 < len(member) and member[p + 1] == line and spouse[p + 1] == its_line:
            continue
        if weight > 0:
            mine = _rescaled(paths[line, : len(own)], own, part / weight)
            theirs = _rescaled(paths[its_line, : len(its)], its, its_part / weight)
            _add_weighted(totals, mine, theirs, alone, its_alone, both)
        alone[:], its_alone[:], both[: len(own)] = 0.0, 0.0, 0.0
        weight = part = its_part = 0.0
    return totals


@compiled
def _rescaled(paths: Floats, central: Floats, part: float) -> Floats:
    """Each path's l, made equal to the central l at the exact age."""
    return paths * (_between(central, part) / (1 - part + part * paths[1].astype(np.float64)))


@compiled
def _add_weighted(totals: Floats, mine: Floats, theirs: Floats, alone: Floats, its_alone: Floats, both: Floats) -> None:
    for y in range(len(theirs)):
        for n in range(len(totals)):
            totals[n] += its_alone[y] * theirs[y, n]
    for x in range(len(mine)):
        for n in range(len(totals)):
            totals[n] += alone[x] * mine[x, n]
        for y in range(len(theirs)):
            weight = both[x, y]
            if weight != 0:
                for n in range(len(totals)):
                    totals[n] += weight * mine[x, n] * theirs[y, n]
