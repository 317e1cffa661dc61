"""Whether a forecast's own rates rise with age to the end. Tables close these ages, so they carry no such warning.

Where the ages are cut off below 100, a small country's rates dip by chance and within their bands, so only a grave fall
is a warning. Where the data reach 100, as whole files do, any fall is.

See docs/methods.md#checks.
"""

import numpy as np

from mortality_core._util.arrays import zeroed
from mortality_core._util.findings import Finding, FindingKind, Severity
from mortality_core._util.messages import model_name
from mortality_core.actuarial.closure import RISES_FROM
from mortality_core.actuarial.oldest_ages import GREAT_AGE
from mortality_core.checks.judged import Flagged, JudgedForecast

# Falls of log m from one age to the next: any at all, and a halving.
_ANY_FALL = 1e-9
_GRAVE_FALL = 0.7
_WHOLE_FROM_AGE = 100

ERRATIC_OLDEST_AGES = FindingKind(
    "erratic-oldest-ages",
    Severity.CAUTION,
    "Forecast",
    f"A forecast's own rates fall with age, or reach q = 1, beyond age {RISES_FROM}. Tables "
    "[close these ages](methods.md#oldest-ages), and do not carry this warning.",
)
DIP_AT_THE_OLDEST_AGES = FindingKind(
    "dip-at-the-oldest-ages",
    Severity.NOTE,
    "Forecast",
    f"A forecast's ages are cut off below {_WHOLE_FROM_AGE}, and beyond age {RISES_FROM} its rates fall by under half.",
)


def erratic_oldest_ages(judged: JudgedForecast) -> Finding | None:
    """Return the warning on rates that fall with age."""
    is_whole = judged.data.ages[-1] >= _WHOLE_FROM_AGE
    return _falling_by(_ANY_FALL if is_whole else _GRAVE_FALL, ERRATIC_OLDEST_AGES, judged)


def dip_at_the_oldest_ages(judged: JudgedForecast) -> Finding | None:
    """Return the note on a fall that is too slight for that warning."""
    if erratic_oldest_ages(judged):
        return None
    return _falling_by(_ANY_FALL, DIP_AT_THE_OLDEST_AGES, judged)


def _falling_by(least_fall: float, kind: FindingKind, judged: JudgedForecast) -> Finding | None:
    data = judged.data
    m = judged.distribution.m
    later_ages = data.ages[1:]
    falls = zeroed(-np.diff(np.log(np.minimum(m, 2)))).max(1)
    is_falling = (falls > least_fall) & (later_ages > RISES_FROM)
    is_certain_death = (m[..., 1:] >= 2).any(1) & (later_ages > RISES_FROM) & (later_ages < 120)
    is_erratic = is_falling | is_certain_death
    if not is_erratic.any():
        return None
    worst = Flagged.among(data, is_erratic.any(1), sizes=(falls * is_falling).max(1))
    row = worst.row
    is_unreliable = ~judged.reliable[row] & (data.ages >= GREAT_AGE)
    first_age = data.ages[(np.append(is_erratic[row], False) | is_unreliable).argmax()]
    if is_falling[row].any():
        deepest = -np.expm1(-(falls * is_falling)[row].max())
        fault = f"fall by up to {max(deepest, 0.01):.0%} from one age to the next"
    else:
        fault = "reach certain death"
    return kind.found(
        model_name(judged.model),
        f"'s rates from age {first_age} are erratic: for {worst.label} they {fault}{worst.likewise}. "
        "Take the oldest ages from our life table, which closes them smoothly.",
        models=[judged.model],
        populations=worst.labels,
    )
