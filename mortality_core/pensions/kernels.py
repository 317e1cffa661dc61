"""The compiled loops over policies and their payments. All values rest on the one schedule that `_fill` writes.

    value = Σ amount[k] v(time[k]) (of_member M[k] + of_spouse S[k] + of_both M[k] S[k])

M[k] and S[k] are the probabilities that the member and the spouse are alive at the times on which payment k depends:
its own time, or within a guarantee the pension's start. Insurance is a payment if alive at the start of a period,
less the same payment if alive at its end. l is linear between whole ages.

See docs/methods.md#pensions.
"""

import math

import numpy as np

from mortality_core._util.arrays import Floats
from mortality_core._util.compiling import compiled
from mortality_core.pensions.contracts import Terms
from mortality_core.pensions.lines import Survivors

# The schedule's rows. The last is working space, for the tranches' payments in the year at hand.
_TIME, _PAID, _WORTH, _MEMBER_AT, _SPOUSE_AT, _MEMBER, _SPOUSE, _TRANCHES = range(8)
_SLACK = 1e-9


@compiled
def _blank(terms: Terms, monthly: Floats) -> Floats:
    """Return an empty schedule, with room for two entries in each period of any of the policies."""
    periods_a_month = 1
    for frequency in terms.frequency:
        periods_a_month = max(periods_a_month, math.ceil(frequency / 12))
    return np.empty((8, 2 * periods_a_month * len(monthly) + terms.tranches.shape[1]))


@compiled
def _between(values: Floats, position: float) -> float:
    """Interpolate the values in a straight line, at a position that need not be whole."""
    # Unsigned, which spares the check for an index that counts from the end.
    whole = np.uint32(position)
    return values[whole] + (position - whole) * (values[whole + np.uint32(1)] - values[whole])


@compiled
def _v(monthly: Floats, time: float) -> float:
    """Return the discount factor at this time.

    `monthly` has, for each month, v at its start and the change in log v over it.
    Within a month the series of exp is good to 1e-14 at 5%, and several times faster.
    """
    month = np.uint32(12 * time)
    z = (12 * time - month) * monthly[month, 1]
    return monthly[month, 0] * (1 + z * (1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24)))))


@compiled
def _survival(survival: Floats, at: Floats, alive: Floats, part: float) -> None:
    """Turn the times in `at` into positions, and write the probability of being alive there."""
    scale = 1 / _between(alive, part)
    end = len(alive) - 2.0
    for k in range(len(at)):
        at[k] = min(part + at[k], end)
    for k in range(len(at)):
        survival[k] = _between(alive, at[k]) * scale


@compiled
def _lives(survivors: Survivors, terms: Terms, p: int) -> tuple[Floats, Floats]:
    """Return the l of policy p's member and spouse, each up to a second zero."""
    alive, lengths = survivors.alive, survivors.lengths
    member, later, spouse = survivors.member[p], survivors.later[p], survivors.spouse[p]
    spouse_alive = alive[spouse, : lengths[spouse] + 2]
    if later == member:
        return alive[member, : lengths[member] + 2], spouse_alive
    # A life that was selected between two birthdays is a mixture of the lives selected on them.
    end = max(lengths[member], lengths[later]) + 2
    share, part = survivors.later_share[p], terms.member_part[p]
    of_member = (1 - share) / _between(alive[member], part)
    of_later = share / _between(alive[later], part)
    mixture = np.empty(end)
    for age in range(end):
        mixture[age] = of_member * alive[member, age] + of_later * alive[later, age]
    return mixture, spouse_alive


