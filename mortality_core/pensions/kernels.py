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
from mortality_core.pensions.value import Survivors

# The schedule's rows. The last is working space, for the tranches' payments in the year at hand.
_TIME, _PAID, _WORTH, _MEMBER_AT, _SPOUSE_AT, _MEMBER, _SPOUSE, _TRANCHES = range(8)
_SLACK = 1e-9
_TINY = 1e-100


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
def survivors_between(q: Floats, earlier: Ints, later: Ints, overhang: Floats) -> tuple[Floats, Ints]:
    """Return the l and the lengths, as in `Survivors`, of lives whose rates lie between two rows of q."""
    alive = np.zeros((len(earlier), q.shape[1] + 2))
    lengths = np.zeros(len(earlier), dtype=np.int64)
    for life in range(len(earlier)):
        first, second = q[earlier[life]], q[later[life]]
        left, age = 1.0, 0
        while left > 0 and age < len(first):
            alive[life, age] = left
            left *= 1 - (first[age] + overhang[life] * (second[age] - first[age]))
            age += 1
        lengths[life] = age
    return alive, lengths


@compiled
def _lives(survivors: Survivors, p: int) -> tuple[Floats, Floats]:
    """Return the l of policy p's member and spouse, each up to a second zero."""
    alive, lengths, spouse = survivors.alive, survivors.lengths, survivors.spouse[p]
    return alive[p, : lengths[p] + 2], alive[spouse, : lengths[spouse] + 2]


@compiled
def _certain(terms: Terms, p: int) -> int:
    """Return the number of policy p's guaranteed payments. In arrears, a period that is cut short has none."""
    periods = terms.guarantee[p] * terms.frequency[p]
    return int(periods + _SLACK) if terms.in_arrears[p] else math.ceil(periods - _SLACK)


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
    certain = _certain(terms, p)
    if lag and not is_insurance:
        # In arrears, a period that the term cuts short has no payment in it.
        periods = int(min(periods, term * frequency + _SLACK))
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
        member_alive, spouse_alive = _lives(survivors, p)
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
        member_alive, spouse_alive = _lives(survivors, p)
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
def through_a_period(terms: Terms, survivors: Survivors, monthly: Floats, years: float) -> Floats:
    """Return, over the policies: the payments expected in so many years, and their value now; the probabilities that
    the member and the spouse are alive at the end; and those that they are alive at the pension's start, or the end."""
    sums = np.zeros((6, len(terms.amount)))
    schedule = _blank(terms, monthly)
    for p in range(len(terms.amount)):
        member_alive, spouse_alive = _lives(survivors, p)
        # A payment on the last day belongs to the period if it is for the time before.
        last = years + _SLACK if terms.in_arrears[p] or terms.is_insurance[p] else years - _SLACK
        for k in range(_fill(schedule, terms, p, member_alive, spouse_alive, monthly)):
            if schedule[_TIME, k] < last:
                m, s = schedule[_MEMBER, k], schedule[_SPOUSE, k]
                share = terms.of_member[p] * m + terms.of_spouse[p] * s + terms.of_both[p] * m * s
                sums[0, p] += schedule[_PAID, k] * share
                sums[1, p] += schedule[_WORTH, k] * share
        start = min(terms.start[p], years)
        for row, time in ((2, years), (4, start)):
            sums[row, p] = _lasts(member_alive, terms.member_part[p], time)
            sums[row + 1, p] = _lasts(spouse_alive, terms.spouse_part[p], time)
    return sums


@compiled
def _lasts(alive: Floats, part: float, years: float) -> float:
    """Return the probability that a life lasts so many years."""
    return _between(alive, min(part + years, len(alive) - 2.0)) / _between(alive, part)


@compiled
def values_by_life(terms: Terms, survivors: Survivors, monthly: Floats) -> Floats:
    """Return the three terms of each value, in M, in S and in M S, over (free or guaranteed, term, policy)."""
    sums = np.zeros((2, 3, len(terms.amount)))
    schedule = _blank(terms, monthly)
    for p in range(len(terms.amount)):
        member_alive, spouse_alive = _lives(survivors, p)
        count = _fill(schedule, terms, p, member_alive, spouse_alive, monthly)
        certain = min(_certain(terms, p), count)
        for kind, first, end in ((0, certain, count), (1, 0, certain)):
            of_member = of_spouse = of_both = 0.0
            for k in range(first, end):
                worth, m, s = schedule[_WORTH, k], schedule[_MEMBER, k], schedule[_SPOUSE, k]
                of_member += worth * m
                of_spouse += worth * s
                of_both += worth * m * s
            sums[kind, 0, p] = terms.of_member[p] * of_member
            sums[kind, 1, p] = terms.of_spouse[p] * of_spouse
            sums[kind, 2, p] = terms.of_both[p] * of_both
    return sums