@compiled
def _fill(schedule: Floats, terms: Terms, p: int, member: Floats, spouse: Floats, monthly: Floats) -> int:
    """Write policy p's entries, and return their number.

    `member` and `spouse` are l, up to a second zero. A life's position is in years from its whole age.
    """
    frequency = terms.frequency[p]
    start = terms.start[p]
    term = terms.term[p]
    member_part = terms.member_part[p]
    spouse_part = terms.spouse_part[p]
    horizon = max(len(member) - 2 - member_part, len(spouse) - 2 - spouse_part) - start
    if horizon <= 0:
        return 0
    is_insurance = terms.is_insurance[p]
    lag = 1 if terms.in_arrears[p] or is_insurance else 0
    periods = math.ceil(min(max(horizon, terms.guarantee[p]), term) * frequency - _SLACK)
    certain = math.ceil(terms.guarantee[p] * frequency - _SLACK)
    if lag and not is_insurance:
        # In arrears, a period that the term or the guarantee cuts short has no payment in it.
        periods = int(min(periods, term * frequency + _SLACK))
        certain = int(terms.guarantee[p] * frequency + _SLACK)
    year = int(start + _SLACK)
    tranches = range(terms.tranches.shape[1])
    paid = 0.0
    for j in tranches:
        instalment = terms.tranches[p, j] / (1 if is_insurance else terms.payments[p])
        schedule[_TRANCHES, j] = instalment * (1 + terms.indexation[p, j]) ** year
        paid += schedule[_TRANCHES, j]
    step = 1 / frequency
    for k in range(periods):
        opens = start + k * step
        if opens + _SLACK >= year + 1:
            year += 1
            paid = 0.0
            for j in tranches:
                schedule[_TRANCHES, j] *= 1 + terms.indexation[p, j]
                paid += schedule[_TRANCHES, j]
        time = opens + lag * step
        schedule[_TIME, k] = time
        schedule[_PAID, k] = paid
        schedule[_WORTH, k] = paid * _v(monthly, time)
        schedule[_MEMBER_AT, k] = schedule[_SPOUSE_AT, k] = time
    count = max(periods, 0)
    for month in range(12 if terms.doubled[p] else 0):
        if terms.doubled[p] >> month & 1:
            for k in range(month, count, 12):
                schedule[_PAID, k] *= 2
                schedule[_WORTH, k] *= 2
    if is_insurance:
        for k in range(count - 1, -1, -1):
            time, paid, worth = schedule[_TIME, k], schedule[_PAID, k], schedule[_WORTH, k]
            for entry, sign, at in ((2 * k, 1.0, time - step), (2 * k + 1, -1.0, min(time, start + term))):
                schedule[_TIME, entry] = time
                schedule[_PAID, entry] = sign * paid
                schedule[_WORTH, entry] = sign * worth
                schedule[_MEMBER_AT, entry] = schedule[_SPOUSE_AT, entry] = max(at, 0.0)
        count *= 2
    schedule[_MEMBER_AT, :certain] = start
    if terms.on_two_lives[p]:
        schedule[_SPOUSE_AT, :certain] = start
    _survival(schedule[_MEMBER, :count], schedule[_MEMBER_AT, :count], member, member_part)
    _survival(schedule[_SPOUSE, :count], schedule[_SPOUSE_AT, :count], spouse, spouse_part)
    return count