@compiled
def losses_by_year(
    terms: Terms, survivors: Survivors, monthly: Floats, lighter: Survivors, heavier: Survivors
) -> Floats:
    """Return the value now of the loss from each of two shocks that starts at time t, over (shock, t).

    Only the policies whose value it raises count. With M' on the shocked rates, a life that is alive at t is alive at
    a later time with the probability M' × M(t) / M'(t). The sums of a payment's terms are kept under the last t before
    the time on which it depends, and are added up from the end.
    """
    years = len(monthly) // 12
    losses = np.zeros((2, years))
    schedule = _blank(terms, monthly)
    # The terms in M', in S' and in M' S'; less those that they replace.
    sums = np.zeros((4, years))
    for p in range(len(terms.amount)):
        member_alive, spouse_alive = _lives(survivors, p)
        member_part, spouse_part = terms.member_part[p], terms.spouse_part[p]
        a, b, c = terms.of_member[p], terms.of_spouse[p], terms.of_both[p]
        count = _fill(schedule, terms, p, member_alive, spouse_alive, monthly)
        for shock in range(2):
            shocked = heavier if shock else lighter
            member_shocked, spouse_shocked = shocked.alive[p], shocked.alive[shocked.spouse[p]]
            member_scale = 1 / _between(member_shocked, member_part)
            spouse_scale = 1 / _between(spouse_shocked, spouse_part)
            sums[:] = 0.0
            for k in range(count):
                worth, m, s = schedule[_WORTH, k], schedule[_MEMBER, k], schedule[_SPOUSE, k]
                member_at, spouse_at = schedule[_MEMBER_AT, k], schedule[_SPOUSE_AT, k]
                t = math.ceil(member_at - member_part - _SLACK) - 1
                m_shocked = _between(member_shocked, member_at) * member_scale
                if t >= 0:
                    sums[0, t] += worth * a * m_shocked
                    sums[3, t] += worth * a * m
                if c == 0:
                    continue
                s_shocked = _between(spouse_shocked, spouse_at) * spouse_scale
                u = math.ceil(spouse_at - spouse_part - _SLACK) - 1
                if u >= 0:
                    sums[1, u] += worth * b * s_shocked
                    sums[3, u] += worth * (b + c * m) * s
                # Within a guarantee the member's part is settled, and only the spouse's life is shocked.
                both = min(t, u)
                if both >= 0:
                    sums[2, both] += worth * c * m_shocked * s_shocked
                if u > both:
                    sums[1, u] += worth * c * m * s_shocked
                    if both >= 0:
                        sums[1, both] -= worth * c * m * s_shocked
            in_member = in_spouse = in_both = unshocked = 0.0
            for t in range(max(len(member_alive), len(spouse_alive)), -1, -1):
                in_member += sums[0, t]
                in_spouse += sums[1, t]
                in_both += sums[2, t]
                unshocked += sums[3, t]
                member = _lasts(member_alive, member_part, t) / max(_lasts(member_shocked, member_part, t), _TINY)
                spouse = _lasts(spouse_alive, spouse_part, t) / max(_lasts(spouse_shocked, spouse_part, t), _TINY)
                loss = member * in_member + spouse * in_spouse + member * spouse * in_both - unshocked
                if loss > _SLACK * terms.amount[p]:
                    losses[shock, t] += loss
    return losses