@compiled
def expected_values(terms: Terms, survivors: Survivors, monthly: Floats, year_gone: float) -> tuple[Floats, Floats]:
    """Return the sums by policy, and the sums by calendar year.

    By policy they are the value, the sum of time × value, and the variance that chance gives the value. By year they
    are the expected payments, and their value.
    """
    by_policy = np.zeros((3, len(terms.amount)))
    by_year = np.zeros((2, len(monthly) // 12 + 2))
    schedule = _blank(terms, monthly)
    for p in range(len(terms.amount)):
        member_alive, spouse_alive = _lives(survivors, terms, p)
        # A payment is due in the share a M + b S + c M S.
        a, b, c = terms.of_member[p], terms.of_spouse[p], terms.of_both[p]
        value = time_weighted = mean_square = 0.0
        # The worth of the earlier payments: as they are, times M, and times S.
        so_far = with_member = with_spouse = 0.0
        year = 0
        year_paid = year_worth = 0.0
        for k in range(_fill(schedule, terms, p, member_alive, spouse_alive, monthly)):
            time = schedule[_TIME, k]
            worth = schedule[_WORTH, k]
            m, s = schedule[_MEMBER, k], schedule[_SPOUSE, k]
            share = a * m + b * s + c * m * s
            value += worth * share
            time_weighted += time * worth * share
            if year_gone + time + _SLACK >= year + 1:
                by_year[0, year] += year_paid
                by_year[1, year] += year_worth
                year = int(year_gone + time + _SLACK)
                year_paid = year_worth = 0.0
            year_paid += schedule[_PAID, k] * share
            year_worth += worth * share
            # The mean of this payment times each earlier one: a life that is alive now was alive then.
            earlier = 2 * so_far + worth
            by_member = 2 * with_member + worth * m
            by_spouse = 2 * with_spouse + worth * s
            mean_square += worth * (
                a * m * (a * earlier + (b + c) * by_spouse)
                + b * s * (b * earlier + (a + c) * by_member)
                + c * m * s * (a + b + c) * earlier
            )
            so_far += worth
            with_member += worth * m
            with_spouse += worth * s
        by_year[0, year] += year_paid
        by_year[1, year] += year_worth
        by_policy[0, p] = value
        by_policy[1, p] = time_weighted
        by_policy[2, p] = max(mean_square - value**2, 0.0)
    return by_policy, by_year


@compiled
def values_by_chance(terms: Terms, survivors: Survivors, monthly: Floats, draws: Floats) -> Floats:
    """Return what is really paid on each path. `draws` are uniform, over (policy, life, path)."""
    totals = np.zeros(draws.shape[2])
    schedule = _blank(terms, monthly)
    for p in range(len(terms.amount)):
        member_alive, spouse_alive = _lives(survivors, terms, p)
        count = _fill(schedule, terms, p, member_alive, spouse_alive, monthly)
        so_far = np.zeros(count + 1)
        so_far[1:] = np.cumsum(schedule[_WORTH, :count])
        # A life lasts for as many entries as have a probability above its draw.
        member_lasts = np.searchsorted(-schedule[_MEMBER, :count], -draws[p, 0])
        spouse_lasts = np.searchsorted(-schedule[_SPOUSE, :count], -draws[p, 1])
        totals += terms.of_member[p] * so_far[member_lasts] + terms.of_spouse[p] * so_far[spouse_lasts]
        totals += terms.of_both[p] * so_far[np.minimum(member_lasts, spouse_lasts)]
    return totals


@compiled
def values_on_paths(terms: Terms, survivors: Survivors, monthly: Floats, value: Floats, paths: Floats) -> Floats:
    """Return the book's value on each path.

    The policies come sorted by their two lines, and no member is a mixture. `paths` is l over (line, age, path).

    A value is linear in each life's l at whole ages. So the policies of one pair of lines are summed into weights on
    those l, and only the weights meet the paths. Each life's l is divided by that at its exact age; the one
    approximation is that a path moves this divisor as it does at the pair's mean age.
    """
    member, spouse = survivors.member, survivors.spouse
    width = survivors.alive.shape[1]
    totals = np.zeros(paths.shape[2])
    schedule = _blank(terms, monthly)
    on_member = np.zeros(width)
    on_spouse = np.zeros(width)
    on_both = np.zeros((width, width))
    # The value of the pair's policies so far, and that value times how far each life is into its year of age.
    pair_value = member_part = spouse_part = 0.0
    for p in range(len(member)):
        member_line = member[p]
        spouse_line = spouse[p]
        member_alive, spouse_alive = _lives(survivors, terms, p)
        member_scale = 1 / _between(member_alive, terms.member_part[p])
        spouse_scale = 1 / _between(spouse_alive, terms.spouse_part[p])
        a = terms.of_member[p] * member_scale
        b = terms.of_spouse[p] * spouse_scale
        c = terms.of_both[p] * member_scale * spouse_scale
        for k in range(_fill(schedule, terms, p, member_alive, spouse_alive, monthly)):
            worth = schedule[_WORTH, k]
            # The member is at the position x + u, and the spouse at y + w.
            x, y = int(schedule[_MEMBER_AT, k]), int(schedule[_SPOUSE_AT, k])
            u, w = schedule[_MEMBER_AT, k] - x, schedule[_SPOUSE_AT, k] - y
            on_member[x] += worth * a * (1 - u)
            on_member[x + 1] += worth * a * u
            if c != 0:
                on_spouse[y] += worth * b * (1 - w)
                on_spouse[y + 1] += worth * b * w
                on_both[x, y] += worth * c * (1 - u) * (1 - w)
                on_both[x, y + 1] += worth * c * (1 - u) * w
                on_both[x + 1, y] += worth * c * u * (1 - w)
                on_both[x + 1, y + 1] += worth * c * u * w
        pair_value += value[p]
        member_part += value[p] * terms.member_part[p]
        spouse_part += value[p] * terms.spouse_part[p]
        if p + 1 < len(member) and member[p + 1] == member_line and spouse[p + 1] == spouse_line:
            continue
        if pair_value > 0:
            member_paths = _rescaled(paths[member_line, : len(member_alive)], member_alive, member_part / pair_value)
            spouse_paths = _rescaled(paths[spouse_line, : len(spouse_alive)], spouse_alive, spouse_part / pair_value)
            _add_weighted(totals, member_paths, spouse_paths, on_member, on_spouse, on_both)
        on_member[:] = 0.0
        on_spouse[:] = 0.0
        on_both[: len(member_alive)] = 0.0
        pair_value = member_part = spouse_part = 0.0
    return totals


@compiled
def _rescaled(paths: Floats, central: Floats, part: float) -> Floats:
    """Return each path's l, made equal to the central l at the exact age."""
    return paths * (_between(central, part) / (1 - part + part * paths[1].astype(np.float64)))


@compiled
def _add_weighted(
    totals: Floats, member_paths: Floats, spouse_paths: Floats, on_member: Floats, on_spouse: Floats, on_both: Floats
) -> None:
    """Add to each path's total its two lives' l, and their products, times the weights on them."""
    for y in range(len(spouse_paths)):
        for path in range(len(totals)):
            totals[path] += on_spouse[y] * spouse_paths[y, path]
    for x in range(len(member_paths)):
        for path in range(len(totals)):
            totals[path] += on_member[x] * member_paths[x, path]
        for y in range(len(spouse_paths)):
            weight = on_both[x, y]
            if weight != 0:
                for path in range(len(totals)):
                    totals[path] += weight * member_paths[x, path] * spouse_paths[y, path]