@compiled
def values_on_paths(
    terms: Terms, survivors: Survivors, monthly: Floats, pairs: Ints, value: Floats, central: Floats, paths: Floats
) -> tuple[Floats, Floats]:
    """Return the policies' value on each path; and how it moves with each log l of `central`.

    `pairs` has each policy's two lines, and the policies come sorted by them. `central` is the l of each line's mean
    life, and `paths` the same over (line, age, path). A path moves each life's l in the ratio of its line's.

    A value is linear in each life's l at whole ages. So the policies of one pair of lines are summed into weights on
    those l, and only the weights meet the paths. Each life's l is divided by that at its exact age, and a path moves
    this divisor as it does at the pair's mean age.
    """
    width = central.shape[1]
    totals = np.zeros(paths.shape[2])
    moves = np.zeros(central.shape)
    schedule = _blank(terms, monthly)
    on_member = np.zeros(width)
    on_spouse = np.zeros(width)
    on_both = np.zeros((width, width))
    # The value of the pair's policies so far, and that value times how far each life is into its year of age.
    pair_value = member_part = spouse_part = 0.0
    member_end = spouse_end = 0
    for p in range(len(pairs)):
        member_line, spouse_line = pairs[p]
        member_alive, spouse_alive = _lives(survivors, p)
        member_end, spouse_end = max(member_end, len(member_alive)), max(spouse_end, len(spouse_alive))
        # Each life's l over that at its exact age, and over its line's l.
        his = _over(member_alive, terms.member_part[p], central[member_line])
        hers = _over(spouse_alive, terms.spouse_part[p], central[spouse_line])
        a, b, c = terms.of_member[p], terms.of_spouse[p], terms.of_both[p]
        for k in range(_fill(schedule, terms, p, member_alive, spouse_alive, monthly)):
            worth = schedule[_WORTH, k]
            # The member is at the position x + u, and the spouse at y + w.
            x, y = int(schedule[_MEMBER_AT, k]), int(schedule[_SPOUSE_AT, k])
            u, w = schedule[_MEMBER_AT, k] - x, schedule[_SPOUSE_AT, k] - y
            at_x, after_x = (1 - u) * his[x], u * his[x + 1]
            on_member[x] += worth * a * at_x
            on_member[x + 1] += worth * a * after_x
            if c != 0:
                at_y, after_y = (1 - w) * hers[y], w * hers[y + 1]
                on_spouse[y] += worth * b * at_y
                on_spouse[y + 1] += worth * b * after_y
                on_both[x, y] += worth * c * at_x * at_y
                on_both[x, y + 1] += worth * c * at_x * after_y
                on_both[x + 1, y] += worth * c * after_x * at_y
                on_both[x + 1, y + 1] += worth * c * after_x * after_y
        pair_value += value[p]
        member_part += value[p] * terms.member_part[p]
        spouse_part += value[p] * terms.spouse_part[p]
        if p + 1 < len(pairs) and pairs[p + 1, 0] == member_line and pairs[p + 1, 1] == spouse_line:
            continue
        if pair_value > 0:
            member_part, spouse_part = member_part / pair_value, spouse_part / pair_value
            member_paths = _rescaled(paths[member_line, :member_end], central[member_line], member_part)
            spouse_paths = _rescaled(paths[spouse_line, :spouse_end], central[spouse_line], spouse_part)
            _add_weighted(totals, member_paths, spouse_paths, on_member, on_spouse, on_both)
            _add_moves(moves[member_line], central[member_line], member_part, on_member, on_both, central[spouse_line])
            _add_moves(
                moves[spouse_line], central[spouse_line], spouse_part, on_spouse, on_both.T, central[member_line]
            )
        on_member[:] = 0.0
        on_spouse[:] = 0.0
        on_both[:member_end] = 0.0
        pair_value = member_part = spouse_part = 0.0
        member_end = spouse_end = 0
    return totals, moves


@compiled
def _over(alive: Floats, part: float, central: Floats) -> Floats:
    scale = 1 / _between(alive, part)
    ratios = np.zeros(len(alive))
    for age in range(len(alive)):
        if central[age] > 0:
            ratios[age] = alive[age] * scale / central[age]
    return ratios


@compiled
def _add_moves(moves: Floats, alive: Floats, part: float, on_one: Floats, on_both: Floats, other: Floats) -> None:
    """Add how a pair's value moves with each log l of one of its lives."""
    for x in range(len(alive)):
        weight = on_one[x]
        for y in range(len(other)):
            weight += on_both[x, y] * other[y]
        moves[x] += weight * alive[x]
        moves[1] -= weight * alive[x] * part * alive[1] / _between(alive, part)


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
